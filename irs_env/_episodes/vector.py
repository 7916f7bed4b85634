"""The natively batched environment."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from irs_env._base import LIMITS, InputError, known_keys, unknown, whole
from irs_env._episodes.simulated import Simulated
from irs_env._episodes.simulator import WEIGHTS, Simulator
from irs_env._episodes.sources import ScenarioFunction
from irs_env._episodes.threads import MAX_THREADS
from irs_env._system import ScenarioLike

_SEPARATE = "use gymnasium.make_vec(..., vectorization_mode='sync')"


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """The default warns where Gymnasium is old enough to miscount it. Its name, as text, does not."""
    if mode is AutoresetMode.SAME_STEP and tuple(map(int, gymnasium.__version__.split(".")[:2])) < (1, 4):
        warnings.warn(
            f"episodes restart in the same step, but Gymnasium {gymnasium.__version__}'s RecordEpisodeStatistics "
            "and RLlib assume the next, and would drop each episode's first step; pass "
            "autoreset_mode='NextStep' for them, or else the text 'SameStep'",
            stacklevel=3,
        )
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown("autoreset mode", mode, [known.value for known in AutoresetMode]) from None


def _one_seed(seed: Any, count: int) -> Any:
    """Gymnasium defines the seed s as the list s, s + 1, ..., so that list is taken too."""
    if not isinstance(seed, list | tuple | range | np.ndarray):
        return seed
    seeds = np.ravel(seed).tolist()
    if seeds == [None] * count or (
        seeds and isinstance(seeds[0], int) and seeds == [seeds[0] + i for i in range(count)]
    ):
        return seeds[0]
    raise InputError(f"one generator feeds the whole batch, so give one seed; for a seed each, {_SEPARATE}")


def _without_mask(options: Mapping[str, Any] | None, count: int) -> dict[str, Any]:
    rest = known_keys("reset option", {} if options is None else options, ("channels", "reset_mask"))
    if "reset_mask" in rest:
        mask = np.asarray(rest.pop("reset_mask"))
        if mask.dtype != bool or mask.shape != (count,):
            raise InputError(f"reset_mask must be booleans of shape {(count,)}, not {mask.dtype} of shape {mask.shape}")
        if not mask.all():
            raise InputError(f"the episodes end together, so reset_mask must be all true; to reset some, {_SEPARATE}")
    return rest


def _set_wrapper_attr(env: "IRSVectorEnv", name: str, value: Any, *, force: bool = True) -> tuple[bool, ...]:
    present = force or hasattr(env, name)
    if present:
        env.set_attr(name, value)
    return (present,) * env.num_envs


# A single environment's methods for reaching beneath its wrappers, as a batch answers them.
_BENEATH_WRAPPERS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "get_wrapper_attr": lambda env, name: env.get_attr(name),
    "has_wrapper_attr": lambda env, name: (hasattr(env, name),) * env.num_envs,
    "set_wrapper_attr": _set_wrapper_attr,
}


class IRSVectorEnv(Simulated, VectorEnv[np.ndarray, Any, np.ndarray]):
    """A batch of `IRSEnv` that is stepped in one call, and so many times faster. `gymnasium.make_vec` gives one.

    Its spaces, reward and `info` are `IRSEnv`'s, with a first axis of `num_envs`. The episodes end together. One
    generator feeds them all, so runs with adjacent seeds share no draws.

    Args:
        num_envs: The number of environments.
        scenario: As for `IRSEnv`. A function is called once at each restart, for the whole batch.
        repeats: How many neighbours see the same channels, for algorithms that compare actions on one instance.
        threads: How many share each step's work. Their number changes no result.
        render_mode: None. Only `IRSEnv` renders.
        autoreset_mode: "SameStep" restarts episodes in their last step, and puts the last observations in
            `info["final_obs"]`. With "NextStep", the step after only restarts them. With "Disabled", you reset.
        **settings: Any other of `IRSEnv`'s.
    """

    metadata = {"autoreset_mode": AutoresetMode.SAME_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | ScenarioFunction = "blocked",
        *,
        repeats: int = 1,
        threads: int = 1,
        render_mode: None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        **settings: Any,
    ) -> None:
        self.num_envs = whole("num_envs", num_envs, 1, LIMITS["instances"])
        self.repeats = whole("repeats", repeats, 1)
        self.threads = whole("threads", threads, 1, MAX_THREADS)
        if self.num_envs % self.repeats:
            raise InputError(f"repeats ({repeats}) must divide num_envs ({num_envs})")
        if render_mode is not None:
            raise InputError("the vector environment does not render; use IRSEnv")
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._awaits_reset = False
        self._attach(Simulator(scenario, self.num_envs // self.repeats, self.repeats, self.threads, **settings))
        self.single_action_space = self._simulator.action_space
        self.single_observation_space = self._simulator.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict[str, Any]]:
        """Start all episodes again.

        Args:
            seed: One for the whole batch.
            options: `{"channels": channels}` plays `num_envs // repeats` given instances.

        Returns:
            The observations (num_envs, size), and an empty `info`.
        """
        first = super().reset(seed=_one_seed(seed, self.num_envs), options=_without_mask(options, self.num_envs))
        self._awaits_reset = False
        return first

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Play one block in each environment.

        Args:
            actions: From `action_space`, with a row for each.

        Returns:
            The observations, then the rewards, `terminated` and `truncated`, each (num_envs,), and an `info` of arrays.
        """
        if self._awaits_reset:
            return self._restart()
        simulator = self._simulator
        reward, ended, values = simulator.step(self.np_random, actions, (self.num_envs,))
        info = self._with_masks(values)
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = self._with_masks({key: value.copy() for key, value in values.items()})
            info |= self._with_masks({"final_obs": simulator.observation, "final_info": final})
            observation = simulator.reset(self.np_random)
        else:
            observation, self._awaits_reset = simulator.observation, ended
        return observation, reward, np.full(self.num_envs, ended), np.zeros(self.num_envs, bool), info

    def render(self) -> Any:
        """A batch has no picture, so this gives None."""
        return None

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute, as each environment would have it if it were an `IRSEnv`.

        Args:
            name: Such as "scenario" or "channels".

        Returns:
            A value for each environment.
        """
        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        value = getattr(self, name)
        if name in ("channels", "design") and value is not None:
            return tuple(value[env] for env in range(self.num_envs))
        if name == "situation" and value is not None:
            return tuple(value.take(slice(env, env + 1)) for env in range(self.num_envs))
        return (value,) * self.num_envs

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Run a method once for the whole batch, or else read an attribute.

        Args:
            name: The method's.
            *args: Its arguments.
            **kwargs: Its keywords.

        Returns:
            The result, once for each environment.
        """
        if name in ("reset", "step"):
            raise InputError(f"the environments {name} together: use the batch's own {name}()")
        if name in _BENEATH_WRAPPERS:
            return _BENEATH_WRAPPERS[name](self, *args, **kwargs)
        values = self.get_attr(name)
        return (values[0](*args, **kwargs),) * self.num_envs if callable(values[0]) else values

    def set_attr(self, name: str, values: Any) -> None:
        """Set one of the reward's weights.

        Args:
            name: "leakage_penalty", "energy_penalty" or "violation_penalty".
            values: One number, or that number for each environment.
        """
        if name not in WEIGHTS:
            raise InputError(f"cannot set {name!r}: only {', '.join(WEIGHTS)} can change after construction")
        if isinstance(values, list | tuple | np.ndarray):
            listed = np.ravel(np.asarray(values, object)).tolist()
            if listed != listed[:1] * self.num_envs or not listed:
                raise InputError(f"give one {name}, or {self.num_envs} equal ones; for one each, {_SEPARATE}")
            values = listed[0]
        setattr(self, name, values)

    def _restart(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded("the episodes have ended and autoreset is disabled: call reset()")
        observation, info = self.reset()
        return observation, np.zeros(self.num_envs), np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool), info

    def _with_masks(self, values: dict[str, Any]) -> dict[str, Any]:
        masks = np.ones((len(values), self.num_envs), bool)
        return values | {f"_{key}": mask for key, mask in zip(values, masks, strict=True)}
