import dataclasses
import html
import re
from pathlib import Path

import pytest
from systems import ROOT, changed

from oracle import load_suite, score
from oracle._scoring import SHIPPED
from train._board import Board, Result
from train._board.board import board_of
from train._board.declaration import Declaration
from train._board.overview import _TESTS
from train._board.pages import write_pages

OWN = "<b>|own_*"


def result(suite, name, share, kind="optimiser", **facts):
    scored = dataclasses.replace(score(suite, suite.sca), score=share, interval=(share, share))
    return Result(Declaration(name, kind, **facts), scored)


def markdown_rows(text):
    lines = next(part for part in text.split("\n\n") if part.startswith("|")).splitlines()
    return [[html.unescape(cell.strip()) for cell in line.split("|")[1:-1]] for line in lines[:1] + lines[2:]]


def page_rows(text):
    table = text.partition("<tbody>")[2].partition("</table>")[0]
    rows = (re.findall(r"<td\b[^>]*>(.*?)</td>", row) for row in re.findall("<tr>(.*?)</tr>", table))
    return [list(map(html.unescape, row)) for row in rows]


def written(results):
    write_pages(Path(), board_of(results))
    return [Path(f"leaderboard.{suffix}").read_text("utf-8") for suffix in ("md", "html")]


def test_the_board_opens_with_the_principal_entries_on_its_first_two_suites(monkeypatch, undrawn):
    tiny = load_suite("tiny-v1")
    monkeypatch.setitem(SHIPPED, "shadowed-v0", "")
    shadowed, paper, own = (dataclasses.replace(tiny, name=name) for name in ("shadowed-v0", "paper-v1", OWN))
    markdown, page = written(
        [
            result(own, "solver", 0.1),
            result(tiny, "elsewhere", 0.8),
            result(paper, "net", 0.9, "policy", action_form="box"),
            result(paper, "solver", 0.2, decision_seconds=0.5, lead=[-0.1, -0.2, -0.05]),
            result(shadowed, "solver", 0.95, decision_seconds=2, lead=[0.01, -0.01, 0.03]),
            result(shadowed, "specialist", 0.97),
            result(shadowed, "ablation", 0.99, control=True),
        ]
    )
    expected = [
        ["specialist", "open", "0.970", "–", "–", "–", "–", "–"],
        ["solver", "open", "0.950", "2 s", "(+0.010)", "0.200", "500 ms", "−0.100"],
        ["net", "unaided", "–", "–", "–", "0.900", "–", "–"],
    ]
    heads, *rows = markdown_rows(markdown)
    assert rows == page_rows(page) == expected and heads[2::3] == ["shadowed-v0", "paper-v1"]
    headings = [html.unescape(name) for name in re.findall("^## (.*)", markdown, re.MULTILINE)]
    assert headings[1:-1] == ["shadowed-v0", "paper-v1", "tiny-v1", OWN]
    for text in (markdown, page):
        assert OWN not in text and "Secrecy through the surface" in text
        assert text.count("Not a published suite: 4 antennas, 6 elements") == 1
        before, folded = text.partition("</details>")[0].split("<details>")
        assert "ablation" in folded.partition("</summary>")[2] and "ablation" not in before


def test_twelve_entries_open_the_board_and_each_tracks_best_is_among_them(undrawn):
    tiny = load_suite("tiny-v1")
    solvers = [result(tiny, f"solver {number}", 1 - number / 100) for number in range(14)]
    policies = [
        result(tiny, name, share, "policy", action_form="joint") for name, share in (("first", 0.2), ("second", 0.1))
    ]
    names = [row[0] for row in markdown_rows(written([*policies, *solvers])[0])[1:]]
    assert names == [*(f"solver {number}" for number in range(11)), "first"]


def test_the_plot_has_quicks_efforts_as_a_curve_and_no_other_control():
    tiny = load_suite("tiny-v1")
    efforts = [
        result(
            tiny,
            f"quick-{effort}",
            share,
            method="quick",
            effort=effort,
            control=True,
            decision_seconds=0.001 * 2**effort,
        )
        for effort, share in enumerate([0.8, 0.9, 0.95])
    ]
    others = [result(tiny, name, 0.5, decision_seconds=0.1, control=name == "hidden") for name in ("shown", "hidden")]
    (axes,) = Board(board_of([*efforts, *others]), []).plot("tiny-v1").axes
    curve = next(line for line in axes.lines if "quick" in line.get_label())
    assert curve.get_xydata().tolist() == [[0.001, 0.8], [0.002, 0.9], [0.004, 0.95]]
    assert [text.get_text() for text in axes.texts] == ["shown"]


@pytest.mark.filterwarnings("error")
def test_a_picture_goes_once_no_entry_has_a_time_to_draw():
    tiny = load_suite("tiny-v1")
    for seconds, drawn in ((0.01, True), (5e-324, False)):
        markdown, page = written([result(tiny, "alone", 0.5, decision_seconds=seconds)])
        assert Path("leaderboard-1.svg").exists() == ("leaderboard-1.svg" in markdown) == ("<svg" in page) == drawn


def test_each_shipped_suite_says_what_it_tests():
    assert {name.rpartition("-")[0] for name in SHIPPED} <= _TESTS.keys()


def test_a_mixed_suites_table_has_the_worst_share_and_no_empty_column():
    suite = load_suite(ROOT / "tests/released/v3/mixed.npz")
    first, *rest = suite.reference
    w = first.w.copy()
    w[0] *= 100
    rates = score(suite, suite.reference).earned[0]
    write_pages(Path(), board_of([Result(Declaration("a", "policy"), score(suite, [changed(first, w=w), *rest]))]))
    heads, cells = markdown_rows(Path("leaderboard.md").read_text("utf-8").partition("###")[2])
    row = dict(zip(heads, cells, strict=True))
    assert float(row["Worst share"]) == pytest.approx(rates[1] / rates[:2].sum(), abs=1e-3)
    assert row["Feasible"].startswith("80.0% (power 1") and "–" not in cells
