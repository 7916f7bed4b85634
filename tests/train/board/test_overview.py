import dataclasses
import html
import re
from pathlib import Path

import pytest
from systems import ROOT, changed

from oracle import load_suite, score
from oracle._scoring import SHIPPED
from train._board import Result
from train._board.board import board_of
from train._board.overview import _TESTS
from train._board.pages import write_pages
from train._board.results import Declaration

OWN = "<b>|own_*"


def result(suite, name, kind, share, **aids):
    scored = dataclasses.replace(score(suite, suite.sca), score=share)
    return Result(Declaration(name, kind, **aids), scored)


def markdown_rows(text):
    lines = next(part for part in text.split("\n\n") if part.startswith("|")).splitlines()
    return [[html.unescape(cell.strip()) for cell in line.split("|")[1:-1]] for line in lines[:1] + lines[2:]]


def page_rows(text):
    table = text.partition("<table")[2].partition("</table>")[0]
    rows = (re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row) for row in re.findall("<tr>(.*?)</tr>", table))
    return [[html.unescape(re.sub("<.*?>", "", re.sub("</?b>", "**", cell))) for cell in row] for row in rows]


def test_the_board_opens_with_entries_against_suites_hardest_first(monkeypatch):
    mixed, tiny = load_suite(ROOT / "tests/released/v3/mixed.npz"), load_suite("tiny-v1")
    monkeypatch.setitem(SHIPPED, "shadowed-v0", "")
    shadowed, paper, own = (dataclasses.replace(tiny, name=name) for name in ("shadowed-v0", "paper-v1", OWN))
    results = [
        result(own, "solver", "optimiser", 0.1),
        result(paper, "net", "policy", 0.9),
        result(paper, "solver", "policy", 0.2, shield=True),
        result(tiny, "net", "policy", 0.8),
        result(shadowed, "net", "policy", 0.95),
        result(mixed, "net", "policy", 0.97),
        result(mixed, "wide", "policy", 0.99),
    ]
    write_pages(Path(), board_of(results))
    markdown, page = (Path(f"leaderboard.{suffix}").read_text("utf-8") for suffix in ("md", "html"))
    expected = [
        ["Entry", "Kind", "stored-mixed", "shadowed-v0", "tiny-v1", "paper-v1", OWN],
        ["wide", "policy", "**0.990**", "–", "–", "–", "–"],
        ["net", "policy", "0.970", "**0.950**", "**0.800**", "**0.900**", "–"],
        ["solver", "policy", "–", "–", "–", "†0.200", "–"],
        ["solver", "optimiser", "–", "–", "–", "–", "**0.100**"],
    ]
    assert markdown_rows(markdown) == page_rows(page) == expected
    assert [html.unescape(name) for name in re.findall("^## (.*)", markdown, re.MULTILINE)] == expected[0][2:]
    for text in (markdown, page):
        assert OWN not in text and "Secrecy through the surface" in text and "5 instances in 3 deployments" in text
        assert text.count("Not a published suite: 4 antennas, 6 elements") == 1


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
