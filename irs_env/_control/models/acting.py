"""A Stable-Baselines3 model as an agent. Whoever holds a model has loaded that library; nobody else pays for it."""

import re
import sys
import warnings
from typing import Any

import gymnasium
import numpy as np

from irs_env._base import InputError
from irs_env._control.loading import differences
from irs_env._control.models.statistics import HOW_TO_LOAD, check_statistics
from irs_env._control.models.wrappers import OWN_AGENT, Replay, is_replayed
from irs_env._control.pulls import PULLS_FORM, agent_spaces
from irs_env._system import Scenario

# The libraries' wrappers that leave observations and actions as they are, and what an agent's forms stand for.
_NEUTRAL = {
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder", "Monitor", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit"),
    *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "NormalizeReward", "TransformReward", "ClipReward"),
    *("PatchedTimeLimit", "IRSEnv", "WeighPulls"),
}
_LIBRARIES = ("gymnasium.", "stable_baselines3.", "rl_zoo3.", "irs_env.")


def is_model(agent: object) -> bool:
    module = sys.modules.get("stable_baselines3.common.base_class")
    return module is not None and isinstance(agent, module.BaseAlgorithm)


def _peeled(env: Any, kind: type, inner: str) -> tuple[list[Any], Any]:
    """The wrappers of this kind round `env`, innermost first, and what they wrap."""
    wrappers: list[Any] = []
    while isinstance(env, kind):
        wrappers.insert(0, env)
        env = getattr(env, inner)
    return wrappers, env


def _is_neutral(wrapper: Any) -> bool:
    kind = type(wrapper)
    known = kind.__name__ in _NEUTRAL and kind.__module__.startswith(_LIBRARIES)
    return known or isinstance(wrapper, gymnasium.RewardWrapper)


def _is_altered(env: Any) -> bool:
    """Whether a user's subclass of an environment has a step or a reset of its own, and so acts as a wrapper."""
    methods = (getattr(type(env), name, None) for name in ("reset", "step", "step_async", "step_wait"))
    return any(method and not method.__module__.startswith(_LIBRARIES) for method in methods)


def _names_in(batch: Any) -> list[list[str]]:
    """For each environment, its wrappers that are not neutral. Only text can safely come from another process."""
    nested = (re.findall(r"<(\w+)(?=<| instance>)", text) for text in batch.env_method("__str__"))
    return [[name for name in names if name not in _NEUTRAL] for names in nested]


def _spaces(env: Any) -> tuple[Any, Any]:
    return env.observation_space, env.action_space


def _other_spaces(name: str) -> InputError:
    return InputError(f"the model's wrapper {name} changes the spaces in a way that is not known here; {OWN_AGENT}")


def _warn(what: str) -> None:
    warnings.warn(f"{what}; if that changes observations or actions, {OWN_AGENT}", stacklevel=2)


class ModelAgent:
    """Takes the model's deterministic action, through the forms, the shield and the wrappers of its own environment.

    One that learned from feedback gets as many revisions as its episodes had steps.
    A recurrent policy's state, and the wrappers', runs from one `act` to the next until `reset`.
    """

    def __init__(self, model: Any, scenario: Scenario) -> None:
        self.model, env = model, model.get_env()
        if env is None:
            raise InputError(f"the model has no environment to take its forms and normalisation from: {HOW_TO_LOAD}")
        if not env.has_attr("observation_form"):
            raise InputError(f"the model's environment is not one of irs_env's; {OWN_AGENT}")
        self.action_form, self.observation_form, self.shield, trained = (
            env.get_attr(name, 0)[0] for name in ("action_form", "observation_form", "shield", "scenario")
        )
        if self.observation_form == "feedback":
            self.revisions = env.get_attr("blocks", 0)[0]
        self._spaces = agent_spaces(scenario, self.observation_form, self.action_form)
        self._check_sizes(trained)
        if changed := differences(trained, scenario):  # No refusal, since it may have learned on others too.
            warnings.warn(f"the model's environment has another scenario: {changed:.300}", stacklevel=2)

        self._replay: Replay | None = None
        self._normalisers: list[Any] = []
        self._passed_over: list[str] = []
        self._state: Any = None
        self._take_wrappers(env)

    def _take_wrappers(self, env: Any) -> None:
        """Goes from the environment outwards, keeping in `_spaces` what the wrappers taken so far present."""
        from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecNormalize

        outer, batch = _peeled(env, VecEnvWrapper, "venv")
        first, *others = _names_in(batch)
        if unlike := [names for names in others if names != first]:
            _warn(f"the model runs with its first environment's wrappers, {first}, and another has {unlike[0]}")
        inner, base = _peeled(batch.envs[0] if isinstance(batch, DummyVecEnv) else batch, gymnasium.Wrapper, "env")
        check_statistics(self.model, [*inner, *outer])
        if _is_altered(base):
            self._pass_over(type(base).__name__, base, compare=self.action_form != PULLS_FORM or not inner)
        while inner and self.action_form == PULLS_FORM and getattr(base, "action_form", None) != PULLS_FORM:
            base = inner.pop(0)  # The form stands for `weigh_pulls`, which lets no wrapper beneath it change a space.
            if not _is_neutral(base):
                self._pass_over(type(base).__name__, base, compare=False)
        if isinstance(batch, DummyVecEnv):
            self._replay = Replay(inner, base)
        elif first:
            if any(batch.env_is_wrapped(gymnasium.ObservationWrapper) + batch.env_is_wrapped(gymnasium.ActionWrapper)):
                raise InputError(
                    f"the model's wrappers ({', '.join(first)}) are in another process: use DummyVecEnv, or {OWN_AGENT}"
                )
            self._pass_over(" or ".join(first), batch)
        for wrapper in (*inner, *outer):
            if isinstance(wrapper, VecNormalize):
                self._normalisers.append(wrapper)
            elif is_replayed(wrapper):
                self._spaces = _spaces(wrapper)
            elif not _is_neutral(wrapper):
                self._pass_over(type(wrapper).__name__, wrapper)

    def _pass_over(self, name: str, wrapper: Any, *, compare: bool = True) -> None:
        # Its neighbour's spaces are no guide, since some wrappers write their own into the one that they wrap.
        if compare and _spaces(wrapper) != self._spaces:
            raise _other_spaces(name)
        _warn(f"the model runs without its wrapper {name}")
        self._passed_over.append(name)

    def _check_sizes(self, trained: Scenario) -> None:
        own = agent_spaces(trained, self.observation_form, self.action_form)
        for name, learned, needed in zip(("observation_space", "action_space"), own, self._spaces, strict=True):
            if learned != needed:
                raise InputError(f"the model's {name} is {learned}, but this scenario's is {needed}")

    def reset(self) -> None:
        self._state = None
        if self._replay:
            self._replay.restart()

    def act(self, observation: np.ndarray) -> Any:
        if self._replay:
            observation = self._replay.observation(observation)
        for normaliser in self._normalisers:
            observation = normaliser.normalize_obs(observation)
        if isinstance(observation, np.ndarray) and observation.shape != self.model.observation_space.shape:
            raise _other_spaces(" or ".join(self._passed_over))
        starts = np.array([self._state is None])
        action, self._state = self.model.predict(observation, self._state, starts, deterministic=True)
        return self._replay.action(action) if self._replay else action
