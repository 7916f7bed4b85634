"""SAC and TD3, set up to explore near their own actions.

Wide exploration leaks so much that a critic first learns "less power is better". The actor then saturates at
transmitting nothing, and never returns.
"""

from typing import Any

import numpy as np
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from train._setup import Settings

_REPLAY_SIZE = 20_000  # It is saved in every checkpoint, so it is kept small.
_ACTOR_RATE = 0.02  # of the critic's
_CRITIC_LEAD_STEPS = 4000  # over which the actor's rate rises, so that it first meets a critic that knows something


class _SlowActor(OffPolicyAlgorithm):
    """Stable-Baselines3 has one learning rate for both networks."""

    actor: Any

    def _update_learning_rate(self, optimizers: Any) -> None:
        super()._update_learning_rate(optimizers)
        for group in self.actor.optimizer.param_groups:
            group["lr"] *= _ACTOR_RATE * min(self.num_timesteps / _CRITIC_LEAD_STEPS, 1) ** 4


class _SAC(_SlowActor, SAC):
    pass


class _TD3(_SlowActor, TD3):
    pass


def _shared(settings: Settings) -> dict[str, Any]:
    layers = {"net_arch": [settings.width] * 2}
    return {"buffer_size": max(_REPLAY_SIZE, settings.envs), "learning_starts": 0, "policy_kwargs": layers}


def td3_model(settings: Settings, **common: Any) -> TD3:
    spreads = np.full(common["env"].action_space.shape, settings.first_spread)
    return _TD3("MlpPolicy", action_noise=NormalActionNoise(0 * spreads, spreads), **_shared(settings), **common)


def sac_model(settings: Settings, **common: Any) -> SAC:
    spreads = np.full(common["env"].action_space.shape, settings.first_spread)
    # The default temperature of 1, over hundreds of action entries, outweighs the reward.
    entropy = float(np.sum(np.log(2 * np.pi * spreads**2) + 1) / 2)
    model: Any = _SAC("MlpPolicy", ent_coef="auto_0.0003", target_entropy=entropy, **_shared(settings), **common)
    model.actor.log_std.weight.data.mul_(0.01)
    model.actor.log_std.bias.data.fill_(np.log(settings.first_spread))
    return model
