"""Progress: a bar on a terminal or in a notebook, and a line now and then in a file or a pipe."""

import contextlib
import sys
import time
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from tqdm import tqdm

# A log's lines are a quarter of the time so far apart, within these seconds. An hour then takes about 20 lines.
_SHORTEST_WAIT, _LONGEST_WAIT = 15, 600
_LINE = "{desc}: {n_fmt}/{total_fmt} [{elapsed}<{remaining}, {rate_fmt}{postfix}]"


class _Log:
    """A stream for tqdm that passes on only a few of the bar's states, each as a line. The last is always one."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._held = stream, ""
        self._started = self._due = time.monotonic()

    def write(self, text: str) -> None:
        now, closing = time.monotonic(), text == "\n"
        self._held = text.strip() or self._held
        if self._held and (closing or now >= self._due):
            with contextlib.suppress(OSError):  # A log that is full must not end the job.
                self._stream.write(f"{self._held}\n")
                self._stream.flush()
            self._held, self._due = "", now + min(max((now - self._started) / 4, _SHORTEST_WAIT), _LONGEST_WAIT)

    def flush(self) -> None:
        pass


def _redraws(stream: TextIO) -> bool:
    """A notebook's stream is no terminal, but it honours a carriage return."""
    return type(stream).__module__.startswith("ipykernel") or (hasattr(stream, "isatty") and stream.isatty())


def progress_bar(*, disable: bool = False, **options: Any) -> "tqdm[Any]":
    """A tqdm bar on standard error, with tqdm's own `options`. Every bar in the project comes from here."""
    from tqdm import tqdm

    if disable or not sys.stderr:
        return tqdm(disable=True, **options)
    if _redraws(sys.stderr):
        return tqdm(**options)
    log: Any = _Log(sys.stderr)
    return tqdm(file=log, bar_format=_LINE, position=0, **options)  # With a position, no bar moves the cursor.
