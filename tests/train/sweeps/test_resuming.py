import csv
import shutil
from pathlib import Path

import pytest
from systems import ROOT

from train._sweeps import running, sweeping

AGENT = """
import numpy as np
from swept_helper import SIGN

LEVEL = float(open("weights.txt").read())

class Agent:
    def act(self, observation):
        return np.r_[-np.ones(18), min(SIGN, LEVEL), -1, 1, -1, -1]
"""
LINE = "sweep --scenario tiny --key max_power_dbm --values 30 --draws 2 --out s.csv --workers 1 --schemes"


def rates():
    return [float(row["unzeroed_rate"]) for row in csv.DictReader(Path("s.csv").read_text().splitlines())]


@pytest.fixture
def stopped(cli, monkeypatch):
    """Runs a sweep's jobs, and stops it before it has cleared their parts away."""

    def interrupt(*arguments):
        raise KeyboardInterrupt

    def run(*schemes):
        with monkeypatch.context() as patch:
            patch.setattr(sweeping, "sweep_figure", interrupt)
            cli(LINE, *schemes, code=130)

    return run


@pytest.mark.parametrize(
    ("file", "text"),
    [("weights.txt", "-1"), ("swept_helper.py", "SIGN = -1"), ("swept.py", AGENT.replace("min(", "-min("))],
    ids=["weights", "helper", "agent"],
)
def test_an_edited_agent_is_run_again_and_other_schemes_are_kept(file, text, stopped):
    for name, content in {"swept.py": AGENT, "swept_helper.py": "SIGN = 1", "weights.txt": "1"}.items():
        Path(name).write_text(content)
    stopped("swept:Agent", "surface-off")
    assert rates()[0] > 0
    kept = {path: path.stat().st_mtime_ns for path in Path("s.csv.parts").iterdir()}
    Path(file).write_text(text)
    stopped("swept:Agent", "surface-off")
    assert rates()[0] == 0
    assert len(kept) == 2 and kept == {path: path.stat().st_mtime_ns for path in Path("s.csv.parts").iterdir()}


def test_a_policy_that_changes_during_a_sweep_is_refused(cli, monkeypatch):
    shutil.copy(ROOT / "agents/weights/tiny.safetensors", "p.safetensors")
    hashes = iter(["before", "after"])
    monkeypatch.setattr(running, "_policy_hash", lambda spec: next(hashes))
    assert "changed during the sweep" in cli(LINE, "p.safetensors", "--transfer", code=2).err
