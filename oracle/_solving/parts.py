"""The folder in which a command keeps its finished jobs until its output is written."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path


class KeptJobs(os.PathLike[str]):
    """Serves as a runner's `keep`, and remembers which of the folder's files were this command's."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)
        self._earlier = self._results()
        self._used: set[Path] = set()

    def __fspath__(self) -> str:
        return str(self._folder)

    __str__ = __fspath__

    def _results(self) -> set[Path]:
        return set(self._folder.glob("*.json"))

    def use(self, paths: Iterable[Path]) -> None:
        self._used.update(paths)

    def clear(self) -> int:
        """Removes the folder, unless another command has results in it. Those stay, and their number is returned."""
        shared = self._results() - self._used
        spent = self._used - self._earlier if shared else [*self._used, *self._folder.glob(".*.tmp")]
        for path in spent:
            with contextlib.suppress(OSError):
                path.unlink()
        with contextlib.suppress(OSError):
            self._folder.rmdir()
        return len(self._results())
