import numpy as np
import pytest

from agents import load_agent
from irs_env import IRSEnv, draw_channels, evaluate, load_scenario, run_agent
from irs_env._control import apply_split, best_aligned
from irs_env._system import links_of


def outcome_of(name, scenario, channels):
    return evaluate(scenario, channels, run_agent(scenario, channels, load_agent(name, scenario))[0])


def test_they_rank_as_they_should_on_shadowed():
    channels = draw_channels("shadowed", 1, stream="validation")
    found = [outcome_of(name, "shadowed", channels) for name in ("surface-off", "heuristic", "search")]
    assert all(outcome.feasible.all() for outcome in found) and not found[0].reflecting.any()
    assert (np.diff([outcome.earned for outcome in found], axis=0) > 0).all()


def test_the_heuristic_earns_more_there_than_with_the_split_rule():
    scenario, channels = load_scenario("shadowed"), draw_channels("shadowed", 8, stream="validation")
    split = 0.0
    for i in range(8):
        links = links_of(scenario, channels[i])
        theta, shares, _ = best_aligned(scenario, links)
        split += evaluate(
            scenario, channels[i], apply_split(scenario, links, theta[None], shares[None]).designs()
        ).earned
    assert outcome_of("heuristic", scenario, channels).earned.sum() > 1.1 * split


@pytest.mark.parametrize("preset", ["shadowed", "blocked"])
def test_random_acts_in_the_environments_default_form(preset):
    env, agent = IRSEnv(preset), load_agent("random", preset)
    assert agent.action_form == env.action_form and agent.act(env.reset(seed=0)[0]) in env.action_space


@pytest.mark.parametrize("changes", [{"elements": 0}, {"eavesdroppers": 0, "elements": 5}], ids=str)
def test_they_take_a_scenario_with_a_part_missing(changes):
    scenario = load_scenario("shadowed", **changes)
    channels = draw_channels(scenario)
    assert all(outcome_of(name, scenario, channels).earned > 0 for name in ("heuristic", "search"))
