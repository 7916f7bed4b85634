"""MATLAB's v7.3 files, which are HDF5 with every array's axes reversed; and plain HDF5."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from irs_env._base import LIMITS
from irs_env._files.matlab.nested import DEEPEST, Header, holds, in_common, stored
from irs_env._files.stored import NUMBERS, Shape, Stored, as_numbers, is_numeric

_OCTAVE = "a variable in Octave's HDF5 format; in Octave, load the file and write it again with save -v7"
_MARK = "MATLAB_class"
_LINK = "a link to other data; save the array itself"


def _class_of(node: Any, default: str) -> str:
    kind = "sparse" if "MATLAB_sparse" in node.attrs else node.attrs.get(_MARK, default)
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _read(dataset: Any, axis: int | None = None, count: int = 0) -> np.ndarray:
    return as_numbers(np.asarray(dataset[() if axis is None else (..., slice(count), *[slice(None)] * axis)])).T


class _File:
    """Lists an open file, and is its `Walker`."""

    def __init__(self, file: Any) -> None:
        import h5py

        self.h5py, self.file, self.seen = h5py, file, {file.id}

    def _is_data(self, node: Any) -> bool:
        return isinstance(node, self.h5py.Dataset) and not node.external and not node.is_virtual

    def _is_cell(self, node: Any) -> bool:
        return self._is_data(node) and node.shape is not None and bool(self.h5py.check_ref_dtype(node.dtype))

    def field(self, value: Any, name: str) -> Any:
        inside = isinstance(value, self.h5py.Group) and isinstance(value.get(name, getlink=True), self.h5py.HardLink)
        return value[name] if inside else None

    def entries(self, value: Any, shape: Shape) -> Iterator[Any] | None:
        if not self._is_cell(value) or value.shape[::-1] != shape:
            return None
        return (self.file[reference] if reference else None for reference in np.asarray(value[()]).T.flat)

    def numbers(self, value: Any, shape: Shape) -> np.ndarray | None:
        return _read(value) if self._header(value)[1:3] == (shape, NUMBERS) else None

    def _header(self, node: Any) -> Header:
        if isinstance(node, self.h5py.Group):
            return Header((), (), _OCTAVE if "OCTAVE_NEW_FORMAT" in node.attrs else holds(_class_of(node, "struct")))
        if not self._is_data(node):
            return Header((), (), _LINK)
        if node.attrs.get("MATLAB_empty", 0) or node.shape is None:
            return Header((), (0, 0), NUMBERS)
        kind = _class_of(node, "double") if is_numeric(node.dtype) else "cell" if self._is_cell(node) else "string"
        return Header((), node.shape[::-1], holds(kind), node.dtype.kind in "biuf")

    def headers(self, node: Any, depth: int = 1) -> list[Header]:
        """Of `node`, and of what is inside it."""
        own = self._header(node)
        is_struct = isinstance(node, self.h5py.Group) and _class_of(node, "struct") == "struct"
        is_cell = self._is_cell(node) and 0 < node.size <= LIMITS["instances"]
        if not (is_struct or is_cell) or node.id in self.seen or depth >= DEEPEST:
            return [own]
        self.seen.add(node.id)
        if is_struct:
            fields = ((key, self.headers(self.field(node, key), depth + 1)) for key in node)
            return [own, *(header.under(key) for key, headers in fields for header in headers)]
        entries = (self.headers(entry, depth + 1) for entry in self.entries(node, own.shape) or ())
        return [header.under(own.shape) for header in in_common(entries)]


def _in_own_order(dataset: Any, as_matlab: Stored) -> Stored:
    def read(axis: int | None = None, count: int = 0) -> np.ndarray:
        return _read(dataset, None if axis is None else dataset.ndim - 1 - axis, count).T

    return as_matlab._replace(shape=dataset.shape, read=read, as_matlab=as_matlab)


def list_hdf5(file: Any, start: bytes) -> Iterator[tuple[str, Stored]]:
    """`start` is the file's first bytes, where MATLAB and Julia, which both reverse the axes, name themselves."""
    walker = _File(file)
    nodes = {key: walker.field(file, key) for key in file if not key.startswith("#")}  # "#" holds cells' contents.
    any_marked = any(node is not None and _MARK in node.attrs for node in nodes.values())
    all_reversed = not any_marked and (start.startswith(b"MATLAB") or b"Julia" in start[:64])
    for key, node in nodes.items():
        for header in (header.under(key) for header in walker.headers(node)):
            array = stored(walker, partial(walker.field, file, key), header)
            if header.holds == NUMBERS and not array.cells and 0 not in array.shape:  # Any part can be read alone.
                dataset = file["/".join(map(str, header.steps))]
                array = array._replace(read=partial(_read, dataset), cuts=tuple(range(dataset.ndim)))
                if not (all_reversed or _MARK in dataset.attrs):
                    array = _in_own_order(dataset, array)
            yield header.name, array
