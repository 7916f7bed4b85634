"""Running a model's Gymnasium wrappers on given observations, so that their state follows each episode."""

import copy
from collections.abc import Sequence
from typing import Any, NoReturn

import gymnasium
import numpy as np

from irs_env._base import InputError

OWN_AGENT = "pass an object whose act(observation) does the same and calls model.predict"
# What an environment knows about its own episode. The training environment's would be stale.
_EPISODE_STATE = ("channels", "situation", "design")


class _Withheld(Exception):
    """A wrapper asked for something that an agent is not shown."""


class _Info(dict[str, Any]):
    """Takes a wrapper's own entries, and has none of the environment's."""

    def __missing__(self, key: str) -> NoReturn:
        raise _Withheld(f"info[{key!r}]")

    def get(self, key: str, default: Any = None) -> Any:
        return self[key]


class _StandIn(gymnasium.Env[Any, Any]):
    """Takes the environment's place beneath the wrappers. It shows the observation that it was handed."""

    def __init__(self, env: Any) -> None:
        self._env = env.unwrapped
        self.spec = env.spec
        self.observation_space, self.action_space = env.observation_space, env.action_space
        self.np_random = np.random.default_rng(0)
        self.shown: Any = None
        self.received: Any = None
        self.ended = False

    def __getattr__(self, name: str) -> Any:
        if name in _EPISODE_STATE:
            raise _Withheld(f"the environment's {name}")
        return getattr(object.__getattribute__(self, "_env"), name)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        return self.shown, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.received = action
        return self.shown, np.nan, self.ended, False, _Info()  # NaN shows in whatever is made of the reward.


def is_replayed(wrapper: Any) -> bool:
    return isinstance(wrapper, gymnasium.ObservationWrapper | gymnasium.ActionWrapper)


def _flat(value: Any) -> np.ndarray:
    """The numbers in an observation or an action of any space."""
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else None
    return np.ravel(value) if parts is None else np.concatenate([_flat(part) for part in parts])


class Replay:
    """Each episode gets fresh copies of the observation and action wrappers, so it leaves no trace in them."""

    def __init__(self, wrappers: Sequence[Any], env: Any) -> None:
        """`wrappers` are all those round `env`, innermost first."""
        self._wrappers, self._env, self._stand_in = wrappers, env, _StandIn(env)
        self._names = ", ".join(type(wrapper).__name__ for wrapper in wrappers if is_replayed(wrapper))
        self._copies: list[Any] = []
        self._last: tuple[Any, Any] | None = None  # action, as the model chose it and as it was played
        self.restart()

    def restart(self) -> None:
        if self._last:  # An episode of one block has no other step in which to check the wrappers.
            self._stand_in.ended = True
            self.observation(self._stand_in.shown)
        self._copies, self._last, self._stand_in.ended = [self._stand_in], None, False
        replaced: dict[int, Any] = {id(self._env): self._stand_in}
        for wrapper in self._wrappers:
            if is_replayed(wrapper):
                self._copies.append(self._copy(wrapper, replaced))
            replaced[id(wrapper)] = self._copies[-1]

    def _copy(self, wrapper: Any, replaced: dict[int, Any]) -> Any:
        try:
            made = copy.deepcopy(wrapper, replaced)
        except TypeError:  # It holds something like an open file, which the copy then shares.
            made = copy.copy(wrapper)
            made.env = self._copies[-1]
        if isinstance(made, gymnasium.wrappers.NormalizeObservation):
            made.update_running_mean = False
        return made

    def _refuse(self, what: str) -> NoReturn:
        raise InputError(f"the model's wrappers ({self._names}) {what}; {OWN_AGENT}") from None

    def observation(self, observation: np.ndarray) -> Any:
        """What the model sees of the episode's next observation."""
        if not self._names:
            return observation
        self._stand_in.shown, outermost = observation, self._copies[-1]
        try:
            seen = (outermost.step(self._last[0]) if self._last else outermost.reset())[0]
        except _Withheld as error:
            if self._stand_in.ended:  # No action follows from it.
                return None
            self._refuse(f"read {error}, which an agent is not shown")
        if self._last and not np.array_equal(_flat(self._stand_in.received), _flat(self._last[1])):
            self._refuse("change actions in step(), and not only in action()")
        if not self._stand_in.ended and np.isnan(_flat(seen)).any():
            self._refuse("give NaN, as they do if they read the reward, which an agent is not shown")
        return seen

    def action(self, chosen: Any) -> Any:
        """What the environment gets of the model's action."""
        action = chosen
        for wrapper in reversed(self._copies):
            if isinstance(wrapper, gymnasium.ActionWrapper):
                try:
                    action = type(wrapper).action(wrapper, action)
                except _Withheld as error:
                    self._refuse(f"read {error}, which an agent is not shown")
                # The step that brings the next observation passes this way too, and must not change the state again.
                vars(wrapper)["action"] = lambda _, made=action: made
        self._last = chosen, action
        return action
