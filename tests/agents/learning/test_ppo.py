import copy

import numpy as np
import pytest
import torch
from stable_baselines3.common.logger import Logger
from torch.distributions import Categorical, Normal

from agents._element import Choices, ElementNetwork
from agents._learning import GroupPPO
from agents._learning.distribution import HybridDistribution
from agents._learning.policy import first_weights
from agents._learning.tensors import TORCH
from irs_env import draw_channels, load_scenario, observe
from irs_env.sb3 import IRSVecEnv


def torchs_own(choices, spread):
    """For actions whose tries come first."""
    return Categorical(logits=choices.modes.swapaxes(1, 2)), Normal(choices.levels, spread)


def log_prob_of(actions, modes, levels):
    picked, drawn = (part.swapaxes(0, 1).clone() for part in actions)
    return modes.log_prob(picked).sum(2) + levels.log_prob(drawn).sum(2)


@pytest.mark.parametrize("options", [3, 257])
def test_the_distribution_matches_torchs_own(options):
    torch.manual_seed(0)
    choices = Choices((3 * torch.randn(2, options, 4)).log_softmax(1), torch.randn(2, 3))
    ours, (modes, levels) = HybridDistribution(choices, 0.3), torchs_own(choices, 0.3)
    actions = ours.sample(10_000)
    torch.testing.assert_close(ours.log_prob(actions).T, log_prob_of(actions, modes, levels))
    torch.testing.assert_close(ours.entropy(), modes.entropy().sum(1) + levels.entropy().sum(1))
    counts = np.apply_along_axis(np.bincount, 1, actions.modes.numpy(), minlength=options)
    np.testing.assert_allclose(counts / 10_000, choices.modes.exp(), atol=0.02)
    np.testing.assert_allclose(actions.levels.mean(1), choices.levels, atol=0.015)
    np.testing.assert_allclose(actions.levels.std(1), 0.3, atol=0.01)


@pytest.mark.parametrize(
    "changes", [{}, {"elements": 0}, {"elements": 1}, {"eavesdroppers": 0}, {"users": 1}, {"phase_bits": 1}], ids=str
)
@pytest.mark.parametrize("learns_modes", [True, False])
def test_the_network_is_the_same_in_numpy_and_torch_and_every_weight_learns(changes, learns_modes):
    torch.manual_seed(0)
    scenario, holder = load_scenario("blocked", **changes), first_weights(15)
    for weight in holder.parameters():  # Or the last layers' small gains would hide the paths through them.
        weight.data += 0.1 * torch.randn_like(weight)
    observations = observe(scenario, draw_channels(scenario, 8))
    theirs = ElementNetwork(scenario, holder.state_dict(keep_vars=True), TORCH)
    ours = ElementNetwork(scenario, {name: tensor.numpy() for name, tensor in holder.state_dict().items()})
    ours.calibrate(observations)
    ours.learns_modes = theirs.learns_modes = learns_modes
    inputs = ours.inputs_of(observations)
    expected = theirs(inputs)
    for found, tensor in zip(ours(inputs), expected, strict=True):
        assert found.dtype == np.float32 and np.isfinite(found).all()
        np.testing.assert_allclose(found, tensor.detach(), rtol=1e-4, atol=1e-4)
    torch.autograd.backward(expected, [torch.randn_like(part) for part in expected])
    assert all(weight.grad.isfinite().all() for weight in holder.parameters())
    assert bool(changes) or not learns_modes or all(weight.grad.any() for weight in holder.parameters())


@pytest.mark.parametrize("bonus", [0, 0.1])
def test_an_update_is_plain_adam_on_the_policy_gradient(bonus):
    env = IRSVecEnv(64, "tiny", repeats=8)
    model = GroupPPO(env, repeats=8, width=8, ent_coef=bonus, batch_size=64, learning_rate=0.01, seed=0, device="cpu")
    model.set_logger(Logger(None, []))
    plain = first_weights(8)
    plain.load_state_dict(copy.deepcopy(model.policy.network.state_dict()))
    network = ElementNetwork(env.env.scenario, plain.state_dict(keep_vars=True), TORCH)
    adam = torch.optim.Adam(plain.parameters(), 0.01)
    for _ in range(2):
        model.learn(64, log_interval=None, reset_num_timesteps=False)
        rollout = model.rollout_buffer
        modes, levels = torchs_own(network(rollout.inputs), model.policy.spread)
        advantages = torch.from_numpy(rollout.returns - rollout.returns.mean(axis=1, keepdims=True))
        gain = (advantages / advantages.std() * log_prob_of(rollout.actions, modes, levels).T).mean()
        adam.zero_grad()
        (-gain - bonus * modes.entropy().sum(1).mean()).backward()
        torch.nn.utils.clip_grad_norm_(plain.parameters(), model.max_grad_norm)
        adam.step()
    torch.testing.assert_close(model.policy.optimizer.state_dict()["state"], adam.state_dict()["state"])
    torch.testing.assert_close(model.policy.network.state_dict(), plain.state_dict(), atol=1e-3, rtol=0)
