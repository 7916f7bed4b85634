"""Stable-Baselines3's PPO update, on episodes in which the policy revises one design. Gradients are torch's own."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BaseModel
from stable_baselines3.common.type_aliases import RolloutBufferSamples, Schedule
from torch import Tensor, nn

from agents._feedback import (
    Odds,
    actions_of,
    actor_shapes,
    choices,
    critic_shapes,
    drawn_options,
    final_rate,
    first_weights,
)
from irs_env import IRSVectorEnv
from irs_env._system import Scenario
from irs_env.sb3 import IRSVecEnv

_LEAST_SPREAD = 0.02  # bit/s/Hz; smaller differences between tries are not worth magnifying


class _Steps(NamedTuple):
    """Steps in one scenario, a row for each."""

    observations: np.ndarray
    options: np.ndarray
    levels: np.ndarray
    values: np.ndarray
    log_probs: np.ndarray
    advantages: np.ndarray
    returns: np.ndarray


_Part = tuple[Scenario, _Steps]


@dataclass(frozen=True)
class _Rollout:
    """What PPO's update reads of a buffer. Scenarios may differ in size, so a minibatch is a list of parts."""

    parts: Sequence[_Part]

    @property
    def values(self) -> np.ndarray:
        return np.concatenate([steps.values for _, steps in self.parts])

    @property
    def returns(self) -> np.ndarray:
        return np.concatenate([steps.returns for _, steps in self.parts])

    def get(self, batch_size: int) -> Iterator[RolloutBufferSamples]:
        count = math.ceil(len(self.values) / batch_size)
        orders = [np.array_split(np.random.permutation(len(steps.values)), count) for _, steps in self.parts]
        for chosen in zip(*orders, strict=True):
            batch: Any = [
                (scenario, _Steps(*(column[rows] for column in steps)))
                for (scenario, steps), rows in zip(self.parts, chosen, strict=True)
                if len(rows)
            ]
            metrics = np.concatenate([steps[3:] for _, steps in batch], axis=1, dtype=np.float32)
            yield RolloutBufferSamples(batch, batch, *torch.from_numpy(metrics))


class FeedbackPolicy(BaseModel):
    """The actor's and the critic's weights. `spread` is the deviation of the levels, which the trainer sets."""

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        *,
        width: int,
        use_sde: bool,
    ) -> None:
        super().__init__(observation_space, action_space)
        rng = np.random.default_rng(np.random.randint(2**31))
        # The parameters share the arrays' memory, so rollouts can run in NumPy, which is quicker at these sizes.
        self.arrays = first_weights(actor_shapes(width) | critic_shapes(width), rng)
        self._tensors = {name: nn.Parameter(torch.from_numpy(array)) for name, array in self.arrays.items()}
        self.tensors = nn.ParameterList(self._tensors.values())
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), betas=(0.9, 0.99), fused=True)
        self.spread = 0.1

    def log_prob(self, odds: Odds, options: np.ndarray, levels: np.ndarray) -> Tensor:
        """Less a constant."""
        of_options = torch.as_tensor(odds.logits).log_softmax(1).gather(1, torch.from_numpy(options)[:, None])
        deviations = (torch.from_numpy(levels) - torch.as_tensor(odds.levels)) / self.spread
        return of_options.sum((1, 2)) - deviations.square().sum(1) / 2

    def evaluate_actions(self, batch: Sequence[_Part], _: object) -> tuple[Tensor, Tensor, None]:
        values, log_probs = [], []
        for scenario, steps in batch:
            odds = choices(torch, self._tensors, scenario, steps.observations)
            log_probs.append(self.log_prob(odds, steps.options, steps.levels))
            values.append(final_rate(torch, self._tensors, scenario, steps.observations))
        return torch.cat(values), torch.cat(log_probs), None


class FeedbackPPO(PPO):
    """A rollout is one episode in each of the batches that `batches` makes from a generator.

    The environment rewards each improvement, so what an action leads to is the last design's reward, less the present
    one's. The critic predicts the first of those, and the advantages are the usual λ-weighted sums of its changes.
    """

    policy: Any
    rollout_buffer: Any
    added_priority = 0.0  # on every user's level, as it is played; the trainer sets it

    def __init__(
        self,
        env: IRSVecEnv,
        batches: Callable[[np.random.Generator], Sequence[IRSVectorEnv]],
        *,
        width: int,
        **settings: Any,
    ) -> None:
        self._batches = batches
        policy: Any = FeedbackPolicy
        # The library's own buffer is never filled, but it warns unless that would hold whole minibatches.
        update = {"n_steps": settings["batch_size"], "n_epochs": 2, "vf_coef": 0.05, "max_grad_norm": 10}
        super().__init__(policy, env, policy_kwargs={"width": width}, **update | settings)

    def _advantages(self, values: np.ndarray, last_rewards: np.ndarray) -> np.ndarray:
        """`values` is (steps, envs)."""
        advantages = np.diff(values, axis=0, append=last_rewards[None])
        for step in reversed(range(len(values) - 1)):
            advantages[step] += self.gae_lambda * advantages[step + 1]
        return advantages

    def _play(self, env: IRSVectorEnv, rng: np.random.Generator, callback: BaseCallback) -> _Part:
        observations, policy = env.reset(seed=int(rng.integers(2**63)))[0], self.policy
        scenario, rows, total = env.scenario, [], np.zeros(env.num_envs)
        for _ in range(env.blocks):
            odds = choices(np, policy.arrays, scenario, observations)
            options = drawn_options(odds.logits, rng.random((env.num_envs, scenario.elements), np.float32))
            levels = odds.levels + policy.spread * rng.standard_normal(odds.levels.shape, np.float32)
            rows.append((observations, options, levels, policy.log_prob(odds, options, levels).numpy()))
            played = levels + self.added_priority * (np.arange(levels.shape[1]) < scenario.users)
            observations, rewards, _, _, info = env.step(actions_of(scenario, options, played))
            total += rewards
        self.num_timesteps += env.num_envs * env.blocks
        callback.update_locals({"rewards": total, "info": info})
        callback.on_step()

        seen, options, levels, log_probs = map(np.concatenate, zip(*rows, strict=True))
        values = final_rate(np, policy.arrays, scenario, seen)
        advantages = self._advantages(values.reshape(env.blocks, -1), total)
        # What the tries on one draw have in common is the draw's doing. Each draw counts alike, whatever its rates.
        tries = advantages.reshape(env.blocks, -1, env.repeats)
        compared = tries - tries.mean(axis=2, keepdims=True)
        compared /= compared.std(axis=(0, 2), keepdims=True) + _LEAST_SPREAD
        return scenario, _Steps(seen, options, levels, values, log_probs, compared.ravel(), values + advantages.ravel())

    def collect_rollouts(self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int) -> bool:
        """The callback gets each episode's total reward, and its last step's `info` as arrays."""
        callback.on_rollout_start()
        rng = np.random.default_rng(np.random.randint(2**31))
        self.rollout_buffer = _Rollout([self._play(batch, rng, callback) for batch in self._batches(rng)])
        callback.on_rollout_end()
        return True
