"""A suite's results as ranked rows, which are also those of leaderboard.csv."""

from typing import Any, NamedTuple

from oracle._scoring import AnySuite
from train._board.declaration import TRACKS
from train._board.results import Result

Row = dict[str, Any]
CONTROLS = "controls"
TABLES = (*TRACKS, CONTROLS)


class Standings(NamedTuple):
    """A suite's results."""

    suite: AnySuite
    rows: list[Row]  # in the order of `TABLES`, and then best first


def table_of(row: Row) -> str:
    return CONTROLS if row["control"] else row["track"]


def _row(result: Result) -> Row:
    """New columns go last, since programs may read the file by position."""
    declared, scored = result.declared, result.scored
    lead, lead_low, lead_high = declared.lead or (None, None, None)
    return {
        "suite": scored.suite.name,
        "rank": None,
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
        "track": declared.track,
        "control": declared.control,
        "action_form": declared.action_form,
        "learned_from": declared.learned_from,
        "method": declared.method,
        "effort": declared.effort,
        "lead": lead,
        "lead_low": lead_low,
        "lead_high": lead_high,
    }


def _standing(row: Row) -> float:
    return -round(row["score"], 6)


def _ranked(rows: list[Row]) -> list[Row]:
    """One table's. Scores that agree to six decimals share a rank, as in 1, 1, 3."""
    ordered = sorted(rows, key=lambda row: (_standing(row), row["name"]))
    standings = list(map(_standing, ordered))
    return [row | {"rank": standings.index(_standing(row)) + 1} for row in ordered]


def standings_of(results: list[Result]) -> Standings:
    """They are all on one suite."""
    rows = list(map(_row, results))
    tables = (_ranked([row for row in rows if table_of(row) == table]) for table in TABLES)
    return Standings(results[0].scored.suite, [row for table in tables for row in table])
