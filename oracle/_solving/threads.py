"""Holding the numerical libraries to one thread, so that results are the same whatever the number of cores."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limits = contextlib.ExitStack()
_holders = 0


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it is lifted only when the last of the user's threads is done with it."""
    global _holders
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, and only one that is loaded can be limited.

    with _lock:
        _limits.enter_context(threadpool_limits(1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()
