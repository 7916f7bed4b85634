"""A trained policy as an agent."""

from typing import Any

import numpy as np

from agents._arrays import Tensors
from agents._family import Blueprint
from agents._loading.families import build_actor, family_of
from agents._loading.ranges import StrengthCheck
from irs_env._base import InputError, boolean, whole
from irs_env._control import LOADING, MOST_REVISIONS, PULLS_FORM, agent_spaces, note_needs
from irs_env._observing import FEEDBACK, WHOLE, feedback_parts
from irs_env._system import SIZES, Channels, Designs, Scenario, user_weights


class Trained:
    """Decides deterministically. `training_run` holds the seed, steps and seconds of the run that it came from."""

    def __init__(self, blueprint: Blueprint, scenario: Scenario, weights: Tensors, training: dict[str, Any]) -> None:
        self._blueprint, self._scenario, self._weights, self.training_run = blueprint, scenario, weights, training
        self.shield = boolean("shield", blueprint.shield)
        self._actor = build_actor(blueprint, scenario, weights)
        self._check: StrengthCheck | None = None
        self._rate_scale = 1.0
        self._family = family_of(blueprint)
        self.searches = self._family.searches
        self.signals_a_step = self._family.signals_a_step
        untrained = isinstance(training, dict) and training.get("steps") == 0
        self.learned_from = "nothing" if untrained else self._family.learns_from
        vars(self).update({name: work.default for name, work in self._family.work.items()})

    def _work(self) -> dict[str, int]:
        counts = self._family.work.items()
        return {name: whole(f"the agent's {name}", getattr(self, name), work.least, work.most) for name, work in counts}

    def work_across_deployments(self) -> None:
        vars(self).update({name: work.across for name, work in self._family.work.items() if work.across is not None})

    def watch_channels(self, name: str, trained_on: int) -> None:
        """From now on, warn of channels unlike those of its training with `trained_on` elements, if it can tell."""
        if StrengthCheck.can_read(self._weights):
            self._check = StrengthCheck(name, self._scenario, self._weights, trained_on)

    def count_rates_as_trained(self, top_weight: float) -> None:
        """From now on, show it the sum-rate in the units of its training, whatever the scale of the users' weights."""
        top = user_weights(self._scenario).max()
        self._rate_scale = float(top_weight / top) if top else 1.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, as for a worker process, builds its own network."""
        kept = ("shield", "revisions", "_check", "_rate_scale", LOADING, *self._family.work)
        state = {name: value for name, value in vars(self).items() if name in kept}
        return type(self), (self._blueprint, self._scenario, self._weights, self.training_run), state


class TrainedAgent(Trained):
    """Maps observations to actions."""

    def __init__(self, blueprint: Blueprint, scenario: Scenario, weights: Tensors, training: dict[str, Any]) -> None:
        super().__init__(blueprint, scenario, weights, training)
        self.action_form, self.observation_form = blueprint.action_form, blueprint.observation_form
        self._shape = agent_spaces(scenario, self.observation_form, self.action_form)[0].shape
        if self.observation_form == FEEDBACK:
            self.revisions = whole("revisions", blueprint.revisions, 1, MOST_REVISIONS)

    def reset(self) -> None:
        """Abandons the episodes under way, if the policy remembers them."""
        if hasattr(self._actor, "reset"):
            self._actor.reset()

    def _in_own_units(self, observations: np.ndarray) -> np.ndarray:
        if self.observation_form != FEEDBACK or self.action_form == PULLS_FORM or self._rate_scale == 1:
            return observations
        scaled = np.array(observations)
        totals = feedback_parts(scaled, self._scenario.users + self._scenario.eavesdroppers).whole
        totals[:, WHOLE.sum_rate] = np.log1p(self._rate_scale * np.expm1(totals[:, WHOLE.sum_rate], dtype=float))
        return scaled

    def act(self, observation: np.ndarray) -> np.ndarray:
        """Takes one observation or a batch."""
        if isinstance(observation, Channels | Designs):
            raise InputError(f"this policy takes observations, not {type(observation).__name__}; see irs_env.observe")
        if np.shape(observation)[-1:] != self._shape or np.ndim(observation) > 2:
            raise InputError(f"this policy takes observations of shape {self._shape}, not {np.shape(observation)}")
        if self._check:
            self._check(np.atleast_2d(observation))
        actions = self._actor(self._in_own_units(np.atleast_2d(observation)), **self._work())
        if len(actions):
            note_needs(actions[-1], self.shield)
        return actions[0] if np.ndim(observation) == 1 else actions


class TrainedDesigner(Trained):
    """Maps channels to designs. An observation is too coarse for a design on the edge of its constraints."""

    def design(self, channels: Channels) -> Designs:
        """Takes any number of instances."""
        if not isinstance(channels, Channels):
            raise InputError(f"this policy takes irs_env.Channels, not {type(channels).__name__}")
        sizes = channels.sizes
        for axis in SIZES:
            if sizes[axis] != (wanted := getattr(self._scenario, axis)):
                raise InputError(f"this policy was loaded for {wanted} {axis}, but the channels have {sizes[axis]}")
        return self._actor(channels, **self._work())


def trained(blueprint: Blueprint, scenario: Scenario, weights: Tensors, training: dict[str, Any]) -> Trained:
    return (TrainedDesigner if family_of(blueprint).designs else TrainedAgent)(blueprint, scenario, weights, training)
