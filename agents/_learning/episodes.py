"""Stable-Baselines3's PPO update on whole episodes of a sequential scenario, with a critic."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from agents._element import Seen, counted_modes, seen_in
from agents._learning.algorithm import Rollout
from agents._learning.battery_distribution import BatteryActions
from agents._learning.policy import BatteryPolicy
from irs_env._control import flat_actions
from irs_env._observing import situation_of
from irs_env.sb3 import IRSVecEnv

_GAE_LAMBDA = 0.7  # A block's action shows in the next few rewards; the critic stands for the rest.


def advantages_of(rewards: np.ndarray, values: np.ndarray, discount: float, decay: float) -> np.ndarray:
    """Generalised advantages (blocks, groups, repeats), each less its group's mean.

    A group shares its channels and demand, which no action changes and which sway a return far more than any action.
    """
    errors = rewards - values
    errors[:-1] += discount * values[1:]
    errors -= errors.mean(axis=2, keepdims=True)
    for block in reversed(range(len(errors) - 1)):
        errors[block] += discount * decay * errors[block + 1]
    return errors


class EpisodePPO(PPO):
    """For an environment with `repeats`. A rollout is one episode of each of its copies."""

    policy: Any
    rollout_buffer: Any

    def __init__(self, env: IRSVecEnv, *, repeats: int, width: int, **settings: Any) -> None:
        self.repeats, scenario = repeats, env.env.scenario
        policy: Any = BatteryPolicy
        network = {"scenario": scenario, "width": width}
        settings |= {"n_steps": env.env.blocks, "n_epochs": 2, "gae_lambda": _GAE_LAMBDA, "vf_coef": 0.1}
        super().__init__(policy, env, policy_kwargs=network, **settings)
        draws = np.concatenate([env.reset()[::repeats] for _ in range(8)])
        self.policy.element_network.calibrate(situation_of(draws, scenario.users)[0])

    def collect_rollouts(self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int) -> bool:
        """Steps the batched environment itself, so the callback gets one `info` of arrays in place of `infos`."""
        callback.on_rollout_start()
        network, batch, blocks, steps = self.policy.element_network, env.env, [], []
        for _ in range(batch.blocks):
            blocks.append(seen_in(network, batch.scenario, np.asarray(self._last_obs), self.repeats))
            with torch.inference_mode():
                distribution, values = self.policy.forward(blocks[-1])
                actions = distribution.sample()
                log_probs = distribution.log_prob(actions)
            (counts, levels, order, phases), busy = (part.numpy() for part in actions), distribution.busy.numpy()
            box = flat_actions(network.codebook, counted_modes(busy, order[busy], phases[busy], counts), levels)
            self._last_obs, rewards, _, _, info = batch.step(box.reshape(env.num_envs, -1))
            self.num_timesteps += env.num_envs
            earned = rewards.astype(np.float32).reshape(counts.shape)
            steps.append((log_probs.numpy(), values.numpy(), earned, counts, levels, order, phases))
            callback.update_locals({"rewards": rewards, "info": info})
            if not callback.on_step():
                return False
        log_probs, values, earned, *parts = map(np.concatenate, zip(*steps, strict=True))
        shape = (-1, self.n_envs // self.repeats, self.repeats)
        advantages = advantages_of(earned.reshape(shape), values.reshape(shape), self.gamma, self.gae_lambda)
        actions, returns = BatteryActions(*map(torch.from_numpy, parts)), values + advantages.reshape(values.shape)
        self.rollout_buffer = Rollout(Seen.joined(blocks), actions, log_probs, values, returns)
        callback.on_rollout_end()
        return True
