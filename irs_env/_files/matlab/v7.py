"""MATLAB's files up to v7. Their headers are read here, and their data by SciPy."""

import functools
import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from irs_env._base import LIMITS, MAX_BYTES
from irs_env._files.matlab.nested import DEEPEST, Header, holds, in_common, stored
from irs_env._files.stored import NUMBERS, Shape, Stored

_CHUNK = 2**20
# Codes of the v5 to v7 format: two types of element, the classes of array, and a flag beside the class.
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OPAQUE = 1, 2, 17
_CLASSES = {_CELL: "cell", _STRUCT: "struct", 3: "object", 4: "char", 5: "sparse"}
_CLASSES |= dict.fromkeys(range(6, 16), "double")
_COMPLEX = 0x800


class _Variable:
    """Reads forward through one variable of a v5 to v7 file, and keeps none of it."""

    def __init__(self, file: BinaryIO, order: str, compressed: bool) -> None:
        self.file, self.order, self.position = file, order, 0
        self.inflater = zlib.decompressobj() if compressed else None

    def _some(self, most: int) -> bytes:
        if not self.inflater:
            return self.file.read(most)
        while True:
            packed = self.inflater.unconsumed_tail or self.file.read(2**14)
            if (data := self.inflater.decompress(packed, most)) or not packed or self.inflater.eof:
                return data

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            if not (more := self._some(count - len(data))):
                raise EOFError("a variable ends early")
            data += more
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(position - self.position, _CHUNK))

    def integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def element(self) -> bytes:
        """One of the short elements that describe an array."""
        tag = self.read(8)
        kind, size = self.integers(tag)
        if kind >> 16:  # Up to four bytes fit in the tag itself.
            return tag[4 : 4 + (kind >> 16)]
        if size > 16 * _CHUNK:
            raise ValueError("an array's header is too long")
        return self.read(size + -size % 8)[:size]

    def text(self) -> str:
        return self.element().decode("latin-1")

    def headers(self, depth: int = 1) -> list[Header]:
        """Of the array that starts here, and of what is inside it."""
        kind, size = self.integers(self.read(8))
        if kind != _MATRIX:
            raise ValueError(f"an element of type {kind} stands where an array should")
        if not size:
            return [Header((), (0, 0), NUMBERS)]
        end, flags = self.position + size, self.integers(self.element())[0]
        code = flags & 0xFF
        shape = () if code == _OPAQUE else self.integers(self.element())
        name = self.text()
        if code == _OPAQUE:  # A string, table, gpuArray or the like: its object system, then its class.
            self.text()
            found = [Header((), shape, holds(self.text()))]
        elif code not in (_CELL, _STRUCT) or depth >= DEEPEST or not math.prod(shape):
            found = [Header((), shape, holds(_CLASSES.get(code, "function")), not flags & _COMPLEX)]
        elif size > MAX_BYTES or math.prod(shape) > LIMITS["instances"]:  # SciPy reads a variable whole.
            found = [Header((), shape, f"a MATLAB {_CLASSES[code]} that is too large to read; save a part of it")]
        elif code == _CELL:
            entries = (self.headers(depth + 1) for _ in range(math.prod(shape)))
            found = [header.under(shape) for header in in_common(entries)]
        else:
            found = [Header((), (), holds("struct")), *self._fields(shape, depth)]
        if depth == 1:
            return [header.under(name) for header in found]
        self.skip_to(end)
        return found

    def _fields(self, shape: Shape, depth: int) -> list[Header]:
        width, text = self.integers(self.element())[0], self.text()
        names = [text[start : start + width].partition("\0")[0] for start in range(0, len(text), width or 1)]
        cell = [shape] * (math.prod(shape) > 1)
        return in_common(
            [header.under(name, *cell) for name in names for header in self.headers(depth + 1)]
            for _ in range(math.prod(shape))
        )


def _headers(path: Path) -> Iterator[Header]:
    """`scipy.io.whosmat` raises on objects, and does not look inside structs."""
    with path.open("rb") as file:
        order, start, length = "<" if file.read(128)[126:] == b"IM" else ">", 128, path.stat().st_size
        while start < length:
            file.seek(start)
            kind, size = struct.unpack(f"{order}2I", file.read(8))
            if kind != _COMPRESSED:
                file.seek(start)
            if start + 8 + size > length:
                raise EOFError("the file ends inside a variable")
            yield from _Variable(file, order, kind == _COMPRESSED).headers()
            start += 8 + size
        if length < 128:
            raise EOFError("the file ends inside its header")


class _Loaded:
    """The `Walker` through what `scipy.io.loadmat` gives."""

    def field(self, value: Any, name: str) -> Any:
        if not isinstance(value, np.ndarray) or name not in (value.dtype.names or ()):
            return None
        return value[name].flat[0] if value.size == 1 else value[name]

    def entries(self, value: Any, shape: Shape) -> Iterable[Any] | None:
        return value.flat if isinstance(value, np.ndarray) and (value.dtype, value.shape) == (object, shape) else None

    def numbers(self, value: Any, shape: Shape) -> np.ndarray | None:
        return value if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.shape == shape else None


def list_mat(path: Path, version_4: bool) -> Iterator[tuple[str, Stored]]:
    import scipy.io

    @functools.lru_cache(maxsize=1)
    def variable(name: str) -> np.ndarray:
        return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]

    if version_4:
        listed = scipy.io.whosmat(path, appendmat=False)
        headers = [Header((name,), shape, holds(kind)) for name, shape, kind in listed]
    else:
        headers = list(_headers(path))
    for header in headers:
        if header.steps and header.steps[0]:  # The objects' own data is a variable without a name.
            yield header.name, stored(_Loaded(), functools.partial(variable, header.steps[0]), header)
