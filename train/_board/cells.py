"""The text of the board's tables."""

from typing import Any

from irs_env._base import duration
from irs_env._exact import VIOLATIONS
from oracle._scoring import SIGNALS
from train._board.rows import CONTROLS, TABLES, Row, table_of

Cell = tuple[str, Any]  # its text, and the value that it sorts by
Table = list[dict[str, Cell]]  # each row's cells, by heading
NOTHING = "–"


def _number(value: float | None, form: str) -> Cell:
    return NOTHING if value is None else format(value, form).replace("-", "−"), value


def _listed(parts: list[str | None]) -> Cell:
    text = ", ".join(filter(None, parts)) or NOTHING
    return text, text


def _lead(row: Row) -> Cell:
    text, lead = _number(row["lead"], "+z.3f")
    unsure = lead is not None and row["lead_low"] <= 0 <= row["lead_high"]
    return f"({text})" if unsure else text, lead


def _actions(row: Row) -> Cell:
    aids = [aid for aid in ("shield", "hindsight") if row[aid]]
    revisions = f"{row['revisions']} revisions" if row["revisions"] > 1 else None
    return _listed([row["action_form"], *aids, revisions])


def _feasible(row: Row) -> Cell:
    broken = ", ".join(f"{kind} {count}" for kind in VIOLATIONS if (count := row[f"{kind}_violations"]))
    return f"{row['feasible_share']:.1%}" + (f" ({broken})" if broken else ""), row["feasible_share"]


def _learning(row: Row) -> Cell:
    signal, steps, seconds = row["learned_from"], row["training_steps"], row["training_seconds"]
    if signal == "nothing" and not steps:
        return signal, 0
    budget = signal if steps is None else f"{steps:,.0f} {SIGNALS.get(signal, 'steps')}"
    return _listed([budget, None if seconds is None else duration(seconds)])[0], steps


def cells_of(row: Row) -> dict[str, Cell]:
    beats = row["beats_reference"]
    return {
        "#": (str(row["rank"]), row["rank"]),
        "Entry": (row["name"], row["name"]),
        "Track": (row["track"], row["track"]),
        "Score": _number(row["score"], ".3f"),
        "95% interval": (f"{row['score_low']:.3f} to {row['score_high']:.3f}", row["score_low"]),
        "Worst share": _number(row["worst_share"], ".3f"),
        "Gap closed": _number(row["gap_closed"], "z.0%"),
        "Time": (duration(row["decision_seconds"]), row["decision_seconds"]),
        "Lead": _lead(row),
        "Actions": _actions(row),
        "Feasible": _feasible(row),
        "Learned from": _learning(row),
        "Runs": (str(row["runs"]), row["runs"]),
        "Of sca": _number(row["sca_share"], ".3f"),
        "Beats reference": (f"on {beats}" if beats else NOTHING, beats),
    }


def without_empty_columns(table: Table) -> Table:
    heads = [head for head in table[0] if head == "Entry" or any(row[head][0] != NOTHING for row in table)]
    return [{head: row[head] for head in heads} for row in table]


def tables_of(rows: list[Row]) -> dict[str, Table]:
    """Those of a suite's `TABLES` that have rows."""
    found = {}
    for name in TABLES:
        table = [cells_of(row) for row in rows if table_of(row) == name]
        for row in table if name != CONTROLS else ():
            del row["Track"]
        if table:
            found[name] = without_empty_columns(table)
    return found
