"""What the single and the vector environment share."""

import copy
import dataclasses
from typing import Any

import numpy as np

from irs_env._base import InputError, whole
from irs_env._episodes.simulator import FIXED, WEIGHTS, Simulator
from irs_env._system import Channels, Designs, Scenario, Situation


class Simulated:
    """Goes before Gymnasium's base class, whose `reset` it calls to seed `np_random`."""

    _simulator: Simulator
    action_form: str
    blocks: int
    observation_space: Any
    np_random: Any

    def _attach(self, simulator: Simulator) -> None:
        fixed = {name: getattr(simulator, name) for name in FIXED}
        vars(self).update(fixed, **dataclasses.asdict(simulator.penalties), _simulator=simulator)

    def __setattr__(self, name: str, value: Any) -> None:
        """A setting never reads back as a value that is not in force."""
        if "_simulator" in vars(self):
            if name in WEIGHTS:
                self._simulator.penalties = dataclasses.replace(self._simulator.penalties, **{name: value})
            elif name in ("scenario", "channels") or (
                name in (*FIXED, "repeats", "threads", "autoreset_mode") and value != vars(self).get(name, value)
            ):
                raise InputError(f"{name} is fixed once the environment is made; only {', '.join(WEIGHTS)} can be set")
        super().__setattr__(name, value)

    @property
    def scenario(self) -> Scenario:
        """The present episode's, if a function draws them."""
        return self._simulator.scenario

    @property
    def channels(self) -> Channels:
        """The estimates that the next action will be rated on."""
        return self._simulator.links.channels(self.scenario.users)

    @property
    def situation(self) -> Situation | None:
        """The charge and the demand that the next action meets, in a sequential scenario."""
        return copy.deepcopy(self._simulator.situation)

    @property
    def design(self) -> Designs | None:
        """What the episode's last action stood for."""
        return self._simulator.last.decision.designs() if self._simulator.last else None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start new episodes.

        Args:
            seed: Of all later draws.
            options: `{"channels": channels}` plays those instances in place of a draw.

        Returns:
            The observation, and an empty `info`.
        """
        given = self._simulator.given_channels(options)
        super().reset(seed=None if seed is None else whole("seed", seed))  # type: ignore[misc]
        return self._simulator.reset(self.np_random, given).reshape(self.observation_space.shape), {}
