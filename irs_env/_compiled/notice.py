"""Saying that the kernels are compiling: once for a program and all its workers, and never when they are cached."""

import atexit
import contextlib
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

from numba.core import event

_TEXT = "irs-bench: compiling the kernels, which takes a minute or two; later runs find them in the cache"
_PACKAGES = ("irs_env", "oracle")
_failures: list[str] = []  # to write to the cache


def _marker(program: int | None) -> Path:
    return Path(tempfile.gettempdir(), f"irs-bench-compiling-{program}")


def _is_first() -> bool:
    """Of a program's processes. Any of them may be the first to compile, so they race to make one file."""
    parent = multiprocessing.parent_process()
    try:
        _marker(parent.pid if parent else os.getpid()).touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:
        return parent is None
    return True


def _tidy() -> None:
    with contextlib.suppress(OSError):
        _marker(os.getpid()).unlink()


def _say(text: str) -> None:
    from tqdm import tqdm

    if sys.stderr:
        with contextlib.suppress(OSError):  # It may be a file on a full disk.
            tqdm.write(text, sys.stderr)  # Above any progress bar.


class _Notice(event.Listener):
    due = True

    def on_start(self, happened: event.Event) -> None:
        if self.due and str(happened.data["dispatcher"].py_func.__module__).partition(".")[0] in _PACKAGES:
            self.due = False
            if _is_first():
                _say(_TEXT)

    def on_end(self, happened: event.Event) -> None:
        pass


def announce_uncached(reason: str) -> None:
    """Once for each process."""
    if not _failures:
        _say(f"irs-bench: cannot keep the compiled kernels ({reason}), so the next run will compile them again")
    _failures.append(reason)


def announce_compiling() -> None:
    event.register("numba:compile", _Notice())  # Numba raises it only when the cache has missed.
    atexit.register(_tidy)
