"""An agent that meets another scenario, other units, or observations out of step."""

import pickle

import numpy as np
import pytest
from stable_baselines3 import PPO

import irs_env
import oracle
import train
from agents import load_agent
from irs_env import InputError, draw_channels, evaluate, load_scenario, run_agent

pytestmark = pytest.mark.filterwarnings("ignore:.*was trained with")
WEAKER = load_scenario("tiny", max_power_dbm=34)


def earned(scenario, agent, count=2):
    channels = draw_channels(scenario, count)
    return evaluate(scenario, channels, run_agent(scenario, channels, agent)[0]).earned


def rates(*arguments, **settings):
    return [row["rate"] for row in train.sweep("tiny", *arguments, draws=2, **settings).rows()]


@pytest.mark.parametrize("name", ["ppo", "unfolded"])
def test_a_loaded_policy_is_refused_on_another_scenario(name):
    agent = load_agent(name, "tiny")
    for use in (
        lambda: earned(WEAKER, agent),
        lambda: earned(WEAKER, pickle.loads(pickle.dumps(agent))),
        lambda: oracle.score("paper-v1", agent),
        lambda: rates("max_power_dbm", [34, 38], {"mine": agent}),
    ):
        with pytest.raises(InputError, match=r"trained for another scenario.*transfer"):
            use()


@pytest.mark.parametrize("name", ["unfolded-tiny", "ppo-tiny", "heuristic"])
def test_with_transfer_it_decides_as_if_loaded_there_and_keeps_its_settings(name):
    agent = load_agent(name, "tiny", transfer=True)
    agent.shield = True
    fresh = earned(WEAKER, load_agent(name, WEAKER, transfer=True, shield=True))
    assert fresh.all() and np.array_equal(earned(WEAKER, agent), fresh)
    named, loaded = rates("max_power_dbm", [34], {"named": name, "loaded": load_agent(name, "tiny")}, transfer=True)
    assert named == loaded


def test_a_stock_model_on_another_scenario_is_announced():
    model = PPO("MlpPolicy", irs_env.IRSEnv("tiny"))
    with pytest.warns(UserWarning, match=r"max_power_dbm = 38.0 \(here 34.0\)"):
        earned(WEAKER, model)


def test_a_curve_has_one_policy():
    with pytest.warns(UserWarning, match="unfolded-mixed is used"):
        found = rates("max_power_dbm", [34, 38], ["unfolded", "unfolded-mixed"])
    assert found[:2] == found[2:]


@pytest.mark.parametrize("name", ["ppo-feedback-mixed", "unfolded-mixed", "ppo-shielded-tiny", "heuristic", "search"])
def test_the_weights_unit_changes_no_decision(name):
    found = []
    for unit in (1, 1024, 1 / 1024):
        scenario = load_scenario("tiny", user_weights=unit)
        agent = load_agent(name, scenario, transfer=True)
        agent.revisions = 8 if "feedback" in name else 1
        found.append(earned(scenario, agent, 1) / unit)
    assert found[0].all() and np.allclose(found, found[0], rtol=1e-4)


def test_default_penalties_beside_large_weights_are_announced():
    with pytest.warns(UserWarning, match="user_weights is 1000"):
        irs_env.IRSEnv({"base": "tiny", "user_weights": 1000})


def test_feedback_is_answered_alike_when_asked_twice_and_refused_row_by_row():
    def rewards(act):
        agent = load_agent("ppo-feedback-mixed", "tiny")
        settings = {"observation_form": "feedback", "action_form": "joint", "blocks": 5, "correlation": 1}
        env = irs_env.IRSVectorEnv(3, scenario="tiny", shield=True, **settings)
        observations, found = env.reset(seed=0)[0], []
        for _ in range(2 * env.blocks):
            observations, reward, *_ = env.step(act(agent.act, observations))
            found.append(reward)
        return found

    once = rewards(lambda act, seen: act(seen))
    assert np.array_equal(rewards(lambda act, seen: [act(seen), act(seen)][1]), once)
    for wrongly in (
        lambda act, seen: np.array([act(row) for row in seen]),
        lambda act, seen: [act(seen[::-1]), act(seen)][1],
    ):
        with pytest.raises(InputError, match="one batch"):
            rewards(wrongly)
