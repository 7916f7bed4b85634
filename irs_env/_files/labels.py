"""Arrays whose axes have names, and bringing them into our order."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from irs_env._base import InputError, choice
from irs_env._files.shapes import SHARED, Labels, Shaped, Sizes, agree
from irs_env._files.sources import ARRAYS
from irs_env._files.stored import Shape, Stored

PARTS = "parts"  # the axis that holds the real part, then the imaginary
GivenAxes = Mapping[str, str | Sequence[str | int]]


def parse_axes(given: GivenAxes) -> dict[str, Labels]:
    """From "antennas,users,instances", or a list."""
    parsed = {}
    for name, labels in given.items():
        if name not in ARRAYS:
            raise InputError(f"--axes takes our name for an array ({', '.join(ARRAYS)}), not {name!r}")
        if not isinstance(labels, Sequence):
            raise InputError(f'the axes of {name} must be names, as in "antennas,users,instances", not {labels!r}')
        texts = labels.strip("()[] ").split(",") if isinstance(labels, str) else map(str, labels)
        axes = dict.fromkeys(("instances", *ARRAYS[name]))
        known = [*axes, PARTS, *(f"{PARTS}+{axis}" for axis in axes), *(f"{axis}+{PARTS}" for axis in axes)]
        parsed[name] = tuple(
            int(text) if text.strip().isdecimal() else choice(f"axis of {name}", text, known) for text in texts
        )
    return parsed


class Labelled(NamedTuple):
    """A label for each axis of `shape`, which is the stored shape but for axes of length 1 and any split into parts.

    Axes of one name merge, with the first varying slowest. A name that is left out has length 1.
    """

    name: str
    labels: Labels
    shape: Shape

    def lengths(self, axis: str) -> Shape:
        return tuple(size for label, size in zip(self.labels, self.shape, strict=True) if label == axis)

    def claims(self) -> list[tuple[str, int]]:
        """The sizes that it implies, apart from the instances."""
        axes = ARRAYS[self.name]
        if len(set(axes)) < len(axes):  # Z's two axes of antennas stay apart.
            return [(axes[0], size) for size in (*self.lengths(axes[0]), 1, 1)[:2]]
        return [(axis, math.prod(self.lengths(axis))) for axis in axes]

    def cut(self, stored: Stored, rows: np.ndarray) -> tuple[int, int] | None:
        """The stored axis and the length along it that hold `rows`, if that is a part which can be read alone."""
        long = [label for label, size in zip(self.labels, self.shape, strict=True) if size > 1]
        if "instances" not in long or len(long) != sum(size > 1 for size in stored.shape):
            return None
        axis = [axis for axis, size in enumerate(stored.shape) if size > 1][long.index("instances")]
        count = int(rows.max()) // (math.prod(self.lengths("instances")) // stored.shape[axis]) + 1
        return (axis, count) if axis in stored.cuts and count < stored.shape[axis] else None

    def read(self, stored: Stored, rows: np.ndarray, sizes: Sizes) -> np.ndarray:
        """Those of its instances, with the axes in our order."""
        cut, shape = self.cut(stored, rows), list(self.shape)
        if cut:
            outermost = next(at for at, label in enumerate(self.labels) if label == "instances" and shape[at] > 1)
            shape[outermost] = cut[1]
        data = stored.read(*cut or ()).reshape(shape)
        data = data[(*(label if isinstance(label, int) else slice(None) for label in self.labels), ...)]
        names = [label for label in self.labels if isinstance(label, str)]
        if PARTS in names:
            if np.iscomplexobj(data):
                raise InputError(f"{self.name} is complex already, so it has no axis of {PARTS}")
            real, imaginary = np.moveaxis(data, names.index(PARTS), 0)
            data = np.asarray(real + 1j * imaginary)
        order = ("instances", *ARRAYS[self.name])
        places = [order.index(label) for label in names if label != PARTS]
        data = data.transpose(np.argsort(places, kind="stable")).reshape(-1, *(sizes[axis] for axis in order[1:]))
        return data[: len(rows)] if np.array_equal(rows, np.arange(len(rows))) else data[rows]


def label(name: str, array: Shaped, labels: Labels) -> Labelled:
    """`array` under the labels that the user gave."""
    is_vector = len(labels) == 1 and sum(size > 1 for size in array.shape) <= 1
    shape = (math.prod(array.shape),) if is_vector else array.padded(len(labels))
    if shape is None:
        raise InputError(f"--axes names {len(labels)} axes of {name}, which is {array.shape}")
    for index, size in zip(labels, shape, strict=True):
        if isinstance(index, int) and index >= size:
            raise InputError(f"--axes keeps entry {index} of an axis of {name} that has {size}; entries count from 0")
    labelled = _split(name, labels, shape)
    if name == "Z" and labelled.labels.count("antennas") > 2:
        raise InputError("Z has two axes of antennas, and --axes names more")
    if labelled.lengths(PARTS) not in ((), (2,)):
        raise InputError(f"{PARTS} names one axis of length 2, the real and imaginary parts, but {name} is {shape}")
    return labelled


def _split(name: str, labels: Labels, shape: Shape) -> Labelled:
    """With an axis such as "parts+antennas" as the two that it joins."""
    axes: list[tuple[str | int, int]] = []
    for given, size in zip(labels, shape, strict=True):
        if isinstance(given, int) or "+" not in given:
            axes.append((given, size))
        elif size % 2:
            raise InputError(f"{given} needs an axis of even length, but that of {name} has {size}")
        else:
            axes += [(axis, 2 if axis == PARTS else size // 2) for axis in given.split("+")]
    return Labelled(name, tuple(axis for axis, _ in axes), tuple(size for _, size in axes))


def _grid(named: Mapping[str, Labelled]) -> Shape | None:
    """The instance axes that the named arrays agree on. G may have length 1 along any of them."""
    grids = {name: array.lengths("instances") for name, array in named.items()}
    own = grids.pop(SHARED, ())
    grid = max(grids.values(), key=len, default=())
    repeats = len(own) == len(grid) and all(size in (1, full) for size, full in zip(own, grid, strict=True))
    others = [other for other in (*grids.values(), *[own] * (math.prod(own) > 1 and not repeats)) if other]
    grid = max(others, key=len, default=())
    # Equal counts are not enough: (3, 5) beside (5, 3) would pair the wrong instances.
    long = [tuple(size for size in other if size > 1) for other in others]
    fit = len({math.prod(other) for other in others}) <= 1 and len({other for other in long if len(other) > 1}) <= 1
    return grid if fit else None


def agreed_sizes(named: Mapping[str, Labelled], known: Sizes) -> tuple[Sizes, Shape] | None:
    """`known` with the sizes of the arrays, and the lengths of the axes that merge into the instances; or None."""
    grid = _grid(named)
    claims = [claim for array in named.values() for claim in array.claims()]
    sizes = agree(known, [*claims, *[("instances", math.prod(grid or ()))] * bool(grid)])
    return None if grid is None or sizes is None else (sizes, grid)
