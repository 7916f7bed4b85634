"""What a learner meets in the course of a run."""

import numpy as np
import pytest

import train
from agents._learning import unfolded
from irs_env import IRSVectorEnv, draw_channels

QUICK = {"steps": 64, "envs": 16, "batch_size": 16, "checkpoints": 4, "width": 4, "oracle_draws": 0}


@pytest.fixture
def run(monkeypatch):
    """Trains for four stretches of one batch each, and gives each batch's channels and its charge for a violation."""
    step = IRSVectorEnv.step
    rate_selections = unfolded.rate_selections
    met = []

    def watched_step(env, actions):
        met.append((env.channels, env.violation_penalty))
        return step(env, actions)

    def watched_rating(scenario, weights, channels, selections):
        met.append((channels, None))
        return rate_selections(scenario, weights, channels, selections)

    def start(algo, **settings):
        repeats = {"repeats": 4} if algo == "ppo" else {}
        train.train("tiny", "run", algo=algo, validation_draws=1, progress=False, **QUICK, **repeats, **settings)
        assert len(met) == 4
        return zip(*met, strict=True)

    monkeypatch.setattr(IRSVectorEnv, "step", watched_step)
    monkeypatch.setattr(unfolded, "rate_selections", watched_rating)
    return start


@pytest.mark.parametrize("algo", ["ppo", "unfolded"])
def test_each_stretch_meets_new_draws(algo, run):
    batches, _ = run(algo)
    firsts = [set(channels.h_d[:, 0, 0].tolist()) for channels in batches]
    assert len(set().union(*firsts)) == sum(map(len, firsts))


@pytest.mark.parametrize("algo", ["ppo", "unfolded"])
def test_given_channels_are_the_only_ones_met_and_the_held_out_one_never_is(algo, run):
    given = draw_channels("tiny", 3)
    batches, _ = run(algo, channels=given)
    met = np.unique([channels.h_d[:, 0, 0] for channels in batches])
    np.testing.assert_allclose(met, np.unique(given.h_d[:2, 0, 0]), rtol=1e-6)


def test_the_charge_for_a_violation_grows_to_its_final_value(run):
    _, charges = run("ppo", violation_penalty=1, final_violation_penalty=17)
    assert charges == pytest.approx([2, 5, 10, 17])
