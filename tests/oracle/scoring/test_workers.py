"""A score is the same for any number of workers."""

import pickle

import numpy as np
import pytest

import irs_env
import oracle
import train
from agents import load_agent
from oracle._solving import jobs

SIZE = irs_env.IRSEnv("tiny").action_space.shape


class Plain:
    shield = True

    def __init__(self, scenario=None):
        self.generators = {"own": np.random.default_rng(0)}
        self.calls = 0

    def act(self, observation):
        self.calls += 1
        return np.sin(observation[: SIZE[0]] * 9 + self.noise())

    def noise(self):
        return 0


class Counting(Plain):
    def noise(self):
        return self.calls


class Exploring(Plain):
    """So seldom that two copies will agree on most instances."""

    def noise(self):
        return self.generators["own"].random() < 0.1


class ExploringGlobally(Plain):
    def noise(self):
        return np.random.random() < 0.1


@pytest.fixture
def copies(monkeypatch):
    """Workers that start at once: each job runs here, on a copy, as if in a process of its own."""

    def on_copies(left, workers):
        for index, job in left.items():
            state = np.random.get_state()
            record = pickle.loads(pickle.dumps(job)).run()
            np.random.set_state(state)
            yield index, record

    monkeypatch.setattr(jobs, "_on_cores", on_copies)


def both(make):
    def earned(workers):
        np.random.seed(0)
        return oracle.score("tiny-v1", make(), workers=workers).earned

    return earned(1), earned


def test_shielded_random_scores_the_same_in_real_workers():
    alone, earned = both(lambda: load_agent("random", "tiny", shield=True))
    with pytest.warns(UserWarning, match="run in this process"):
        assert np.array_equal(earned(2), alone)


@pytest.mark.parametrize("kind", [Counting, Exploring, ExploringGlobally])
def test_so_does_any_agent_with_memory_or_chance(kind, copies):
    alone, earned = both(kind)
    with pytest.warns(UserWarning, match="run in this process"):
        assert np.array_equal(earned(3), alone)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("workers", [2, 7, 500])
def test_other_agents_are_shared_out(workers, copies):
    agent = Plain()
    shared = oracle.score("tiny-v1", agent, workers=workers)
    assert agent.calls == 0 and np.array_equal(shared.earned, oracle.score("tiny-v1", agent).earned)


@pytest.mark.filterwarnings("ignore:the agent draws")
@pytest.mark.parametrize("make", [Counting, lambda: Counting, Plain], ids=["object", "class", "plain"])
def test_a_sweep_is_the_same_too(make, copies):
    alone, *shared = (
        train.sweep("tiny", "max_power_dbm", [36, 38], {"mine": make()}, draws=3, workers=workers).rows()
        for workers in (1, 2, 4)
    )
    assert shared == [alone, alone]
