import csv
import html
import io
import json
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from train.cli import main


@pytest.fixture(scope="module")
def scored_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for agent in ("heuristic", "ppo"):
        assert main(["score", "--suite", "tiny-v0", "--agent", agent, "--out", f"{folder}/{agent}.npz"]) == 0
    return folder


@pytest.fixture
def _results(scored_once, undrawn):
    shutil.copytree(scored_once, "results")


def header_of(path):
    with np.load(path) as file:
        return json.loads(file["irs_bench_result"].tobytes())


@pytest.mark.usefixtures("_results")
def test_a_result_records_its_origin_and_tracks_stand_apart(cli):
    header = header_of("results/ppo.npz")
    assert header["declared"]["seeds"] == [0] and header["declared"]["training_steps"] > 1e6
    assert len(header["suite"]["hash"]) == 64 and "numpy" in header["versions"]
    cli("leaderboard results --out board")
    unaided, searching = Path("board/leaderboard.md").read_text("utf-8").split("### ")[1:]
    assert unaided.startswith("Unaided") and "| ppo" in unaided and "heuristic" not in unaided
    assert searching.startswith("Open") and "| heuristic" in searching and "ppo" not in searching
    difference = cli("compare results/ppo.npz results/heuristic.npz --json").json()["difference"]
    assert difference == pytest.approx(
        header["claimed"]["score"] - header_of("results/heuristic.npz")["claimed"]["score"]
    )


@pytest.mark.usefixtures("_results")
@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("claimed", {"score": 0.999}, "claims a score of 0.999"),
        ("claimed", {"feasible_share": float("nan")}, "must be finite"),
        ("suite", {"hash": "0" * 64}, "suite hash"),
        ("declared", {"seeds": [0, 1, 2]}, "1 runs need"),
        ("declared", {"name": "heuristic"}, "same name"),
        ("declared", {"name": " heuristic "}, "same name"),
        ("declared", {"name": "two\nlines"}, "one line"),
        ("declared", {"decision_seconds": -1}, "at least 0"),
        ("declared", {"action_form": "telepathy"}, "action_form"),
        ("declared", {"learned_from": 3}, "learned_from"),
        ("declared", {"lead": [0.1]}, "three numbers"),
        ("declared", {"lead": [0, "0", 0]}, "must be a number"),
        (None, {"format_version": 99}, "upgrade"),
        (None, {"declared": 3}, "damaged"),
    ],
)
def test_a_fudged_result_is_rejected_and_the_rest_stand(part, change, message, cli):
    header = header_of("results/ppo.npz")
    (header[part] if part else header).update(change)
    arrays = dict(np.load("results/ppo.npz"))
    np.savez("results/ppo.npz", **arrays | {"irs_bench_result": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    finished = cli("leaderboard results --out board", code=1)
    assert message in finished.err and "1 verified, 1 rejected" in finished.out
    assert "ppo" not in Path("board/leaderboard.csv").read_text()


def test_names_stay_text(cli):
    name = '=1+1 <script>alert("x")</script> | [a](b) *c* $d$ é'
    cli("score --suite tiny-v0 --agent random --out results/r.npz --name", name)
    cli("leaderboard results --out .")
    page, markdown, table = (Path(f"leaderboard.{suffix}").read_text("utf-8") for suffix in ("html", "md", "csv"))
    assert page.count("<script>") == 1 and name in html.unescape(page)
    assert "src=" not in page and "<svg" in page
    opening, own = [line.split("|") for line in markdown.splitlines() if line.startswith("|") and "alert" in line]
    for cell in (opening[1].strip(), own[2].strip()):
        assert html.unescape(cell) == name and not set(cell) & set("<[*$")
    assert name[:20] in "".join(ElementTree.parse("leaderboard-1.svg").getroot().itertext())
    assert next(csv.DictReader(table.splitlines()))["name"] == f"'{name}"


def test_names_that_print_alike_are_one_name(cli):
    for file, name in enumerate(["d\u00e9j\u00e0 vu", "de\u0301ja\u0300  vu "]):
        cli(f"score --suite tiny-v0 --agent random --out results/{file}.npz --name", name)
    assert "same name" in cli("leaderboard results", code=1).err


@pytest.mark.usefixtures("_results")
def test_ties_share_a_rank_and_each_table_counts_from_one(cli):
    cli("score --suite tiny-v0 --agent ppo --out results/twin.npz")
    cli("score --suite tiny-v0 --agent random --out results/random.npz")
    printed = cli("leaderboard results --out .").out
    expected = [("1", "ppo"), ("1", "twin"), ("3", "random"), ("1", "heuristic")]
    rows = csv.DictReader(Path("leaderboard.csv").read_text().splitlines())
    assert [(row["rank"], row["name"]) for row in rows] == expected
    for text in (printed, Path("leaderboard.md").read_text("utf-8").replace("|", " ")):
        assert [tuple(line.split()[:2]) for line in text.splitlines() if " to " in line and "%" in line] == expected


def test_a_greek_name_passes_through_a_windows_pipe(cli, monkeypatch):
    cli("score --suite tiny-v0 --agent random --out results/r.npz --name θ-net")
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    assert main(["leaderboard", "results", "--out", "."]) == 0
    assert rb"\u03b8-net" in pipe.buffer.getvalue() and "θ-net" in Path("leaderboard.md").read_text("utf-8")
