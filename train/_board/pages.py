"""The board as Markdown, as CSV and as one self-contained page."""

from pathlib import Path

import jinja2

from irs_env._base import duration, write_text
from irs_env._exact import VIOLATIONS
from train._board.board import Tables
from train._board.overview import LEGEND, ORDER, Cell, Row, overview, purpose
from train._board.plot import plot_of
from train._board.results import KINDS
from train._tables import Bold, csv_table, markdown_table, markdown_text

_SCORE = (
    "A score is the mean worst-case sum-rate over the reference's, with infeasible designs counted as zero. "
    "On drawn deployments, it is the mean of that share over the deployments."
)
_TRUST = (
    "Every figure was recomputed from the stored designs, apart from the kind, the aids, the training budget and the "
    "decision time, which authors declare. Replaying public instances cannot prove that a policy produced "
    "the designs. A shield repairs each decision into a feasible design. Hindsight marks designs that could have "
    "been made knowing the whole episode. An entry with revisions took that many steps on each instance, and saw what "
    "each did. The brackets under Feasible count the designs that break each constraint."
)
_HEADINGS = {"policy": "One-pass policies", "optimiser": "Entries that optimise on each instance"}


def _cells(row: Row) -> dict[str, Cell]:
    broken = ", ".join(f"{kind} {count}" for kind in VIOLATIONS if (count := row[f"{kind}_violations"]))
    steps, seconds, beats = row["training_steps"], row["training_seconds"], row["beats_reference"]
    budget = [f"{steps:,.0f} steps"] if steps is not None else []
    budget += [duration(seconds)] if seconds is not None else []
    given = [aid for aid in ("shield", "hindsight") if row[aid]]
    aids = ", ".join(given + [f"{row['revisions']} revisions"] * (row["revisions"] > 1)) or "–"
    gap, worst = row["gap_closed"], row["worst_share"]
    return {
        "#": (str(row["rank"]), row["rank"]),
        "Entry": (row["name"], row["name"]),
        "Score": (f"{row['score']:.3f}", row["score"]),
        "95% interval": (f"{row['score_low']:.3f} to {row['score_high']:.3f}", row["score_low"]),
        "Gap closed": ("–" if gap is None else f"{gap:z.0%}", gap),
        "Worst share": ("–" if worst is None else f"{worst:.3f}", worst),
        "Aids": (aids, aids),
        "Of Algorithm 1": (f"{row['sca_share']:.3f}", row["sca_share"]),
        "Feasible": (f"{row['feasible_share']:.1%}" + (f" ({broken})" if broken else ""), row["feasible_share"]),
        "Beats reference": (f"on {beats}" if beats else "–", beats),
        "Decision": (duration(row["decision_seconds"]), row["decision_seconds"]),
        "Runs": (str(row["runs"]), row["runs"]),
        "Training": (", ".join(budget) or "–", steps),
    }


def sections(rows: list[Row]) -> dict[str, list[dict[str, Cell]]]:
    """A suite's tables, by heading. A column that would be empty is left out, to save width."""
    found = {}
    for kind in KINDS:
        if table := [_cells(row) for row in rows if row["kind"] == kind]:
            heads = [head for head in table[0] if head == "Entry" or any(row[head][0] != "–" for row in table)]
            found[_HEADINGS[kind]] = [{head: row[head] for head in heads} for row in table]
    return found


def _markdown(board: Tables) -> str:
    heads, entries = overview(board)
    purposes = "\n".join(f"- **{markdown_text(suite.name)}**. {purpose(suite)}" for suite, _ in board)
    opening = markdown_table([[text for text, _ in row] for row in entries], heads)
    parts = ["# Leaderboard", _SCORE, opening, LEGEND, ORDER, purposes, _TRUST]
    for suite, rows in board:
        parts += [f"## {markdown_text(suite.name)}", f"Suite hash `{suite.hash}`."]
        for heading, table in sections(rows).items():
            texts = [[text for text, _ in row.values()] for row in table]
            parts += [f"### {heading}", markdown_table(texts, list(table[0]))]
    return "\n\n".join(parts) + "\n"


def _page(board: Tables) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("train", "_board"), autoescape=True, trim_blocks=True)
    templates.tests["bold"] = lambda text: isinstance(text, Bold)
    suites = [(suite.name, suite.hash, purpose(suite), sections(rows), plot_of(rows)) for suite, rows in board]
    texts = {"score": _SCORE, "legend": LEGEND, "order": ORDER, "trust": _TRUST}
    return templates.get_template("board.html.jinja").render(overview=overview(board), suites=suites, **texts) + "\n"


def write_pages(folder: Path, board: Tables) -> None:
    table = csv_table([row for _, rows in board for row in rows])
    for suffix, text in {"md": _markdown(board), "csv": table, "html": _page(board)}.items():
        write_text(folder / f"leaderboard.{suffix}", text)
