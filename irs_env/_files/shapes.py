"""The readings of some stored shapes: which axis is which, with the axes in the manual's order."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from irs_env._files.sources import ARRAYS, Source
from irs_env._files.stored import Shape

INSTANCE_AXES = ("first", "last", "none")
SHARED = "G"  # The one array that may serve every instance unasked: the access point and the surface stand still.
Sizes = dict[str, int]
Form = tuple[str, ...]  # the names of an array's axes
Labels = tuple[str | int, ...]  # for each stored axis, its name or the one index to keep along it
Claims = Iterable[tuple[str, int]]


class Shaped(NamedTuple):
    """What a header tells of an array. `cells` and `real` are those of `Stored`."""

    shape: Shape
    matlab: bool
    cells: int = 0
    real: bool = False

    @property
    def long(self) -> Shape:
        return tuple(size for size in self.shape if size != 1)

    def padded(self, rank: int) -> Shape | None:
        """The shape with `rank` axes, if it has them. MATLAB drops trailing axes of length 1, and has no vectors."""
        shape = self.shape
        if self.matlab and len(shape) == rank + 1 == self.cells + 2 and shape[-2] == 1:
            return (*shape[:-2], shape[-1])
        if len(shape) == rank or (self.matlab and all(size == 1 for size in shape[rank:])):
            return (*shape, *[1] * rank)[:rank]
        return None

    def spread(self, names: Form) -> Labels:
        """Labels for every axis, from those of the long ones."""
        remaining = iter(names)
        return tuple(0 if size == 1 else next(remaining) for size in self.shape) or (0,)


Shapes = Mapping[str, Shaped]


def shapes_of(sources: Mapping[str, Source]) -> Shapes:
    shapes = {}
    for name, source in sources.items():
        for part in source.parts:
            part.stored.require_numbers(part.name)
        stored = source.stored
        matlab = source.file.matlab and not stored.as_matlab
        shapes[name] = Shaped(stored.shape, matlab, stored.cells, stored.real and not source.imaginary)
    return shapes


class Reading(NamedTuple):
    """`axes` is what `--axes` would say. `as_stored`: no axis of length 1 was added, dropped or moved."""

    sizes: Sizes
    axes: dict[str, Labels]
    instance_axis: str | None = None
    as_stored: bool = False

    def meaning(self, shapes: Shapes) -> object:
        """Equal for two readings that give the same arrays."""
        long = []
        for name, labels in sorted(self.axes.items()):
            shape = shapes[name].padded(len(labels)) or (1,)
            long.append(tuple(label for label, size in zip(labels, shape, strict=True) if size != 1))
        return tuple(sorted(self.sizes.items())), tuple(long)


def distinct(readings: Iterable[Reading], shapes: Shapes) -> list[Reading]:
    """The first of each meaning."""
    kept: dict[object, Reading] = {}
    for reading in readings:
        kept.setdefault(reading.meaning(shapes), reading)
    return list(kept.values())


def table_form(name: str, instance_axis: str = "first") -> Form:
    axes = ARRAYS[name]
    return {"first": ("instances", *axes), "last": (*axes, "instances"), "none": axes}[instance_axis]


def describe(sizes: Mapping[str, int]) -> str:
    order = ("instances", "antennas", "elements", "users", "eavesdroppers")
    return ", ".join(f"{sizes[axis]} {axis[:-1] if sizes[axis] == 1 else axis}" for axis in order if axis in sizes)


def agree(sizes: Sizes, claims: Claims) -> Sizes | None:
    """`sizes` with the claims added, unless one contradicts another."""
    found = dict(sizes)
    return found if all(found.setdefault(axis, size) == size for axis, size in claims) else None


def placings(array: Shaped, form: Form, pick: Callable[..., Iterable[Form]]) -> Iterator[tuple[Form, Claims]]:
    """Each way to `pick` names from `form` for the long axes, with the sizes that follow. The others have length 1."""
    for names in dict.fromkeys(pick(form, len(array.long))):
        left_out = [axis for axis in form if names.count(axis) < form.count(axis)]
        yield names, [*zip(names, array.long, strict=True), *((axis, 1) for axis in left_out)]


def fits(options: Mapping[str, list[tuple[Form, Claims]]], known: Sizes) -> Iterator[tuple[Sizes, list[list[Form]]]]:
    """Each set of sizes that has an option for every array, with the options that each array then has."""
    found = [known]
    for choices in options.values():
        agreed = (agree(sizes, claims) for sizes in found for _, claims in choices)
        found = list({tuple(sorted(sizes.items())): sizes for sizes in agreed if sizes is not None}.values())
    for sizes in ({"instances": 1} | sizes for sizes in found):
        fitting = ([names for names, claims in choices if agree(sizes, claims)] for choices in options.values())
        yield sizes, [list(dict.fromkeys(names)) for names in fitting]


def _in_order(name: str, array: Shaped, order: str) -> list[tuple[Form, Claims]]:
    """A cell's axis is the instances, wherever the other arrays have theirs."""
    if array.cells > 1:  # Nothing tells H{i, k} from H{k, i}.
        return []
    options = list(placings(array, table_form(name, "first" if array.cells else order), itertools.combinations))
    if array.cells:
        options = [(names, [*claims, ("instances", array.shape[0])]) for names, claims in options]
    if name == SHARED and not (array.cells and array.shape[0] > 1):
        options += placings(array, ARRAYS[name], itertools.combinations)
    return options


