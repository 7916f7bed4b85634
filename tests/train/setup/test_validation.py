"""A run chooses its checkpoint on draws that no score uses."""

import numpy as np
import pytest

from irs_env import draw_channels, draw_deployments, draw_episodes, load_scenario
from irs_env._system import Mixed
from oracle._solving import Runner
from train._setup import make_settings, split_draws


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
