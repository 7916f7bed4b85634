"""A Stable-Baselines3 `VecEnv` over the batched environment.

`import irs_env` never loads this module, since it brings in torch. It is not in `agents`,
because a script's own `agents/` folder hides that package.
"""

import copy
import time
import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from irs_env._base import InputError
from irs_env._episodes import IRSVectorEnv, ScenarioFunction, weighed
from irs_env._system import Channels, ScenarioLike

__all__ = ["IRSVecEnv"]

_READERS = ("get_wrapper_attr", "has_wrapper_attr", "render", "__str__")  # methods that change nothing


def _rows(columns: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """A plain dict for each row. Copies of one full-sized dict fill much faster than new ones grow."""
    blank = dict.fromkeys(columns)
    rows = [blank.copy() for _ in range(count)]
    for key, column in columns.items():
        values = column.tolist() if isinstance(column, np.ndarray) and column.ndim == 1 else column
        for row, value in zip(rows, values, strict=True):
            row[key] = value
    return rows


def _joined(options: list[dict[str, Any]], env: IRSVectorEnv) -> dict[str, Any]:
    """The batch's reset options, from a dict for each environment."""
    if len(options) != env.num_envs:
        raise InputError(f"set_options takes one dict, or a list of {env.num_envs}, not a list of {len(options)}")
    given = [(entry or {}).get("channels") for entry in options]
    single = [each for each in given if isinstance(each, Channels) and len(each) == 1]
    shapes = {tuple((name, array.shape) for name, array in each.arrays().items()) for each in single}
    if len(single) == env.num_envs and len(shapes) == 1 and env.repeats == 1:
        return {key: value for entry in options for key, value in entry.items()} | {
            "channels": Channels.concatenate(single)
        }
    if all(entry is options[0] or not (entry or options[0]) for entry in options) or env.num_envs == 1:
        return options[0]
    raise InputError(
        "a list of options must give every environment 'channels' of one instance, all of one shape, without repeats; "
        f"or give one dict whose 'channels' hold all {env.num_envs // env.repeats} instances"
    )


class IRSVecEnv(VecEnv):
    """An `IRSVectorEnv`, which it holds as `env`, with the methods of a Stable-Baselines3 `VecEnv`.

    Its spaces, reward and `info` are `IRSEnv`'s. It stands for a `DummyVecEnv` whose environments each have a
    `Monitor`, so the algorithms log, and `evaluate_policy` reports, rewards as they are before any normalisation.

    Args:
        num_envs: The number of environments.
        scenario: As for `IRSEnv`.
        **settings: Any other of `IRSVectorEnv`'s, but `autoreset_mode`.
    """

    def __init__(
        self, num_envs: int = 1, scenario: ScenarioLike | ScenarioFunction = "blocked", **settings: Any
    ) -> None:
        settings.setdefault("autoreset_mode", "SameStep")
        self.env = IRSVectorEnv(num_envs, scenario, **settings)
        if self.env.autoreset_mode is not AutoresetMode.SAME_STEP:
            raise InputError("Stable-Baselines3 restarts episodes in the same step: leave autoreset_mode out")
        self._actions: np.ndarray | None = None
        self._started = time.time()
        self._begin_episodes()
        super().__init__(self.env.num_envs, self.env.single_observation_space, self.env.single_action_space)

    def reset(self) -> np.ndarray:
        seed, options = self._seeds[0], self._options
        self._reset_seeds()
        self._reset_options()
        observation = self.env.reset(seed=seed, options=_joined(options, self.env))[0]
        self._begin_episodes()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, reward, ended, truncated, info = self.env.step(self._actions)
        self._returns += reward
        self._length += 1
        columns = {key: value for key, value in info.items() if not key.startswith(("_", "final_"))}
        columns["TimeLimit.truncated"] = truncated
        if "final_obs" in info:
            length, seconds = self._length, round(time.time() - self._started, 6)
            columns["terminal_observation"] = info["final_obs"]
            columns["episode"] = [{"r": total, "l": length, "t": seconds} for total in self._returns.tolist()]
            self._begin_episodes()
        return observation, reward.astype(np.float32), ended, _rows(columns, self.num_envs)

    def _begin_episodes(self) -> None:
        self._returns, self._length = np.zeros(self.env.num_envs), 0

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._picked(self.env.get_attr(attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        self.env.set_attr(attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name not in _READERS:
            self._require_all(indices)
        if method_name == "reset":
            observations = self.env.reset(*args, **kwargs)[0]
            self._begin_episodes()
            return self._picked([(row, {}) for row in observations], indices)
        if "name" in kwargs:  # It is the first argument of `get_wrapper_attr` and its like, and of `call` too.
            args = (kwargs.pop("name"), *args)
        return self._picked(self.env.call(method_name, *args, **kwargs), indices)

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        # `evaluate_policy` reads the raw rewards in info["episode"] only if it is told of a Monitor.
        return self._picked([issubclass(Monitor, wrapper_class)] * self.num_envs, indices)

    def get_images(self) -> Sequence[np.ndarray | None]:
        warnings.warn("the batched environment does not render; use IRSEnv", stacklevel=2)
        return [None] * self.num_envs

    def _picked(self, values: Sequence[Any], indices: VecEnvIndices) -> list[Any]:
        return [values[index] for index in self._get_indices(indices)]

    def _require_all(self, indices: VecEnvIndices) -> None:
        if len(set(self._picked(range(self.num_envs), indices))) != self.num_envs:
            raise InputError("the batched environment is one object: it cannot change only some indices")


@weighed.register
def _weighed(batch: IRSVecEnv) -> IRSVecEnv:
    """The wrapper goes beneath the adapter, so that each of that one's methods meets it."""
    made = copy.copy(batch)
    made.env = weighed(batch.env)
    made._begin_episodes()
    VecEnv.__init__(made, batch.num_envs, made.env.single_observation_space, made.env.single_action_space)
    made._seeds = list(batch._seeds)
    made._options = list(batch._options)
    return made
