"""The leaderboard: verified results as Markdown, CSV and one self-contained page."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from irs_env._base import InputError, write_text
from irs_env._exact import VIOLATIONS
from oracle._scoring import AnySuite
from train._board.plot import plot_of
from train._board.results import KINDS, Result, verify_result
from train._interrupts import follows_ctrl_c
from train._tables import csv_table, duration, markdown_table, markdown_text

Row = dict[str, Any]
Board = dict[str, list[Row]]  # each suite's rows, by kind and then best first

ABOUT = (
    "A score is the mean worst-case sum-rate over the reference's, with infeasible designs counted as zero. "
    "Every figure was recomputed from the stored designs, apart from the kind, the aids, the training budget and the "
    "decision time, which authors declare. Replaying public instances cannot prove that a policy produced "
    "the designs. A shield mends each decision into a feasible design. Hindsight marks designs that could have "
    "been made knowing the whole episode."
)
_HEADINGS = {"policy": "One-pass policies", "optimiser": "Entries that optimise on each instance"}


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
    }


def _ranked(results: list[Result]) -> list[Row]:
    """One table's rows. Scores that agree to six decimals share a rank, as in 1, 1, 3."""

    def standing(result: Result) -> float:
        return -round(result.scored.score, 6)

    ordered = sorted(results, key=lambda result: (standing(result), result.declared.name))
    standings = [standing(result) for result in ordered]
    return [_row(standings.index(standing(result)) + 1, result) for result in ordered]


def board_of(results: Sequence[Result]) -> Board:
    board: Board = {}
    for suite, kind in itertools.product(sorted({result.scored.suite.name for result in results}), KINDS):
        table = [result for result in results if (result.scored.suite.name, result.declared.kind) == (suite, kind)]
        board.setdefault(suite, []).extend(_ranked(table))
    return board


def _cells(row: Row) -> dict[str, tuple[str, Any]]:
    """Each column's text, and the value that it sorts by."""
    broken = {kind: row[f"{kind}_violations"] for kind in VIOLATIONS if row[f"{kind}_violations"]}
    steps, seconds, beats = row["training_steps"], row["training_seconds"], row["beats_reference"]
    budget = [f"{steps:,.0f} steps"] if steps is not None else []
    budget += [duration(seconds)] if seconds is not None else []
    aids = ", ".join(aid for aid in ("shield", "hindsight") if row[aid]) or "–"
    gap = {} if row["gap_closed"] is None else {"Gap closed": (f"{row['gap_closed']:z.0%}", row["gap_closed"])}
    return {
        "#": (str(row["rank"]), row["rank"]),
        "Entry": (row["name"], row["name"]),
        "Score": (f"{row['score']:.3f}", row["score"]),
        "95% interval": (f"{row['score_low']:.3f} to {row['score_high']:.3f}", row["score_low"]),
        **gap,
        "Aids": (aids, aids),
        "Of Algorithm 1": (f"{row['sca_share']:.3f}", row["sca_share"]),
        "Feasible": (f"{row['feasible_share']:.1%}", row["feasible_share"]),
        "Violations": (", ".join(f"{kind} {count}" for kind, count in broken.items()) or "–", sum(broken.values())),
        "Beats reference": (f"on {beats}" if beats else "–", beats),
        "Decision": (duration(row["decision_seconds"]), row["decision_seconds"]),
        "Runs": (str(row["runs"]), row["runs"]),
        "Training": (", ".join(budget) or "–", steps),
    }


def sections(rows: list[Row]) -> dict[str, list[dict[str, tuple[str, Any]]]]:
    """A suite's tables of cells, by heading."""
    found = {_HEADINGS[kind]: [_cells(row) for row in rows if row["kind"] == kind] for kind in KINDS}
    return {heading: table for heading, table in found.items() if table}


def _markdown(board: Board) -> str:
    parts = ["# Leaderboard", ABOUT]
    for suite, rows in board.items():
        parts += [f"## {markdown_text(suite)}", f"Suite hash `{rows[0]['suite_hash']}`."]
        for heading, table in sections(rows).items():
            plain = [{head: text for head, (text, _) in row.items()} for row in table]
            parts += [f"### {heading}", markdown_table(plain)]
    return "\n\n".join(parts) + "\n"


def _page(board: Board) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("train", "_board"), autoescape=True, trim_blocks=True)
    suites = [(name, rows[0]["suite_hash"], sections(rows), plot_of(rows)) for name, rows in board.items()]
    return templates.get_template("board.html.jinja").render(about=ABOUT, suites=suites) + "\n"


def write_board(folder: Path, board: Board) -> None:
    table = csv_table([row for rows in board.values() for row in rows])
    for suffix, text in {"md": _markdown(board), "csv": table, "html": _page(board)}.items():
        write_text(folder / f"leaderboard.{suffix}", text)
