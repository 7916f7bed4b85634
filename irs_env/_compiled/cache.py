"""The kernels' cache on disk, which is never stale and never required.

An entry is one file, named by its fingerprint and written atomically, so any number of installs can share the folder.
"""

import contextlib
import hashlib
import os
import pickle
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from irs_env._base import InputError, locked
from irs_env._compiled.fingerprint import fingerprint, is_unchanged
from irs_env._compiled.folder import cache_folder
from irs_env._compiled.notice import announce_uncached

_LONGEST_WAIT_S = 180  # for another process, which may have been suspended
_CHECKSUM_BYTES = 32


def _checksum(path: Path, content: bytes) -> bytes:
    """Numba runs whatever an entry holds. The name counts, so that no entry can pass for another."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class Cache(NullCache):
    """One kernel's entries. It takes the place of the cache that `cache=True` would give."""

    def __init__(self, step: Any) -> None:
        self._step = step

    def _path(self, signature: Any) -> Path | None:
        key = fingerprint(self._step, sigutils.normalize_signature(signature)[0])
        return cache_folder() / f"{self._step.py_func.__name__.strip('<>')}-{key[:32]}.kernel" if key else None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if path := self._path(sig):
            with contextlib.suppress(OSError):
                entry = path.read_bytes()
                content = entry[_CHECKSUM_BYTES:]
                if entry[:_CHECKSUM_BYTES] == _checksum(path, content):
                    with contextlib.suppress(ImportError, AttributeError):  # It names a class that is not here.
                        return CompileResult._rebuild(target_context, *pickle.loads(content))
        if vars(numba.config)["DISABLE_JIT"]:
            raise InputError("irs-bench's kernels cannot run as plain Python, so NUMBA_DISABLE_JIT must be unset")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig)
        if path and is_unchanged(self._step) and not cres.library.has_dynamic_globals:  # Those are addresses.
            try:
                _write(path, dumps(cres._reduce()))
            except OSError as error:
                announce_uncached(f"{error.strerror or error}, in {path.parent}")

    @contextlib.contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """While one process compiles a kernel, the others wait and then find it in the cache."""
        path = self._path(signature)
        with contextlib.ExitStack() as stack:
            if path and not os.path.exists(path):
                stack.enter_context(locked(path.with_suffix(".lock"), _LONGEST_WAIT_S))
            yield
