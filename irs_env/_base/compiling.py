"""Compilation of the kernels, with a disk cache that is never stale and never required."""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from irs_env._base.notice import announce_uncached

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, rounding depends on which kernels were compiled first and which came from the cache.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": True, "forceinline": False}


class _Entries:
    """Stands in for one kernel's files. Numba runs whatever they hold, so each entry gets a checksum.

    That covers the kernels' sources, and the entry holds its own key: after a failed write, or a race between two
    processes, the index can point at the code for other argument types.
    """

    def __init__(self, files: Any, sources: str) -> None:
        self._files, self._sources = files, sources

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._sources.encode() + content).digest()

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # Reading a damaged file can raise anything.
            checksum, content = self._files.load(key)
            if checksum == self._checksum(content):
                own_key, code = pickle.loads(content)
                return code if own_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        entry = self._checksum(content), content
        try:
            self._files.save(key, entry)
        except Exception:  # The index may be damaged, so start a new one.
            self._files.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()


class _Cache(FunctionCache):
    """`sources` is a digest of all the code that the kernel may contain."""

    def __init__(self, function: Callable[..., Any], sources: str) -> None:
        super().__init__(function)
        self._cache_file: Any = _Entries(self._cache_file, sources)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            announce_uncached(f"{error.strerror or error}, in {self.cache_path}")


@functools.cache
def _sources(package: Path) -> str:
    """A digest of this file and all kernel sources, since Numba misses a change to a callee in another file."""
    digest = hashlib.sha256()
    for folder in sorted({Path(__file__).parents[1], package}):
        for path in sorted(folder.rglob("*.py")):
            source = path.read_bytes()
            if b"@jit" in source:
                digest.update(source)
    return digest.hexdigest()[:16]


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    kernel: Any = numba.njit(**options)(function)
    config, sources = vars(numba.config), _sources(Path(inspect.getfile(function)).parents[1])
    before = config["CACHE_DIR"]
    try:
        with contextlib.suppress(RuntimeError, OSError):  # Nowhere is writable: compile on every run.
            config["CACHE_DIR"] = str(Path(before or platformdirs.user_cache_dir("irs-bench"), sources))
            kernel._cache = _Cache(function, sources)  # In place of the one that `cache=True` would give it.
    finally:
        config["CACHE_DIR"] = before
    return cast(Function, kernel)


def jit(function: Function) -> Function:
    return _compiled(function, _OPTIONS)


def jit_borrowing(function: Function) -> Function:
    """`jit` without reference counts, for a kernel that neither allocates nor returns an array."""
    return _compiled(function, _OPTIONS | {"_nrt": False})


def jit_inline(function: Function) -> Function:
    """`jit_borrowing` for a kernel so short that a call would cost as much as its work."""
    return _compiled(function, _OPTIONS | {"_nrt": False, "forceinline": True})
