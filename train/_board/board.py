"""The leaderboard: a folder's results, verified and ranked."""

from collections.abc import Sequence
from pathlib import Path

from irs_env._base import InputError
from oracle._scoring import AnySuite
from train._board.overview import place_of
from train._board.results import Result, verify_result
from train._board.rows import Standings, standings_of
from train._interrupts import follows_ctrl_c

Tables = list[Standings]  # the headline suites first


def verify_folder(folder: Path, suites: dict[str, AnySuite]) -> tuple[list[Result], list[str]]:
    """The results under `folder` that hold, and why each other one is rejected."""
    if not folder.is_dir():
        raise InputError(f"no such folder: {folder}")
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".npz", ".mat"))
    if not paths:
        raise InputError(f"{folder} holds no result files; `irs-bench score --out` writes them")
    results: list[Result] = []
    rejected: list[str] = []
    taken: dict[tuple[str, str], Path] = {}
    for path in paths:
        try:
            result = verify_result(path, suites)
            first = taken.setdefault((result.scored.suite.name, result.declared.name), path)
            if first != path:
                raise InputError(f"{path}: {first} has the same name on the same suite")
            results.append(result)
        except InputError as error:
            if follows_ctrl_c(error):  # The file is sound, and the board must not be written without it.
                raise
            rejected.append(str(error))
    return results, rejected


def board_of(results: Sequence[Result]) -> Tables:
    names = {result.scored.suite.name for result in results}
    board = [standings_of([result for result in results if result.scored.suite.name == name]) for name in names]
    return sorted(board, key=place_of)
