"""What `unfolded` and `ppo-feedback` are trained to raise."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from gymnasium import spaces
from stable_baselines3.common.buffers import RolloutBuffer

from agents._learning import FeedbackPPO, unfolded_objective
from agents._unfolded import EARNINGS, ambitions, distinct_selections, first_weights
from irs_env import draw_channels, load_scenario


def rated(**changes):
    """By an untrained network that serves both users."""
    scenario = load_scenario("tiny", elements=12, eavesdroppers=0, csi_error=0, **changes)
    weights = first_weights(8, np.random.default_rng(0))
    tensors = {name: torch.tensor(array, requires_grad=True) for name, array in weights.items() if name != EARNINGS}
    selections = np.full(2, distinct_selections(scenario)[ambitions(scenario).argmax()])
    value, outcome = unfolded_objective.rate_selections(scenario, tensors, draw_channels(scenario, 2), selections)
    return value.detach().numpy(), outcome


def test_the_unfolded_objective_is_the_weighted_sum_rate_where_nothing_binds():
    value, outcome = rated(self_powered=False, user_weights=[0.5, 3])
    assert outcome.rates.min() > 0.1
    np.testing.assert_allclose(value, outcome.rates.detach().numpy() @ [0.5, 3], rtol=1e-6)


def test_the_unfolded_objective_charges_for_elements_that_are_not_paid_for(monkeypatch):
    monkeypatch.setattr(unfolded_objective, "_modes", lambda surface: (torch.arange(12) < 8).clamp(min=1e-4))
    value, outcome = rated(element_power_w=1e-6, circuit_power_w=0)
    assert outcome.energy_margin_w.min() > 0
    np.testing.assert_allclose(value, outcome.sum_rate.detach(), rtol=1e-3)
    value, outcome = rated(element_power_w=1)
    assert outcome.energy_margin_w.max() < -7 and (value < 0.6 * outcome.sum_rate.detach().numpy()).all()


@pytest.mark.parametrize("decay", [0.25, 1])
def test_the_feedback_advantages_are_stable_baselines3s_for_a_reward_at_the_end(decay):
    rng = np.random.default_rng(0)
    buffer = RolloutBuffer(5, spaces.Discrete(2), spaces.Discrete(2), gae_lambda=decay, gamma=1, n_envs=3)
    buffer.values = rng.random((5, 3), np.float32)
    buffer.rewards[-1] = rng.random(3)
    buffer.compute_returns_and_advantage(torch.zeros(3), np.ones(3))
    ours = FeedbackPPO._advantages(SimpleNamespace(gae_lambda=decay), buffer.values, buffer.rewards[-1])
    np.testing.assert_allclose(ours, buffer.advantages, atol=1e-6)
