"""Arrays inside structs and cells, whatever the file's version.

A cell of equal arrays is one array, with the cell's axes first. So is a field of an array of structs, which counts as a
struct of cells. The first entry gives the shape, and the others are held to it as they are read.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from irs_env._base import InputError
from irs_env._files.stored import NUMBERS, Shape, Stored

DEEPEST = 8  # levels of structs and cells; a v7.3 file's references can form a loop
_NUMBER_CLASSES = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_WAYS_OUT = {
    "struct": "name one of its fields with --rename, or two that are real and imaginary parts as A.re+A.im",
    "sparse": "save full() of it",
    "gpuArray": "save gather() of it",
}
Steps = tuple[str | Shape, ...]  # from a variable inwards: a field's name, or the shape of a cell


class Header(NamedTuple):
    steps: Steps
    shape: Shape
    holds: str
    real: bool = False

    @property
    def name(self) -> str:
        return ".".join(step for step in self.steps if isinstance(step, str))

    def under(self, *steps: str | Shape) -> "Header":
        return self._replace(steps=(*steps, *self.steps))


class Walker(Protocol):
    """Steps through one version's values. A method gives None where the value is of another kind or shape."""

    def field(self, value: Any, name: str) -> Any: ...

    def entries(self, value: Any, shape: Shape) -> Iterable[Any] | None:
        """Of a cell, with its first axis varying slowest."""

    def numbers(self, value: Any, shape: Shape) -> np.ndarray | None: ...


def holds(kind: str) -> str:
    """What an array of that MATLAB class holds."""
    way_out = _WAYS_OUT.get(kind, "save its values as an array of doubles")
    return NUMBERS if kind in _NUMBER_CLASSES else f"a MATLAB {kind}, not a plain array of numbers; {way_out}"


def in_common(entries: Iterable[Iterable[Header]]) -> list[Header]:
    """What a cell's entries hold. An array is empty only if it is so in all, so an empty one is looked for further."""
    found: dict[str, Header] = {}
    for entry in entries:
        for header in entry:
            if header.name not in found or 0 in found[header.name].shape:
                found[header.name] = header
        if not any(0 in header.shape for header in found.values()):
            break
    return list(found.values())


def _cell_axes(shape: Shape) -> Shape:
    return tuple(size for size in shape if size != 1) or (1,)


def _leaves(walker: Walker, value: Any, steps: Steps) -> Iterator[Any]:
    """The values that `steps` lead to, and None where they lead nowhere."""
    if value is None or not steps:
        yield value
    elif isinstance(steps[0], str):
        yield from _leaves(walker, walker.field(value, steps[0]), steps[1:])
    else:
        for entry in walker.entries(value, steps[0]) or [None]:
            yield from _leaves(walker, entry, steps[1:])


def _gather(
    walker: Walker, root: Callable[[], Any], header: Header, outer: Shape, axis: int | None = None, count: int = 0
) -> np.ndarray:
    outer = outer if axis is None else (count, *outer[1:])
    arrays: list[np.ndarray] = []
    for leaf in itertools.islice(_leaves(walker, root(), header.steps[1:]), math.prod(outer)):
        if leaf is None or (array := walker.numbers(leaf, header.shape)) is None:
            entry = ", ".join(str(index + 1) for index in np.unravel_index(len(arrays), outer))
            raise InputError(
                f"the entries of {header.name} differ: entry {entry} (counting from 1) is not an array of "
                f"{header.shape} numbers; give all one size, or keep those before it with --instances"
            )
        arrays.append(array)
    return np.reshape(arrays, (*outer, *header.shape)) if outer else arrays[0]


def stored(walker: Walker, root: Callable[[], Any], header: Header) -> Stored:
    """`root` gives the variable that the header's first step names."""
    outer = tuple(size for step in header.steps if not isinstance(step, str) for size in _cell_axes(step))
    read = partial(_gather, walker, root, header, outer)
    return Stored((*outer, *header.shape), header.holds, read, (0,) * bool(outer), header.real, len(outer))
