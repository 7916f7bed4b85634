"""Files of version 4, with a measured table, Gaussian errors and fixed places. They are never made again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from systems import ROOT

from agents import load_agent
from irs_env import load_scenario, run_agent
from oracle import load_suite
from train._board.results import verify_result


@pytest.fixture(autouse=True)
def _files(tmp_path):
    shutil.copytree(ROOT / "tests/released/v4", tmp_path, dirs_exist_ok=True)


def test_a_suite_a_policy_and_its_result_keep_their_meaning():
    suite = load_suite("suite.npz")
    assert suite.scenario == load_scenario("scenario.toml") and suite.scenario.element_coefficients[1] == (0.55, 92)
    assert suite.outcome_of(suite.reference).feasible.all()
    stored = verify_result("results/mlp.npz", {"stored": suite}).scored.designs[0]
    made = run_agent(suite.scenario, suite.channels, load_agent("run", suite.scenario))[0]
    assert stored.w.any()
    for name, array in stored.arrays().items():
        np.testing.assert_allclose(getattr(made, name), array, atol=1e-4)


def test_a_run_is_restored_from_its_checkpoint(cli):
    record = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").unlink()
    cli("train --config training.toml --quiet")
    assert json.loads(Path("run/run.json").read_text()) == record and record["format_version"] == 4
