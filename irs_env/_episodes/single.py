"""The Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

from irs_env._base import choice, drop_unknown_backend
from irs_env._episodes.simulated import Simulated
from irs_env._episodes.simulator import SETTINGS, Simulator
from irs_env._episodes.sources import ScenarioFunction
from irs_env._system import ScenarioLike, positions


def _holds_settings(given: Mapping[str, Any]) -> bool:
    """RLlib hands a class all of its settings as one dict, of a kind that has a `worker_index` even when empty."""
    names = ("scenario", "render_mode", *SETTINGS)
    return hasattr(given, "worker_index") or any(name in given for name in names)


class IRSEnv(Simulated, gymnasium.Env[np.ndarray, Any]):
    """The robust, secure, self-powered IRS downlink. A step is one fading block.

    With N elements, K users, J eavesdroppers and M antennas (docs/environment.md has every entry):

    | `action_form` | Space | Content |
    |---|---|---|
    | "box" | Box(3N + K+J+2) | (mode, cos, sin) for each element, then the split's levels |
    | "hybrid" | Dict | "mode" (1 reflects), "phase" (an index, or radians if continuous), "split" |
    | "discrete" | MultiDiscrete | 0 to harvest or 1 + a phase index, then levels in steps of 0.5 dB |
    | "beams" | Box(3N + 2M(K+M)) | elements as "box", then free beams and noise; see `encode` |
    | "joint" | Box(3N + K+2J+3) | elements as "box", then levels that steer the joint rule; zeros are a good choice |

    The split has a level for each user's beam, each eavesdropper's noise beam, the energy beam and unused
    power. Levels span 60 dB over [−1, 1], and −1 is off. Levels and beams outside their box are clipped.
    An action that is misshapen, not finite or not a valid index raises `InputError` and changes nothing.

        reward = worst-case sum-rate in bit/s/Hz
                 − leakage_penalty · Σ users' worst leakage excess in bits
                 − energy_penalty · the energy shortfall in elements' worth of power
                 − violation_penalty, if the design is infeasible

    Settings, as keywords or all in one dict:
        scenario: a preset's name, a TOML file or a `Scenario`. Or a function `(generator) -> scenario`, which each
            reset calls; what it returns must keep the spaces as they are.
        action_form: "joint" if the scenario blocks the eavesdroppers' direct links, as `shadowed` does; else "box".
        observation_form: "features" (see `unpack`), "raw" for the scaled estimates, or "feedback" for a description of
            the agent's last design (docs/revisions.md). With "feedback" on channels that do not fade, each step revises
            one design, and its reward is the gain on the step before: the episode's return is the last design's reward.
        shield: False. If true, each action is first repaired into a feasible design, so the reward is its sum-rate.
        leakage_penalty, energy_penalty, violation_penalty: 2, 1 and 2. These alone can be set later, as attributes.
        blocks: steps in an episode, 1. The last one is `terminated`.
        correlation: of the scattered fading between blocks, from 0 (the default) to 1 (static).
        channels: `Channels` or a file. Each episode then takes one of its instances in place of a draw.
            Or a function `(generator, count) -> Channels`, which then draws each episode's instance.

    A sequential scenario (docs/battery.md) has 64 blocks and a correlation of 0.94 by default. The observation then
    ends with the charge, each user's demand and the blocks left, and an infeasible block's rate is not rewarded.

    `reset(options={"channels": channels[i]})` plays one given instance. Given channels do not fade.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self, scenario: ScenarioLike | ScenarioFunction = "blocked", *, render_mode: str | None = None, **settings: Any
    ) -> None:
        if isinstance(scenario, Mapping) and _holds_settings(scenario):
            settings = {**scenario, **settings}
            scenario, render_mode = settings.pop("scenario", "blocked"), settings.pop("render_mode", render_mode)
        self._attach(Simulator(scenario, 1, 1, 1, **settings))
        self.render_mode = (
            None if render_mode is None else choice("render mode", render_mode, self.metadata["render_modes"])
        )
        self._past: list[tuple[float, np.ndarray]] = []  # each block's closing charge and its demand, for `render`
        self.action_space = self._simulator.action_space
        self.observation_space = self._simulator.observation_space

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        first = self.render_mode and self._simulator.last is None
        reward, ended, batch = self._simulator.step(self.np_random, action, ())
        info = {key: value.item() if value.ndim == 1 else value[0] for key, value in batch.items()}
        if self.render_mode and self.scenario.sequential:
            self._past = [*([] if first else self._past), (info["battery_j"], info["demand"].copy())]
        return self._simulator.observation[0], reward.item(), ended, False, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        drop_unknown_backend()
        from irs_env._episodes.render import Timeline, frame  # Matplotlib takes longer to import than all the rest.

        normals = self._simulator.normals
        places = None if normals is None else positions(self.scenario, normals)[0]
        last = self._simulator.last
        return frame(
            self.scenario, places, last, Timeline(self.blocks, self._past if last else []), self.action_form == "beams"
        )
