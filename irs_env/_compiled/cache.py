"""The kernels' cache on disk, which is never stale and never required."""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock
import numba
import platformdirs
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from irs_env._compiled.notice import announce_uncached

_LONGEST_WAIT_S = 180  # for another process, which may have been suspended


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
        self.name = function.__qualname__
        self._cache_file: Any = _Entries(self._cache_file, sources)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            announce_uncached(f"{error.strerror or error}, in {self.cache_path}")


@contextlib.contextmanager
def in_turn(cache: Any) -> Iterator[None]:
    """While one process compiles a kernel, the others wait and then find it in the cache."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(AttributeError, OSError):  # No cache, a lock that cannot be made, or a timeout.
            stack.enter_context(filelock.FileLock(Path(cache.cache_path, f"{cache.name}.lock"), _LONGEST_WAIT_S))
        yield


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


def cache_of(function: Callable[..., Any]) -> Any:
    """What takes the place of the cache that `cache=True` would give the function."""
    config, sources = vars(numba.config), _sources(Path(inspect.getfile(function)).parents[1])
    before = config["CACHE_DIR"]
    try:
        config["CACHE_DIR"] = str(Path(before or platformdirs.user_cache_dir("irs-bench"), sources))
        return _Cache(function, sources)
    except (RuntimeError, OSError):  # Nowhere is writable: compile on every run.
        return NullCache()
    finally:
        config["CACHE_DIR"] = before
