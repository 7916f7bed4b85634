"""Files as each released format version wrote them. They are never made again: a new version adds a folder."""

import json
import shutil
from pathlib import Path

import deployments
import numpy as np
import pytest
from systems import ROOT

from agents import load_agent
from irs_env import load_channels, load_designs, load_scenario, run_agent
from oracle import load_suite
from train._board.results import verify_result

KEYS = {"v1": {}, "v2": {"battery_capacity_j": 3e-5, "demand_on_blocks": 2, "demand_off_blocks": 30}}
ENTRIES = {
    "v1": ["stored,1,heuristic,optimiser,0.", "tiny-v0,1,sca,optimiser,0.965192"],
    "v2": ["stored,1,heuristic,optimiser,0.973", ",ppo,policy,0.045", "tiny-v1,1,unfolded,policy,0.974"],
}


@pytest.fixture(autouse=True, params=KEYS)
def version(request, tmp_path):
    shutil.copytree(ROOT / "tests/released" / request.param, tmp_path, dirs_exist_ok=True)
    return request.param


def assert_alike(made, stored):
    assert stored.w.any()
    for name, array in stored.arrays().items():
        np.testing.assert_allclose(getattr(made, name), array, atol=1e-4)


def test_a_scenario_keeps_its_meaning(version):
    meant = load_scenario("tiny", elements=3, user_weights=[2, 1], **KEYS[version])
    assert load_scenario(Path("scenario.toml")) == meant == load_suite("suite.npz").scenario


@pytest.mark.parametrize("version", ["v1"], indirect=True)
@pytest.mark.parametrize("path", ["designs.npz", "designs.mat"])
def test_a_policy_makes_the_designs_that_it_made_then(path):
    made = run_agent("scenario.toml", load_channels(path), load_agent("run", "scenario.toml"))[0]
    assert_alike(made, load_designs(path))


@pytest.mark.parametrize("version", ["v2"], indirect=True)
@pytest.mark.parametrize(
    ("policy", "entry", "shielded"),
    [("run", "ppo", True), ("shielded.safetensors", "shielded", True), ("unfolded.safetensors", "unfolded", False)],
)
def test_a_policy_makes_the_designs_of_its_result(policy, entry, shielded):
    result = verify_result(f"results/{entry}.npz", {"stored": load_suite("suite.npz")})
    suite = result.scored.suite
    made = run_agent(suite.scenario, suite.channels, load_agent(policy, suite.scenario), demand=suite.demand)[0]
    assert_alike(made, result.scored.designs[0])
    assert result.declared.shield == shielded


def test_results_still_verify_on_their_suites(cli, version, undrawn):
    cli("leaderboard results --suite suite.npz --out board")
    board = Path("board/leaderboard.csv").read_text("utf-8-sig")
    assert not [entry for entry in ENTRIES[version] if entry not in board]


def test_a_run_is_restored_from_its_checkpoint(cli):
    record = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").unlink()
    cli("train --config training.toml --quiet")
    assert json.loads(Path("run/run.json").read_text()) == record


@pytest.mark.parametrize("version", ["v3"], indirect=True)
def test_a_mixed_suite_and_a_planar_one_keep_their_meaning():
    mixed, planar = load_suite("mixed.npz"), load_suite("suite.npz")
    assert [one.scenario for one in mixed.deployments] == [load_scenario("tiny", **keys) for keys in deployments.KEYS]
    assert planar.scenario == load_scenario("tiny", element_rows=2, irs_height_m=1, eavesdropper_blockage_db=20)
    result = verify_result("results/mixed.npz", {mixed.name: mixed})
    assert (result.declared.seeds, result.declared.kind) == ([0, 1], "optimiser")
    for made, stored in zip(mixed.sca, result.scored.designs[1], strict=True):
        assert_alike(made, stored)
