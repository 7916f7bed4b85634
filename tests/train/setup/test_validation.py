"""A run chooses its checkpoint on draws that no score uses."""

from types import SimpleNamespace

import numpy as np
import pytest
from systems import changed

from irs_env import draw_channels, draw_deployments, draw_episodes, evaluate, load_scenario
from irs_env._system import Mixed
from oracle import load_suite
from oracle._solving import Runner
from train._setup import make_settings, split_draws
from train._setup.validation import Validation


def held_out(scenario, count):
    settings = make_settings({"oracle_draws": 0, "validation_draws": count})
    return split_draws(settings, scenario, None, Runner())[1]


def shares_draws(channels, others):
    return np.isin(channels.h_d, others.h_d).any()


@pytest.mark.parametrize("stream", ["validation", "test", "suite"])
def test_validation_draws_come_from_their_own_stream_alone(stream):
    own = stream == "validation"
    assert shares_draws(held_out(load_scenario("tiny"), 4).channels, draw_channels("tiny", 4, stream=stream)) == own
    episodes = draw_episodes("battery", stream=stream)[0]
    assert shares_draws(held_out(load_scenario("battery"), 64).channels, episodes) == own

    deployments = draw_deployments(2, stream=stream, planar=True)
    for seed, (scenario, channels) in enumerate(held_out(Mixed({}), 2).parts):
        assert (scenario in deployments) == own
        assert shares_draws(channels, draw_channels(scenario, seed=seed, stream=stream)) == own


def test_a_failure_on_any_draw_lowers_the_share_of_the_oracle():
    suite = load_suite("tiny-v1")
    rates = suite.outcome_of(suite.reference).earned
    scenario = suite.scenario.replace(self_powered=False)
    # Only the first four draws are solved, and the last ten designs leak.
    designs = changed(suite.reference, Z=suite.reference.Z * (np.arange(20) < 10)[:, None, None])
    outcome = evaluate(scenario, suite.channels, designs)
    agent = SimpleNamespace(design=lambda channels: designs)
    metrics = Validation([(scenario, suite.channels)], 2 * rates[:4]).metrics(lambda scenario: agent)
    assert 0.5 <= metrics["validation/feasible"] == outcome.feasible.mean() < 0.9
    assert metrics["validation/share_of_oracle"] == pytest.approx(outcome.earned.sum() / outcome.sum_rate.sum() / 2)
