"""Named arrays in .npz and .mat files. Shapes are read and checked before any data, and nothing is unpickled."""

import contextlib
import errno
import json
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from irs_env._base import (
    MAX_TEXT_BYTES,
    InputError,
    PathLike,
    atomic,
    check_bytes,
    check_version,
    check_writable,
    existing_file,
)
from irs_env._files.foreign import foreign_kind, foreign_zip
from irs_env._files.matlab import list_hdf5, list_mat
from irs_env._files.stored import NUMBERS, Stored, as_numbers, is_numeric

ARRAY_SUFFIXES = (".npz", ".mat")
_UNKNOWN = "not a .npz or .mat file; write one with numpy.savez, or with save -v7 in MATLAB or Octave"


class Container(NamedTuple):
    matlab: bool
    arrays: dict[str, Stored]

    def require_numbers(self, names: list[str]) -> None:
        for name in names:
            self.arrays[name].require_numbers(name)
        check_bytes("unpacked, its arrays", sum(16 * math.prod(self.arrays[name].shape) for name in names))

    def numbers(self, *names: str) -> list[np.ndarray]:
        for name in names:
            if name not in self.arrays:
                raise InputError(f"{name} is missing")
        self.require_numbers(list(names))
        return [self.arrays[name].read() for name in names]

    def header(self, kind: str, newest: int) -> dict[str, Any]:
        """The JSON that `header_array` stored for a file of this `kind`."""
        name = f"irs_bench_{kind}"
        if name not in self.arrays or math.prod(self.arrays[name].shape) > MAX_TEXT_BYTES:
            raise InputError(f"this is not an irs-bench {kind} file")
        header = json.loads(self.numbers(name)[0].tobytes())
        check_version("it", header.get("format_version"), newest)
        return header


def header_array(kind: str, version: int, header: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """A header as UTF-8 bytes, which every language's .npz reader can take."""
    text = json.dumps({"format_version": version, **header}, allow_nan=False)
    return {f"irs_bench_{kind}": np.frombuffer(text.encode(), np.uint8)}


def _npy(opened: Callable[[], IO[bytes]]) -> Stored:
    with opened() as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        (shape, fortran, dtype), start = header(stream), stream.tell()

    def read(axis: int | None = None, count: int = 0) -> np.ndarray:
        with opened() as stream:
            if axis is None:
                return as_numbers(np.lib.format.read_array(stream, allow_pickle=False))
            part = (*shape[:axis], count, *shape[axis + 1 :])
            stream.seek(start)
            data = np.frombuffer(stream.read(math.prod(part) * dtype.itemsize), dtype)
            return as_numbers(data.reshape(part, order="F" if fortran else "C"))

    other = "pickled objects, which are never loaded" if dtype.hasobject else f"values of type {dtype}"
    holds = NUMBERS if is_numeric(dtype) else f"{other}; save each array of numbers under its own name with numpy.savez"
    return Stored(shape, holds, read, (len(shape) - 1 if fortran else 0,), dtype.kind in "biuf")


@contextlib.contextmanager
def _opened(file: Path, start: bytes) -> Iterator[Container]:
    if start.startswith(b"PK"):
        with zipfile.ZipFile(file) as archive:
            if kind := foreign_zip(archive.namelist()):
                raise InputError(f"this is {kind}")
            members = [member for member in archive.namelist() if member.endswith(".npy")]
            yield Container(False, {name.removesuffix(".npy"): _npy(partial(archive.open, name)) for name in members})
    elif b"\x89HDF" in (start[:4], start[512:516]):
        import h5py

        with h5py.File(file, "r") as hdf:
            yield Container(True, dict(list_hdf5(hdf, start)))
    elif start.startswith(b"MATLAB"):
        yield Container(True, dict(list_mat(file, version_4=False)))
    elif start.startswith(b"\x93NUMPY") and file.suffix.lower() == ".npy":
        yield Container(False, {file.stem: _npy(lambda: file.open("rb"))})
    elif not start:
        raise InputError("the file is empty")
    elif not (kind := foreign_kind(file, start)) and file.suffix.lower() == ".mat" and b"\0" in start[:4]:
        yield Container(True, dict(list_mat(file, version_4=True)))
    else:
        raise InputError(f"this is {kind or _UNKNOWN}")


@contextlib.contextmanager
def naming(what: object) -> Iterator[None]:
    """Errors inside say which files they are about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    except MemoryError:
        raise InputError(f"{what}: there is not enough free memory to read it") from None


@contextlib.contextmanager
def open_arrays(path: PathLike) -> Iterator[Container]:
    """The arrays in a file, whose kind is told from its content. Every error inside names the file."""
    file = existing_file(path)
    with file.open("rb") as stream:
        start = stream.read(520)
    try:
        with naming(path), _opened(file, start) as container:
            yield container
    except InputError:
        raise
    except Exception as error:  # Each reader has its own ways to fail on damaged bytes.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        raise InputError(f"{path} is truncated or damaged ({type(error).__name__}: {error})") from error


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    check_writable(path, ARRAY_SUFFIXES)
    for name, array in arrays.items():  # `savez` takes `allow_pickle` only from NumPy 2.2.
        if np.asarray(array).dtype.hasobject:
            raise InputError(f"{name} is not an array of numbers")
    with atomic(path) as stream:
        if Path(path).suffix.lower() == ".mat":
            import scipy.io

            scipy.io.savemat(stream, dict(arrays), do_compression=True)
        else:
            np.savez_compressed(stream, **arrays)
