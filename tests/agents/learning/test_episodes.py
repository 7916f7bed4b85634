import json
from pathlib import Path

import numpy as np
import pytest
import torch
from gymnasium import spaces
from stable_baselines3.common.buffers import RolloutBuffer

from agents import load_agent
from agents._element import BatteryChoices
from agents._learning.battery_distribution import BatteryDistribution
from agents._learning.episodes import advantages_of
from irs_env import InputError, draw_episodes, evaluate, load_scenario, run_agent

QUICK = "train --scenario battery --validation-draws 64 --quiet --workers 1"


def test_advantages_are_stable_baselines3s_less_each_groups_mean():
    rewards, values = np.random.default_rng(0).random((2, 5, 2, 3), np.float32)
    buffer = RolloutBuffer(5, spaces.Discrete(2), spaces.Discrete(2), gae_lambda=0.7, gamma=0.9, n_envs=6)
    buffer.rewards, buffer.values = rewards.reshape(5, 6), values.reshape(5, 6)
    buffer.compute_returns_and_advantage(torch.zeros(6), np.ones(6))
    theirs = buffer.advantages.reshape(5, 2, 3)
    np.testing.assert_allclose(
        advantages_of(rewards, values, 0.9, 0.7), theirs - theirs.mean(2, keepdims=True), atol=1e-6
    )


def test_surfaces_are_drawn_as_often_as_their_probabilities_say():
    torch.manual_seed(0)
    tries = 40_000
    choices = BatteryChoices(
        np.array([True]), torch.randn(1, 3, 3).log_softmax(1), torch.ones(1, tries), torch.zeros(1, tries, 0)
    )
    distribution = BatteryDistribution(choices, 3, 0.1)
    actions = distribution.sample()
    chosen = (1 + 2 * actions.order + actions.phases.gather(2, actions.order)) * (
        torch.arange(3) < actions.counts[..., None]
    )
    _, first, counts = np.unique(chosen[0].numpy(), axis=0, return_index=True, return_counts=True)
    np.testing.assert_allclose(distribution.log_prob(actions)[0, first].exp(), counts / tries, atol=0.006)


@pytest.mark.parametrize("algo", ["ppo", "ppo-mlp", "sac"])
def test_a_resumed_run_ends_with_the_same_policy(algo, cli, monkeypatch):
    from train._runs import training

    line = f"{QUICK} --algo {algo} --set elements=4 --envs 2 --batch-size 16 --width 16 --steps 256 --checkpoints 2"
    line += " --repeats 2" * (algo == "ppo")
    cli(f"{line} --out whole")
    with monkeypatch.context() as patch:
        stretches = training._stretches
        patch.setattr(training, "_stretches", lambda plan: stretches(plan)[:1])
        cli(f"{line} --out broken")
    cli(f"{line} --out broken")
    scenario = load_scenario("battery", elements=4)
    whole, broken = (load_agent(f"{run}/last.safetensors", scenario) for run in ("whole", "broken"))
    assert whole.shield and [row["steps"] for row in json.loads(Path("broken/run.json").read_text())["history"]] == [
        128,
        256,
    ]
    np.testing.assert_equal(whole._weights, broken._weights)


def test_the_shipped_policy_saves_for_bursts_at_any_size():
    for elements in (50, 80):
        scenario = load_scenario("battery", elements=elements)
        channels, demand = draw_episodes(scenario, 4)
        earned = {}
        for name in ("ppo", "spend-all"):
            designs = run_agent(scenario, channels, load_agent(name, scenario), demand=demand)[0]
            earned[name] = evaluate(scenario, channels, designs, demand=demand).earned.mean()
        assert earned["ppo"] > 1.05 * earned["spend-all"]


def test_policies_and_scenarios_of_the_other_kind():
    channels, demand = draw_episodes("battery")
    blind = load_agent("ppo-shielded-blocked", "battery", transfer=True)
    assert evaluate(
        "battery", channels, run_agent("battery", channels, blind, demand=demand)[0], demand=demand
    ).feasible.all()
    for name in ("ppo-battery", "planner"):
        with pytest.raises(InputError, match="manages a battery"):
            load_agent(name, "blocked", transfer=True)
    with pytest.raises(InputError, match="no unfolded policy is shipped for a sequential"):
        load_agent("unfolded", "battery")
