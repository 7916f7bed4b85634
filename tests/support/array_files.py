"""Files as NumPy and MATLAB write them."""

import uuid

import h5py
import numpy as np
import scipy.io
from systems import ROOT

# The three instances of clean.npz, as other people's code lays them out.
LAYOUTS = ROOT / "tests/cases/layouts"
# Five instances of two users, with one G for all, as people save them.
INPUTS = ROOT / "tests/cases/inputs"
KINDS = ("npz", "v7", "v7.3")
COLUMNS = {
    "h_d": "antennas,users,instances",
    "h_r": "elements,users,instances",
    "h_ed": "antennas,eavesdroppers,instances",
    "h_re": "elements,eavesdroppers,instances",
}


class StructArray(list):
    """Of dicts with the same keys."""


def _cell(entries):
    """A list as a row of cells."""
    if isinstance(entries, np.ndarray):
        return entries
    cell = np.empty((1, len(entries)), object)
    for index, entry in enumerate(entries):
        cell[0, index] = entry
    return cell


def _as_matlab(value):
    if isinstance(value, dict):
        return {name: _as_matlab(field) for name, field in value.items()}
    if isinstance(value, StructArray):
        structs = np.empty((1, len(value)), [(name, object) for name in value[0]])
        for name in value[0]:
            structs[name] = _as_matlab([entry[name] for entry in value])
        return structs
    if isinstance(value, list) or value.dtype == object:
        cell = _cell(value)
        return _cell([_as_matlab(entry) for entry in cell.flat]).reshape(cell.shape)
    while value.ndim > 2 and value.shape[-1] == 1:
        value = value[..., 0]
    return np.atleast_2d(value)


def _put(group, name, value):
    """A cell is a dataset of references, and an array of structs a group of those that name no class."""
    kind = "double"
    if isinstance(value, dict) or value.dtype.names:
        node, kind = group.create_group(name), "struct"
        for field in value if isinstance(value, dict) else value.dtype.names:
            inner = _put(node, field, value[field])
            if not isinstance(value, dict):
                del inner.attrs["MATLAB_class"]
    elif value.dtype == object:
        pool = group.file.require_group("#refs#")
        references = [_put(pool, uuid.uuid4().hex, entry).ref for entry in value.flat]
        references = np.array(references, h5py.ref_dtype).reshape(value.shape)
        node, kind = group.create_dataset(name, data=references.T, dtype=h5py.ref_dtype), "cell"
    elif not value.size:
        node = group.create_dataset(name, data=np.array(value.shape, np.uint64))
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        data = np.ascontiguousarray(value.T)
        parts = [("real", data.real.dtype), ("imag", data.real.dtype)]
        node = group.create_dataset(name, data=data.view(parts) if np.iscomplexobj(data) else data)
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def write(kind, arrays, stem="f"):
    """A dict among `arrays` is a struct, and a list or an array of objects is a cell."""
    path = f"{stem}.npz" if kind == "npz" else f"{stem}.mat"
    if kind == "npz":
        np.savez(path, **arrays)
    elif kind == "v7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in _as_matlab(arrays).items():
                _put(file, name, value)
        with open(path, "r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file")
    else:
        scipy.io.savemat(path, _as_matlab(arrays), do_compression=kind == "v7")
    return path


def instances_last(record):
    return {name: np.moveaxis(array, 0, -1) for name, array in record.arrays().items()}
