"""Holding torch to one thread."""

import contextlib
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Faster at these sizes, most of all on a busy machine, and the same result whatever the number of cores.

    It does nothing unless torch is loaded already, so a family that does without torch never waits for it.
    """
    if (torch := sys.modules.get("torch")) is None:
        yield
        return
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
