"""Whether a model's environment normalises observations as it did while the model learned."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from irs_env._base import InputError

HOW_TO_LOAD = (
    "load it with its environment, as in PPO.load(path, env=env), and first restore any normalisation "
    "with env = VecNormalize.load(statistics, env), or by setting the wrapper's obs_rms"
)
_SEEN_SHARE = 0.5  # Statistics that were saved a little before the model still serve it.


def _check_seen(wrapper: Any, steps: float, *, updating: bool) -> None:
    """A wrapper that was in place for the model's last `steps` has counted at least as many observations."""
    name, held = type(wrapper).__name__, wrapper.obs_rms
    for statistics in held.values() if isinstance(held, Mapping) else [held]:
        fresh = not np.any(statistics.mean) and np.all(statistics.var == 1)
        if not fresh and not 1 <= statistics.count < _SEEN_SHARE * steps:  # With no count, they were set by hand.
            continue
        problem = f"the model's {name} has seen {int(statistics.count):,} observations"
        if steps and (fresh or updating):
            raise InputError(f"{problem}, too few to be the one that it learned with: {HOW_TO_LOAD}")
        warnings.warn(f"{problem}; if the model learned with other statistics, {HOW_TO_LOAD}", stacklevel=2)


def check_statistics(model: Any, wrappers: Sequence[Any]) -> None:
    """`wrappers` are all those of its environment."""
    from stable_baselines3.common.vec_env import VecNormalize

    normalisers = [wrapper for wrapper in wrappers if isinstance(wrapper, VecNormalize)]
    active = [normaliser for normaliser in normalisers if normaliser.norm_obs]
    steps = model.num_timesteps - model._num_timesteps_at_start
    if steps and not hasattr(model, "replay_buffer"):
        # An on-policy model keeps an original observation, in its zip too, only if it learned under VecNormalize.
        learned_with = model._last_original_obs is not None
        if learned_with and not normalisers:
            raise InputError(f"the model learned under VecNormalize, which its environment now lacks: {HOW_TO_LOAD}")
        if active and not learned_with:
            raise InputError("the model learned without VecNormalize, which its environment now has: leave it out")
    for normaliser in active:
        _check_seen(normaliser, steps, updating=normaliser.training)
    for wrapper in wrappers:
        if isinstance(wrapper, gymnasium.wrappers.NormalizeObservation):  # Each environment had its own.
            own_steps = steps / np.size(model._last_episode_starts)
            _check_seen(wrapper, own_steps, updating=wrapper.update_running_mean)
