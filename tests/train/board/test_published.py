"""The published board is what this code gives: its pages, its curves, and its rows on a few instances each."""

import csv
import functools
import re
from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from deciding import decider, instances_at, options_of, typical_places
from entries import RECIPES, TASKS, entries_of
from systems import ROOT

from agents._loading import BASELINES, SHIPPED
from irs_env import evaluate
from oracle._scoring import by_deployment
from oracle._solving import METHODS
from train._board.results import verify_result
from train._curves import CURVES, read_curves

ENTRIES = [entry for task in TASKS for entry in entries_of(task)]
SUITES = {}
SAME = 1e-3  # of an instance's rate
PLACES = (5, 15)  # to try in turn, while the rates seem to have changed
DRIFT = 0.01  # of their median change


@functools.cache
def result_of(entry):
    return verify_result(ROOT / entry.file, SUITES)


def run_by(entry):
    options = options_of(entry)
    return options.method or options.agent[0]


# The weights of other runs are not kept.
REPEATABLE = [entry for entry in ENTRIES if run_by(entry) in (*METHODS, *BASELINES, *SHIPPED)]


def changes(entry):
    """Of the first run's rate on each typical instance, as a share. A design that turns infeasible changes by 1."""
    scored = result_of(entry).scored
    decide = decider(entry, scored.suite)
    for place in typical_places(scored.suite):
        one = scored.suite.deployments[place[0]]
        instances = instances_at(scored.suite, place)
        demand = None if one.demand is None else one.demand[[place[1]]]
        designs = (decide(place)[0], by_deployment(scored.designs[0])[place[0]][instances])
        now, then = (evaluate(one.scenario, one.channels[instances], each, demand=demand) for each in designs)
        alike = np.array_equal(now.feasible, then.feasible)
        yield (now.sum_rate.sum() - then.sum_rate.sum()) / max(then.sum_rate.sum(), 1) if alike else 1


@pytest.mark.filterwarnings("ignore:.*compare it with the method fast")  # on a task that a policy was not trained for
@pytest.mark.parametrize("entry", REPEATABLE, ids=lambda entry: f"{entry.suite}-{entry.name}")
def test_a_row_is_what_its_command_gives(entry):
    """Another processor's rounding can send a search elsewhere, but neither up nor down on the whole."""
    found = changes(entry)
    seen = list(islice(found, 1 if result_of(entry).declared.decision_seconds > 0.1 else 3))
    current = np.abs(seen).max() <= SAME
    for places in PLACES:
        if not current:
            seen += islice(found, places - len(seen))
            current = abs(np.median(seen)) < DRIFT
    assert current, f"its rates have changed by {np.round(seen, 4)}; make the row again"


def test_every_shipped_policy_and_baseline_has_a_row():
    assert {*SHIPPED, *BASELINES} <= set(map(run_by, REPEATABLE))


def test_every_trained_entry_has_its_curves():
    for task in {task for _, task in RECIPES}:
        seeds = defaultdict(set)
        for row in read_curves(CURVES / f"{task}.csv"):
            seeds[row["entry"]].add(row["seed"])
        seeds.pop("fast", None)
        assert seeds == {name: set(recipe.folders()) for (name, own), recipe in RECIPES.items() if own == task}


def cells_of(table):
    heads, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines())
    return heads, rows


def opening_table(path):
    return cells_of(re.search(r"(?m)^\| Entry .*(\n\|.*)+", path.read_text("utf-8"))[0])


def test_the_pages_match_the_results(cli, undrawn):
    cli("leaderboard --out .", ROOT / "leaderboard/results")
    fresh, published = (
        {(row["name"], row["suite"]): float(row["score"]) for row in csv.DictReader(path.read_text().splitlines())}
        for path in (Path("leaderboard.csv"), ROOT / "leaderboard/leaderboard.csv")
    )
    assert published == pytest.approx(fresh, abs=1e-5) and {(each.name, each.suite) for each in ENTRIES} <= fresh.keys()
    assert Path("leaderboard.md").read_text("utf-8") == (ROOT / "leaderboard/leaderboard.md").read_text("utf-8")


def test_the_readmes_table_is_a_part_of_the_boards():
    board = {row[0]: row[1:6] for row in opening_table(ROOT / "leaderboard/leaderboard.md")[1]}
    rows = opening_table(ROOT / "README.md")[1]
    assert rows and [row[1:] for row in rows] == [board[row[0].split("`")[1]] for row in rows]