def _stored_form(name: str, array: Shaped, names: Form, order: str, sizes: Sizes) -> Form | None:
    """The form that `array` has as it is stored, if any, where its long axes have those `names`."""
    own = sizes if "instances" in names else sizes | {"instances": 1}
    forms = [*[ARRAYS[name]] * (name == SHARED), table_form(name, "first" if array.cells else order)]
    return next((form for form in forms if array.padded(len(form)) == tuple(own[axis] for axis in form)), None)


def _within(short: Shape, long: Shape) -> bool:
    remaining = iter(long)
    return all(size in remaining for size in short)


def _moves_an_axis(name: str, array: Shaped, names: Form, order: str, sizes: Sizes) -> bool:
    """It both drops an axis of length 1 and adds one, other than to make a row of one receiver's column."""
    own = sizes if "instances" in names else sizes | {"instances": 1}
    table = table_form(name, "first" if array.cells else order)
    if len(axes := ARRAYS[name]) == 2 and sizes[axes[0]] == 1:
        turned = {axes[0]: axes[1], axes[1]: axes[0]}
        if array.padded(len(table)) == tuple(own[turned.get(axis, axis)] for axis in table):
            return False
    stored = array.long if len(array.shape) <= 2 else array.shape
    dropped = (1,) * len(table) * array.matlab
    full = (tuple(own[axis] for axis in form) for form in (table, *[axes] * (name == SHARED)))
    return not any(_within(stored, shape) or _within(shape, stored + dropped) for shape in full)


def readings(shapes: Shapes, known: Sizes, orders: Iterable[str]) -> list[Reading]:
    """Every reading with the instance axis in one of `orders`, and axes of length 1 added or dropped anywhere.

    Those that are as stored come first. One that has to move such an axis counts only if there is no other.
    """
    found: list[Reading] = []
    moving: list[Reading] = []
    for order in orders:
        start = agree(known, [("instances", 1)] * (order == "none"))
        options = {name: _in_order(name, array, order) for name, array in shapes.items()}
        for sizes, choices in fits(options, start) if start is not None else ():
            long = {name: names[0] for name, names in zip(shapes, choices, strict=True)}
            forms = {name: _stored_form(name, shapes[name], long[name], order, sizes) for name in shapes}
            axes = {name: forms[name] or shapes[name].spread(long[name]) for name in shapes}
            moves = any(
                _moves_an_axis(name, shapes[name], long[name], order, sizes) for name in shapes if not forms[name]
            )
            (moving if moves else found).append(Reading(sizes, axes, order, all(forms.values())))
    return distinct(sorted(found or moving, key=lambda reading: not reading.as_stored), shapes)
