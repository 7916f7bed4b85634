"""A family that the project has never heard of needs one record in each package, and nothing else."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import train
from agents import load_agent
from agents._family import Family, State, WorkCount, check_shapes
from agents._loading.families import FAMILIES
from irs_env import InputError, decode, draw_channels
from irs_env._control import action_space
from train._setup.algorithms import ALGORITHMS, Algorithm

QUICK = {"steps": 8, "envs": 2, "repeats": 1, "checkpoints": 2, "validation_draws": 2, "oracle_draws": 0}
FORMS = {"action_form": "beams", "observation_form": "raw"}


class Counter:
    def __init__(self, run, seed):
        self.count = np.zeros(1)

    def learn(self, stretch, reached):
        self.count = self.count + 1
        return {"training/count": self.count[0]}

    def weights(self):
        return {"count": self.count}

    def state(self):
        return State(self.weights(), {})

    def restore(self, state):
        self.count = state.tensors["count"]


def build(blueprint, scenario, weights):
    check_shapes(weights, {"count": (1,)})

    def design(channels, tries):
        design.tries = tries
        return decode(scenario, channels, np.zeros((len(channels), *action_space(scenario, "box").shape)))

    return design


FAMILY = Family("toy", build, designs=True, version=3, work={"tries": WorkCount(5)})
ALGORITHM = Algorithm(f"{__name__}:Counter", QUICK | FORMS, ("beams",), ("raw",), unread=("width",))


def test_both_packages_know_the_same_families():
    assert list(FAMILIES) == list(ALGORITHMS)


def test_a_new_family_trains_saves_and_takes_its_work(monkeypatch):
    monkeypatch.setitem(FAMILIES, "toy", FAMILY)
    monkeypatch.setitem(ALGORITHMS, "toy", ALGORITHM)
    with pytest.warns(UserWarning, match="width has no effect on toy"):
        training = train.train("tiny", "run", algo="toy", width=3, progress=False)
    assert [row["training/count"] for row in training.rows()] == [1, 2]
    assert training.records[0]["format_version"] == 3

    agent = load_agent("run", "tiny")
    assert agent.tries == 5
    agent.tries = 7
    copy = pickle.loads(pickle.dumps(agent))
    copy.design(draw_channels("tiny", 1))
    assert copy._actor.tries == 7
    agent.tries = 0
    with pytest.raises(InputError, match="tries"):
        agent.design(draw_channels("tiny", 1))


def test_a_family_without_torch_trains_without_it():
    program = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
from test_families import *
FAMILIES["toy"], ALGORITHMS["toy"] = FAMILY, ALGORITHM
train.train("tiny", "run", algo="toy", progress=False)
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
