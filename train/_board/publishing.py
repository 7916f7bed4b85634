"""`train.write_board`, and what it returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from irs_env._base import InputError, PathLike, check_writable, counted, require_path, unknown
from oracle._scoring import SuiteLike
from train._board.board import Tables, board_of, verify_folder
from train._board.cells import tables_of
from train._board.pages import write_pages
from train._board.plot import figure_of, plotted
from train._board.results import own_suites
from train._board.rows import CONTROLS
from train._tables import terminal_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINTED = ("#", "Entry", "Score", "95% interval", "Worst share", "Gap closed", "Time", "Lead", "Actions", "Feasible")


class Board:
    """The verified and ranked results that `write_board` found. It prints as a table for each suite and track.

    Attributes:
        rejected: Why each file that is not on the board was left out.
    """

    def __init__(self, tables: Tables, rejected: list[str]) -> None:
        self._tables, self.rejected = tables, rejected

    def __repr__(self) -> str:
        entered = f"{counted(len(self.rows()), 'result')} on {counted(len(self._tables), 'suite')}"
        return f"Board({entered}, {len(self.rejected)} rejected)"

    def __str__(self) -> str:
        parts = []
        for suite, rows in self._tables:
            for heading, table in tables_of(rows).items():
                texts = [{head: row[head][0] for head in _PRINTED if head in row} for row in table]
                title = heading if heading == CONTROLS else f"{heading} track"
                parts.append(f"{suite.name}: {title}\n{terminal_table(texts)}")
        return "\n\n".join(parts)

    def rows(self) -> list[dict[str, Any]]:
        """The board as a table, for `pandas.DataFrame(board.rows())`.

        Returns:
            A dict for each result, with the columns of `leaderboard.csv`: `suite`, `track`, `name`, `score` and others.
        """
        return [dict(row) for _, rows in self._tables for row in rows]

    def plot(self, suite: str) -> "Figure":
        """Draw one suite's scores against their decision times, with a curve through `quick-0`, `quick-1` and so on.

        Args:
            suite: The suite's name.

        Returns:
            A Matplotlib figure.
        """
        if suite not in (names := [one.name for one, _ in self._tables]):
            raise unknown("suite on this board", suite, names)
        if not (timed := plotted([row for row in self.rows() if row["suite"] == suite])):
            raise InputError(f"no entry on {suite} has a decision time")
        return figure_of(timed)


def write_board(results: PathLike, out: PathLike | None = None, *, suites: Sequence[SuiteLike] = ()) -> Board:
    """Verify a folder of result files, rank them, and write the leaderboard.

    Args:
        results: A folder of files from `save_result` or `irs-bench score --out`. Its subfolders count too.
        out: The folder for `leaderboard.md`, its pictures, `leaderboard.csv` and `leaderboard.html`. Without it,
            nothing is written.
        suites: The results' suites that are not shipped, or their files.

    Returns:
        A `Board`. A file that fails its checks is listed in its `rejected`, and raises no error.
    """
    require_path("the folder of results", results)
    if out is not None:
        require_path("the board's folder", out)
        check_writable(out)
    verified, rejected = verify_folder(Path(results), own_suites(suites))
    tables = board_of(verified)
    if out is not None and tables:
        write_pages(Path(out), tables)
    return Board(tables, rejected)
