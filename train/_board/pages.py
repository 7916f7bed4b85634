"""The board as Markdown, as CSV and as one self-contained page."""

from pathlib import Path

import jinja2

from irs_env._base import counted, write_text
from train._board.board import Tables
from train._board.cells import Table, tables_of
from train._board.declaration import TRACKS
from train._board.overview import COLUMNS, HEADLINE_SUITES, overview, purpose
from train._board.plot import plot_of, plotted
from train._board.rows import CONTROLS, Standings
from train._tables import csv_table, markdown_table, markdown_text

_SCORE = (
    "A score is an entry's mean rate as a share of the best known, with infeasible designs counted as zero. "
    "Its lead is over what the optimiser quick earns in the same time."
)
_ALGORITHM = (
    "sca-plain is the paper's Algorithm 1 from aligned starts only. "
    "sca is the same algorithm from our annealed start, which accounts for the difference."
)
_FOLDED = "Controls, ablations and the paper's schemes"
_TERMS = {
    "Time": "The median from one instance's channels to its design, on one core of the author's machine.",
    "Lead": (
        "The score less quick's in the same time on that machine, or less that of its nearest effort if it has no such "
        "time. In brackets, the paired 95% interval holds zero."
    ),
    "Worst share": "On drawn deployments, the score is the mean of each one's share. This is the least of them.",
    "Gap closed": "With a battery, the share of the way from optimising each block alone to the reference.",
    "Actions": (
        "The action form and the aids: the most help that the entry had on any deployment. "
        "The shield repairs each design until it is feasible. "
        "A revision is one more action after seeing what the last did. "
        "With hindsight, designs could have been made knowing the whole episode."
    ),
    "Feasible": "The brackets count the designs that break each constraint.",
    "Learned from": "The budget of one run, in rewards, gradients of the model or labels from a solver, and its time.",
    "Of sca": "The score over that of the suite's stored designs by sca, which is Algorithm 1 from our start.",
}
_TRUST = (
    "Every score was computed again from the stored designs. The actions, times and leads are as scoring recorded them "
    "on the author's machine, and the rest is the author's word. Replaying public instances cannot prove that a policy "
    "produced the designs."
)


def _algorithm_note(board: Tables) -> str:
    entered = {row["method"] for _, rows in board for row in rows}
    return _ALGORITHM if {"sca", "sca-plain"} <= entered else ""


def _folded(table: Table) -> str:
    return f"{_FOLDED} ({counted(len(table), 'row')})"


def _markdown_table(table: Table) -> str:
    return markdown_table([[text for text, _ in row.values()] for row in table], list(table[0]))


def _markdown_opening(headline: Tables, pictures: list[str]) -> list[str]:
    shown = " ".join(f"![Score against time]({name})" for name in pictures)
    heads = [suite.name if head == "Score" else head for suite, _ in headline for head in COLUMNS]
    texts = [[text for text, _ in row] for row in overview(headline)]
    return [shown, markdown_table(texts, ["Entry", "Track", *heads]) if texts else ""]


def _markdown_suite(standings: Standings) -> list[str]:
    suite, rows = standings
    parts = [f"## {markdown_text(suite.name)}", f"{purpose(suite)} Its hash is `{suite.hash}`."]
    for name, table in tables_of(rows).items():
        if name == CONTROLS:
            parts += [f"<details><summary>{_folded(table)}</summary>", _markdown_table(table), "</details>"]
        else:
            parts += [f"### {name.capitalize()}", _markdown_table(table)]
    return parts


def _markdown(board: Tables, pictures: list[str]) -> str:
    tracks = "\n".join(f"- **{name.capitalize()}.** {text}" for name, text in TRACKS.items())
    terms = "\n".join(f"- **{name}.** {text}" for name, text in _TERMS.items())
    parts = ["# Leaderboard", _SCORE, *_markdown_opening(board[:HEADLINE_SUITES], pictures), _algorithm_note(board)]
    parts += ["## Tracks", tracks, *(part for standings in board for part in _markdown_suite(standings))]
    parts += ["## Columns", terms, _TRUST]
    return "\n\n".join(filter(None, parts)) + "\n"


def _page(board: Tables, plots: list[str]) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("train", "_board"), autoescape=True, trim_blocks=True)
    suites = [
        {"name": suite.name, "hash": suite.hash, "purpose": purpose(suite), "tables": tables_of(rows), "plot": plot}
        for (suite, rows), plot in zip(board, plots, strict=True)
    ]
    texts = {"score": _SCORE, "algorithm": _algorithm_note(board), "tracks": TRACKS, "terms": _TERMS, "trust": _TRUST}
    opening = {"headline": suites[:HEADLINE_SUITES], "overview": overview(board[:HEADLINE_SUITES]), "columns": COLUMNS}
    page = templates.get_template("board.html.jinja")
    return page.render(suites=suites, controls=CONTROLS, folded=_folded, **opening, **texts) + "\n"


def write_pages(folder: Path, board: Tables) -> None:
    """Markdown cannot hold a picture, so the opening's are files of their own."""
    plots = [plot_of(rows) for _, rows in board]
    names = [f"leaderboard-{number + 1}.svg" for number in range(HEADLINE_SUITES)]
    pictures = {name: plot for name, plot, (_, rows) in zip(names, plots, board, strict=False) if plotted(rows)}
    files = {
        "leaderboard.md": _markdown(board, list(pictures)),
        "leaderboard.csv": csv_table([row for _, rows in board for row in rows]),
        "leaderboard.html": _page(board, plots),
    }
    for name, text in (files | pictures).items():
        write_text(folder / name, text)
    for name in set(names) - pictures.keys():  # of an earlier board
        (folder / name).unlink(missing_ok=True)
