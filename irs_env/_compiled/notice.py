"""When the cache is empty or cannot be written: saying so, once for a program and all its workers."""

import contextlib
import multiprocessing
import os
import sys
import time

from numba.core import event

from irs_env._base import locked
from irs_env._compiled.ahead import compile_ahead
from irs_env._compiled.folder import cache_folder

_TEXT = "irs-bench: compiling the kernels, which takes up to a minute; later runs find them in the cache"
_PACKAGES = ("irs_env", "oracle")
_failures: list[str] = []  # to write to the cache

_RECENT_S = 600  # After that, the same process id may be another program's.


def _is_first() -> bool:
    """Of a program's processes. Any may be the first to compile, so the cache names the program that said so last."""
    parent = multiprocessing.parent_process()
    program = str(parent.pid if parent else os.getpid()).encode()
    last = cache_folder() / "announced"
    try:
        last.parent.mkdir(parents=True, exist_ok=True)
        with locked(last.with_suffix(".lock"), 1):
            if last.exists() and last.read_bytes() == program and time.time() - last.stat().st_mtime < _RECENT_S:
                return False
            last.write_bytes(program)
    except OSError:
        return parent is None
    return True


def _say(text: str) -> None:
    from tqdm import tqdm

    if sys.stderr:
        with contextlib.suppress(OSError):  # It may be a file on a full disk.
            tqdm.write(text, sys.stderr)  # Above any progress bar.


class Notice(event.Listener):
    due = True

    def on_start(self, happened: event.Event) -> None:
        module = str(happened.data["dispatcher"].py_func.__module__)
        if self.due and module.partition(".")[0] in _PACKAGES:
            self.due = False
            if _is_first():
                _say(_TEXT)
                if module.startswith("irs_env._system"):
                    compile_ahead()

    def on_end(self, happened: event.Event) -> None:
        pass


def announce_uncached(reason: str) -> None:
    """Once for each process."""
    if not _failures:
        _say(f"irs-bench: cannot keep the compiled kernels ({reason}), so the next run will compile them again")
    _failures.append(reason)


def announce_compiling() -> None:
    event.register("numba:compile", Notice())  # Numba raises it only when the cache has missed.
