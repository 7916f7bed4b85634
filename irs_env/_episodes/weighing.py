"""`weigh_pulls`, and the Gymnasium wrappers that it makes."""

import functools
import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import AutoresetMode, VectorWrapper
from gymnasium.vector.utils import batch_space

from irs_env._base import InputError
from irs_env._control import PULLS_FORM, Weigher, agent_spaces, warn_of_needs
from irs_env._episodes.single import IRSEnv
from irs_env._episodes.vector import IRSVectorEnv
from irs_env._observing import FEEDBACK, refuse_feedback

_WRAP_FIRST = "call weigh_pulls first, and put other wrappers round its result"


def _spaces_for(env: IRSEnv | IRSVectorEnv) -> tuple[Any, Any]:
    """One environment's, if its settings are those of the task."""
    refuse_feedback(env.scenario, FEEDBACK)
    simulator = env._simulator
    needs = {
        'action_form="joint"': env.action_form != "joint",
        'observation_form="feedback"': simulator.observation_form != FEEDBACK,
        "several steps to an episode, as with blocks=16, correlation=1": env.blocks == 1,
    }
    if missing := [need for need, unmet in needs.items() if unmet]:
        raise InputError(f"weigh_pulls needs an environment with {' and '.join(missing)}")
    if simulator.correlation == 0 and simulator.source is None:
        warnings.warn(
            "with correlation=0 each step has new channels, so no step can build on the last; "
            "pass correlation=1 to revise one design",
            stacklevel=2,
        )
    return agent_spaces(env.scenario, FEEDBACK, PULLS_FORM)


def _begun(weigher: Weigher | None) -> Weigher:
    if weigher is None:
        raise ResetNeeded("call reset() first")
    return weigher


class WeighPulls(gymnasium.Wrapper[np.ndarray, np.ndarray, np.ndarray, Any], RecordConstructorArgs):
    action_form = PULLS_FORM

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        layer, base = env, env.unwrapped
        if not isinstance(base, IRSEnv):
            raise _not_ours(base)
        while isinstance(layer, gymnasium.Wrapper):
            alike = (layer.observation_space, layer.action_space) == (base.observation_space, base.action_space)
            if not alike or isinstance(layer, gymnasium.ObservationWrapper | gymnasium.ActionWrapper):
                raise InputError(f"{env} already has other observations or actions; {_WRAP_FIRST}")
            layer = layer.env
        self.observation_space, self.action_space = _spaces_for(base)
        self._weigher: Weigher | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._weigher = Weigher(self.env.get_wrapper_attr("scenario"), 1)
        return self._weigher.see(observation[None])[0], info

    def step(self, action: np.ndarray) -> tuple[np.ndarray, Any, bool, bool, dict[str, Any]]:
        weigher = _begun(self._weigher)
        played = weigher.act(action, ())
        warn_of_needs(action, self.env.get_wrapper_attr("shield"))
        observation, reward, ended, truncated, info = self.env.step(played)
        return weigher.see(observation[None])[0], reward, ended, truncated, info


class VectorWeighPulls(VectorWrapper):
    action_form = PULLS_FORM
    env: IRSVectorEnv

    def __init__(self, env: IRSVectorEnv) -> None:
        super().__init__(env)
        self.single_observation_space, self.single_action_space = _spaces_for(env)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self.action_space = batch_space(self.single_action_space, env.num_envs)
        self.repeats = env.repeats
        self._weigher: Weigher | None = None
        self._ended = False

    def _begin(self, observations: np.ndarray) -> np.ndarray:
        self._weigher = Weigher(self.env.scenario, self.num_envs)
        self._ended = False
        return self._weigher.see(observations)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self._begin(observations), info

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self._ended:  # This step only restarts the episodes, or is refused.
            observations, *rest = self.env.step(actions)
            return self._begin(observations), *rest  # type: ignore[return-value]
        weigher = _begun(self._weigher)
        played = weigher.act(actions, (self.num_envs,))
        warn_of_needs(actions, self.env.get_attr("shield")[0])
        observations, rewards, ended, truncated, info = self.env.step(played)
        self._ended = bool(ended[0])
        if self._ended and self.env.autoreset_mode is AutoresetMode.SAME_STEP:
            info["final_obs"] = weigher.see(info["final_obs"])
            return self._begin(observations), rewards, ended, truncated, info
        return weigher.see(observations), rewards, ended, truncated, info

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """As `IRSVectorEnv`'s, like `call` and `set_attr`."""
        own = {
            "action_form": self.action_form,
            "observation_space": self.single_observation_space,
            "action_space": self.single_action_space,
        }
        return (own[name],) * self.num_envs if name in own else self.env.get_attr(name)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        if name == "get_wrapper_attr":
            return self.get_attr(*args, **kwargs)
        return self.env.call(name, *args, **kwargs) if callable(getattr(self.env, name, len)) else self.get_attr(name)

    def set_attr(self, name: str, values: Any) -> None:
        self.env.set_attr(name, values)


def _not_ours(env: object) -> InputError:
    if isinstance(env, VectorWeighPulls):
        return InputError("this environment is already behind weigh_pulls")
    if any(hasattr(env, name) for name in ("venv", "single_action_space", "env_method")):
        cure = f"{_WRAP_FIRST}, or have another library's batch made of wrapped single environments"
    else:
        cure = "make one with gymnasium.make or gymnasium.make_vec"
    return InputError(f"weigh_pulls takes an IRSEnv, an IRSVectorEnv or an IRSVecEnv, not {env!r:.200}; {cure}")


@functools.singledispatch
def weighed(env: object) -> Any:
    """`irs_env.sb3` registers its own class."""
    raise _not_ours(env)


weighed.register(gymnasium.Env, WeighPulls)
weighed.register(IRSVectorEnv, VectorWeighPulls)


def weigh_pulls(env: Any) -> Any:
    """Wrap an environment so that stock algorithms can learn it: they weigh the pulls, and do not set each element.

    An element's pull on a receiver's clearance says which reflection would raise that most. The wrapper keeps a complex
    field with an entry for each element, and moves it towards the weighted sum of the pulls. The elements with the
    strongest field reflect along it, and the joint rule aims the beams. On channels that do not fade, an episode's
    first step tries the surface off, and its last plays its best action again. The reward and `info` are unchanged.

    With K users and J eavesdroppers, the observation has 8(K + J) + 20 entries and the action K + J + 16, from −1
    to 1. The manual names them. An agent that acts so has `action_form = "pulls"`; a Stable-Baselines3 model is scored
    as it is.

    Args:
        env: An `IRSEnv`, an `IRSVectorEnv` or an `irs_env.sb3.IRSVecEnv`, with `observation_form="feedback"`,
            `action_form="joint"` and several `blocks`. `blocks=16, correlation=1` gives 16 revisions of one design.

    Returns:
        A Gymnasium wrapper, a vector wrapper or an `IRSVecEnv`, as `env` is.
    """
    return weighed(env)
