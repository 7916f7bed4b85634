"""Readings that only `--axes` can ask for, and the words in which messages offer a reading."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from irs_env._base import LIMITS
from irs_env._files.labels import PARTS, agreed_sizes, label
from irs_env._files.shapes import (
    INSTANCE_AXES,
    SHARED,
    Claims,
    Form,
    Reading,
    Shapes,
    Sizes,
    describe,
    distinct,
    fits,
    placings,
    readings,
    table_form,
)
from irs_env._files.sources import ARRAYS

_MOST_OFFERED = 4  # More would not be read.


def flags(reading: Reading) -> str:
    """Those that choose it."""
    if reading.as_stored:
        return f"--instance-axis {reading.instance_axis}"
    return "--axes " + " ".join(f"{name}={','.join(map(str, labels))}" for name, labels in reading.axes.items())


def listed(options: Sequence[Reading]) -> str:
    ways = " or ".join(f"{flags(reading)} ({describe(reading.sizes)})" for reading in options[:_MOST_OFFERED])
    return ways + ", among others" * (len(options) > _MOST_OFFERED)


def with_further_axes(shapes: Shapes, known: Sizes) -> list[Reading]:
    """The table's axes followed by others, such as subcarriers: as further instances, or else their first entry."""
    ranks = {name: len(table_form(name)) for name in shapes}
    if not any(size > 1 for name, array in shapes.items() for size in array.shape[ranks[name] :]):
        return []
    cut = {name: array._replace(shape=array.shape[: ranks[name]]) for name, array in shapes.items()}
    for table in (reading for reading in readings(cut, {}, ["first"]) if reading.as_stored):
        for further in ("instances", 0):
            longer = {name: len(array.shape) - ranks[name] for name, array in shapes.items()}
            axes = table.axes | {name: (*table_form(name), *[further] * n) for name, n in longer.items() if n > 0}
            if agreed := agreed_sizes({name: label(name, shapes[name], axes[name]) for name in shapes}, known):
                return [Reading({"instances": 1} | agreed[0], axes)]
    return []


def in_two_parts(shapes: Shapes, known: Sizes) -> Iterator[Reading]:
    """With an axis of length 2, at one place in every real array that has it, as the real and imaginary parts."""
    for place in (0, -1, 1):
        at = {name: place % len(array.shape) for name, array in shapes.items() if array.real and array.shape[1:]}
        at = {name: axis for name, axis in at.items() if shapes[name].shape[axis] == 2}
        rest = dict(shapes)
        for name, axis in at.items():
            shape, cells = shapes[name].shape, shapes[name].cells
            rest[name] = shapes[name]._replace(shape=shape[:axis] + shape[axis + 1 :], cells=cells - (axis < cells))
        # As not MATLAB's, so that the labels count the axes that are stored.
        rest = {name: array._replace(matlab=False) for name, array in rest.items()}
        found = readings(rest, known, INSTANCE_AXES) if at else []
        for reading in [reading for reading in found if reading.as_stored] or found:
            parts = {name: (*reading.axes[name][:axis], PARTS, *reading.axes[name][axis:]) for name, axis in at.items()}
            yield Reading(reading.sizes, reading.axes | parts)


def _column_forms(name: str, order: str) -> list[Form]:
    axes = ARRAYS[name]
    if axes[0] in ("users", "eavesdroppers"):
        axes = (*axes[1:], axes[0])
    form = {"first": ("instances", *axes), "last": (*axes, "instances"), "none": axes}[order]
    return [form, axes] if name == SHARED else [form]


def in_columns(shapes: Shapes, known: Sizes, order: str | None) -> Iterator[Reading]:
    """As papers write them, with a column for each receiver, and as they are stored. `order` places the instances."""
    if any(array.cells for array in shapes.values()):
        return
    for place in [order] if order else ("none", "first", "last"):
        options: dict[str, list[tuple[Form, Claims]]] = {name: [] for name in shapes}
        for name, array in shapes.items():
            for form in _column_forms(name, place):
                if (shape := array.padded(len(form))) is not None:
                    lone = [("instances", 1)] if place == "none" else []
                    options[name].append((form, [*zip(form, shape, strict=True), *lone]))
        for sizes, choices in fits(options, known):
            yield Reading(sizes, {name: forms[0] for name, forms in zip(shapes, choices, strict=True)})


def transposed(shapes: Shapes, known: Sizes) -> Iterator[Reading]:
    options = {}
    for name, array in shapes.items():
        forms = [table_form(name), *[ARRAYS[name]] * (name == SHARED)]
        options[name] = [option for form in forms for option in placings(array, form, itertools.permutations)]
    for sizes, choices in fits(options, known):
        for taken in itertools.islice(itertools.product(*choices), _MOST_OFFERED + 1):
            yield Reading(sizes, {name: shapes[name].spread(names) for name, names in zip(shapes, taken, strict=True)})


def possible(found: Iterable[Reading]) -> list[Reading]:
    return [one for one in found if one.axes and all(size <= LIMITS[axis] for axis, size in one.sizes.items())]


def offer(shapes: Shapes, known: Sizes) -> str:
    """The end of an error's message: the readings that would fit, or nothing. None is claimed to be the right one."""
    found = [*in_two_parts(shapes, known), *with_further_axes(shapes, known), *transposed(shapes, known)]
    ways = listed(distinct(possible(found), shapes))
    if not ways:
        return ""
    return f"; name the axes as they are stored. Of several possible readings, check whether yours is {ways}"


def cells_of_users(reading: Reading, shapes: Shapes) -> str | None:
    """A warning, where cells that were read as instances of one user could as well be the users of one instance."""
    varying = [name for name, labels in reading.axes.items() if "instances" in labels]
    if reading.sizes["instances"] == 1 or reading.sizes.get("users") != 1 or not varying:
        return None
    if not all(shapes[name].cells and "users" in ARRAYS[name] for name in varying):
        return None
    renamed: dict[str | int, str | int] = {"instances": "users", "users": 0}
    axes = {name: tuple(renamed.get(axis, axis) for axis in reading.axes[name]) for name in varying}
    return (
        f"each cell or struct was read as an instance with one user, which --size users=1 confirms; "
        f"if each is a user, pass {flags(Reading({}, axes))}"
    )


def real_values(names: Sequence[str], shapes: Shapes) -> str:
    """A warning that the arrays `names` are real, where complex ones are expected."""
    text = f"{', '.join(names)}: read as real numbers, with no imaginary part"
    if options := distinct(in_two_parts(shapes, {}), shapes):
        return f"{text}; if an axis of length 2 holds the real and imaginary parts, name it, as in {listed(options)}"
    return (
        f"{text}; if that is stored apart, join the two with --rename {names[0]}=REAL+IMAGINARY, "
        f"or name their axis in --axes as {PARTS}, or as {PARTS}+antennas if they are its halves"
    )
