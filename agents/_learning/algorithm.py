"""Stable-Baselines3's PPO update, on rollouts that try several actions on each draw of the channels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.type_aliases import RolloutBufferSamples

from agents._learning.policy import ElementPolicy
from irs_env._control import flat_actions
from irs_env.sb3 import IRSVecEnv


@dataclass(frozen=True)
class Rollout:
    """What PPO's update reads of a buffer. It has a row for each draw, so no observation is held twice."""

    inputs: Any  # `Inputs` or `Seen`
    actions: Any  # a record of tensors
    log_probs: np.ndarray  # (draws, repeats), like the next two
    values: np.ndarray
    returns: np.ndarray

    def get(self, batch_size: int) -> Iterator[RolloutBufferSamples]:
        """Minibatches of whole draws."""
        draws, repeats = self.returns.shape
        order, size = np.random.permutation(draws), batch_size // repeats
        columns = np.stack([self.values, self.log_probs, self.returns - self.values, self.returns])
        for rows in np.split(order, range(size, draws, size)):
            actions = self.actions._make(torch.from_numpy(part.numpy()[rows]) for part in self.actions)
            scalars = torch.from_numpy(columns[:, rows].reshape(4, -1))
            yield RolloutBufferSamples(self.inputs.take(rows), actions, *scalars)


class GroupPPO(PPO):
    """For one-step episodes of an environment with `repeats`. A rollout is one step of it."""

    policy: Any
    rollout_buffer: Any

    def __init__(self, env: IRSVecEnv, *, repeats: int, width: int, **settings: Any) -> None:
        self.repeats = repeats
        policy: Any = ElementPolicy
        network = {"scenario": env.env.scenario, "width": width}
        super().__init__(policy, env, n_steps=1, n_epochs=1, vf_coef=0.0, policy_kwargs=network, **settings)
        self.policy.element_network.calibrate(env.reset())

    def collect_rollouts(self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int) -> bool:
        """Steps the batched environment itself, so the callback gets one `info` of arrays in place of `infos`."""
        callback.on_rollout_start()
        network = self.policy.element_network
        inputs = network.inputs_of(np.asarray(self._last_obs)[:: self.repeats])
        with torch.inference_mode():
            distribution = self.policy.forward(inputs)
            actions = distribution.sample(self.repeats)
            log_probs = distribution.log_prob(actions)
        box = flat_actions(network.codebook, actions.modes.numpy(), actions.levels.numpy())
        self._last_obs, rewards, _, _, info = env.env.step(box.reshape(env.num_envs, -1))
        self.num_timesteps += env.num_envs
        returns = rewards.astype(np.float32).reshape(log_probs.shape)
        # Rates differ between draws by far more than between good actions. No critic removes that as their mean does.
        baseline = np.broadcast_to(returns.mean(axis=1, keepdims=True), returns.shape)
        self.rollout_buffer = Rollout(inputs, actions, log_probs.numpy(), baseline, returns)
        callback.update_locals({"rewards": rewards, "info": info})
        if not callback.on_step():
            return False
        callback.on_rollout_end()
        return True
