"""Sharing a machine: the cores that this process may use, and locks that work without the file system's help too."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

import filelock


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _can_lock(folder: Path) -> bool:
    """Where `flock` fails, filelock may report a rival. Nobody else can hold a file that has only just been named."""
    trial = folder / f".{uuid.uuid4().hex}.lock"
    try:
        with filelock.FileLock(trial, timeout=0):
            return True
    except (NotImplementedError, OSError):
        return False
    finally:
        with contextlib.suppress(OSError):
            trial.unlink()


@contextlib.contextmanager
def locked(path: Path, wait_s: float) -> Iterator[bool]:
    """Holds a lock on `path`, and gives False only if another process keeps it for longer than `wait_s`.

    Where the folder has no locks, as on some clusters, work goes on without one.
    """
    with contextlib.ExitStack() as stack:
        free = True
        try:
            if _can_lock(path.parent):
                stack.enter_context(filelock.FileLock(path, timeout=wait_s))
        except filelock.Timeout:
            free = False
        except OSError:  # The file is another user's.
            pass
        yield free
