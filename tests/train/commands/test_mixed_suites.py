import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from systems import ROOT, same

from irs_env import Scenario, draw_deployments, load_channels, load_scenario
from oracle import load_suite, solve

SMALL = "--deployments 2 --instances 1 --set antennas=2 --set elements=8 --set users=1 --set eavesdroppers=0"
OWN = """
import agents
print("imported")
def make(scenario):
    return agents.load_agent("heuristic", scenario)
one = make("tiny")
"""


@pytest.fixture(autouse=True)
def _stored(tmp_path):
    shutil.copy(ROOT / "tests/released/v3/mixed.npz", tmp_path)


def test_a_private_suite_is_built_and_rebuilt(cli):
    Path("secret").write_text("a long and unguessable secret")
    built = cli(f"suite build --scenario mixed {SMALL} --secret-file secret --out p.npz --workers 1")
    assert "2 instances in 2 deployments" in built.out
    first, second = (one.scenario for one in load_suite("p.npz").deployments)
    assert (first.elements, first.element_rows) == (8, 1) and second.element_rows > 1
    assert first.csi_error not in (second.csi_error, draw_deployments(stream="suite")[0].csi_error)
    assert "identical to p" in cli("suite rebuild p.npz --out again.npz --workers 1").out
    assert sorted(os.listdir()) == ["again.npz", "mixed.npz", "p.npz", "secret"]


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_exported_deployments_and_a_folder_of_designs_score_like_the_agent(suffix, cli):
    cli(f"suite export mixed.npz --out out --format {suffix}")
    listed = json.loads(Path("out/scenarios.json").read_text())["scenarios"]
    for i, one in enumerate(load_suite("mixed.npz").deployments):
        assert load_scenario(f"out/scenario-{i}.toml") == Scenario(**listed[i]) == one.scenario
        assert same(load_channels(f"out/channels-{i}.{suffix}"), one.channels)
        system = f"--scenario out/scenario-{i}.toml --channels out/channels-{i}.{suffix}"
        cli(f"act {system} --agent heuristic --out out/designs-{i}.{suffix}")
        cli(f"act {system} --agent random --out random/{i}.{suffix}")
    direct = cli("score --suite mixed.npz --agent heuristic --json").json()
    assert cli("score --suite mixed.npz --designs out --json").json()["shares"] == pytest.approx(direct["shares"])
    assert min(direct["shares"]) > 0.5
    for entry in ("--agent random", "--designs random"):
        assert cli(f"score --suite mixed.npz {entry} --json").json()["feasible_share"] < 1
        assert cli(f"score --suite mixed.npz {entry} --shield --json").json()["feasible_share"] == 1


@pytest.mark.filterwarnings("ignore:.*may earn little")  # These deployments are far smaller than the policies' own.
def test_the_report_splits_the_score_and_names_the_worst(cli):
    figures = cli("score --suite mixed.npz --agent unfolded-blocked --json").json()
    first, second, third = shares = figures["shares"]
    assert figures["score"] == pytest.approx(np.mean(shares))
    assert (figures["deployments"], figures["instances"]) == (3, 5)
    found = {key: [tuple(row.values()) for row in rows] for key, rows in figures["by"].items()}
    assert found == {
        "antennas": [(2, (first + third) / 2, 2), (3, second, 1)],
        "users": [(1, first, 1), (2, (second + third) / 2, 2)],
        "eavesdropper_blockage_db": [(0, (first + third) / 2, 2), (50, second, 1)],
    }
    assert [row["deployment"] for row in figures["worst"]] == np.argsort(shares).tolist()
    text = cli("score --suite mixed.npz --agent unfolded-blocked").out
    worst = text.partition("the worst deployments")[2].splitlines()[3].split()
    assert worst[:2] == [str(np.argmin(shares)), f"{min(shares):.3f}"] and "5 instances in 3 deployments" in text


def test_a_method_and_an_own_agent_are_entered_and_compared(cli, undrawn):
    Path("own.py").write_text(OWN)
    own = cli("score --suite mixed.npz --agent own.py:make --out results/own.npz --json")
    assert own.err.count("imported") == 1
    quick = cli("score --suite mixed.npz --method quick --workers 1 --out results/quick.npz --json").json()
    solved = [solve(one.scenario, one.channels, "quick").rates for one in load_suite("mixed.npz").deployments]
    assert quick["mean_rate"] == pytest.approx(np.concatenate(solved).mean())
    compared = cli("compare results/quick.npz results/own.npz --suite mixed.npz --json").json()
    assert compared["difference"] == pytest.approx(quick["score"] - own.json()["score"])
    cli("leaderboard results --suite mixed.npz --out board")
    rows = csv.DictReader(Path("board/leaderboard.csv").read_text().splitlines())
    scores = {row["name"]: float(row["score"]) for row in rows}
    assert scores == pytest.approx({"quick": quick["score"], "own": own.json()["score"]}, abs=1e-5)

    arrays = dict(np.load("results/own.npz"))
    np.savez("results/own.npz", **arrays | {"d1_w": 0 * arrays["d1_w"]})
    np.savez("results/short.npz", **{name: array for name, array in arrays.items() if name != "d2_Z"})
    rejected = cli("leaderboard results --suite mixed.npz", code=1).err
    assert "claims a score" in rejected and "d2_Z is missing" in rejected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("suite build --scenario mixed --deployments 0 --out s.npz", "deployments must be at least 1"),
        ("suite build --scenario mixed --deployments 9999 --out s.npz", "past the limit"),
        ("suite build --scenario mixed --episodes 2 --out s.npz", "--episodes is for"),
        ("suite build --scenario mixed --channels mixed.npz --out s.npz", "give a preset"),
        ("suite build --scenario mixed --set battery_capacity_j=1 --deployments 2 --out s.npz", "no battery"),
        ("suite build --scenario mixed --prove --deployments 2 --out s.npz", "deployment 0: global takes"),
        ("suite build --scenario tiny --deployments 2 --out s.npz", "is for --scenario mixed"),
        ("suite export mixed.npz --out c.mat", "--out c --format mat"),
        ("suite export tiny-v1 --out c.npz --format mat", "must end in .mat"),
        ("score --suite mixed.npz --designs own.py", "takes a folder of designs"),
        ("score --suite mixed.npz --agent own.py:one", "name a class or function"),
        ("score --suite mixed.npz --agent ppo-battery", "manages a battery"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(line, message, cli):
    Path("own.py").write_text(OWN)
    assert message in cli(line, code=2).err
    assert set(os.listdir()) <= {"mixed.npz", "own.py", "__pycache__"}


def test_a_change_need_fit_only_the_deployments_that_are_built(cli):
    line = "suite build --scenario mixed --instances 1 --set elements=10 --set users=1 --workers 1 --out s.npz"
    line += " --set antennas=2 --set eavesdroppers=0"
    assert "deployment 1" in cli(line, "--deployments", 2, code=2).err
    assert "1 deployment" in cli(line, "--deployments", 1).out
