"""When the cache is empty: saying so, once for a program and all its workers, and putting a second core to work."""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from numba.core import event

_TEXT = "irs-bench: compiling the kernels, which takes up to a minute; later runs find them in the cache"
# A program first draws channels and observes them. Meanwhile this compiles what it will need next, last things first.
_AHEAD = """
import irs_env
from irs_env._compiled import notice
notice.Notice.due = False
channels = irs_env.Channels(h_d=[[[1]]])
irs_env.evaluate("tiny", channels, irs_env.Designs(theta=[[]], w=[[[1]]], Z=[[[0]]]))
irs_env.decode("tiny", channels, [[0, 0, 0]])
"""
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


def _compile_ahead() -> None:
    if (os.cpu_count() or 1) > 1 and not getattr(sys, "frozen", False):  # A frozen program would start itself again.
        variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with contextlib.suppress(OSError):
            helper = subprocess.Popen([sys.executable, "-P", "-c", _AHEAD], env=variables, **quiet)
            atexit.register(helper.wait)
            atexit.register(helper.kill)


class Notice(event.Listener):
    due = True

    def on_start(self, happened: event.Event) -> None:
        module = str(happened.data["dispatcher"].py_func.__module__)
        if self.due and module.partition(".")[0] in _PACKAGES:
            self.due = False
            if _is_first():
                _say(_TEXT)
                if module.startswith("irs_env._system"):
                    _compile_ahead()

    def on_end(self, happened: event.Event) -> None:
        pass


def announce_uncached(reason: str) -> None:
    """Once for each process."""
    if not _failures:
        _say(f"irs-bench: cannot keep the compiled kernels ({reason}), so the next run will compile them again")
    _failures.append(reason)


def announce_compiling() -> None:
    event.register("numba:compile", Notice())  # Numba raises it only when the cache has missed.
    atexit.register(_tidy)
