"""The leaderboard: a folder's results, verified and ranked."""

from collections.abc import Sequence
from pathlib import Path

from irs_env._base import InputError
from oracle._scoring import AnySuite
from train._board.overview import Row, Standings, difficulty
from train._board.results import KINDS, Result, verify_result
from train._interrupts import follows_ctrl_c

Tables = list[Standings]  # the hardest suite first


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


def _row(rank: int, result: Result) -> Row:
    declared, scored = result.declared, result.scored
    return {
        "suite": scored.suite.name,
        "rank": rank,
        "name": declared.name,
        "kind": declared.kind,
        "score": scored.score,
        "score_low": scored.interval[0],
        "score_high": scored.interval[1],
        "mean_rate": float(scored.earned.mean()),
        "sca_share": scored.sca_share,
        "feasible_share": scored.feasible_share,
        **{f"{kind}_violations": count for kind, count in scored.violations.items()},
        "beats_reference": len(scored.beats_reference),
        "runs": len(scored.designs),
        "training_steps": declared.training_steps,
        "training_seconds": declared.training_seconds,
        "decision_seconds": declared.decision_seconds,
        "suite_hash": scored.suite.hash,
        "shield": declared.shield,
        "hindsight": declared.hindsight,
        "gap_closed": scored.gap_closed,
        "worst_share": None if scored.shares is None else float(scored.shares.min()),
        "revisions": declared.revisions,
    }


def _ranked(results: list[Result]) -> list[Row]:
    """One table's rows. Scores that agree to six decimals share a rank, as in 1, 1, 3."""

    def standing(result: Result) -> float:
        return -round(result.scored.score, 6)

    ordered = sorted(results, key=lambda result: (standing(result), result.declared.name))
    standings = [standing(result) for result in ordered]
    return [_row(standings.index(standing(result)) + 1, result) for result in ordered]


def board_of(results: Sequence[Result]) -> Tables:
    board = []
    for name, suite in {result.scored.suite.name: result.scored.suite for result in results}.items():
        entered = [result for result in results if result.scored.suite.name == name]
        tables = (_ranked([result for result in entered if result.declared.kind == kind]) for kind in KINDS)
        board.append(Standings(suite, [row for table in tables for row in table]))
    return sorted(board, key=difficulty)
