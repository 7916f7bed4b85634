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
    """Design the downlink of an access point that is helped by a self-powered reflecting surface, beside eavesdroppers.

    An access point with M antennas sends to K users while J eavesdroppers listen. Each of the surface's N elements
    either reflects with a chosen phase, or harvests energy to power those that do. The agent sees estimates of the
    channels and chooses a design. That is rated under the worst error that the estimates may have.

    .. rubric:: Action space

    Every form sets each element, and then the transmitter. No action can exceed the power budget.

    =============== ===================== ================================================================
    `action_form`   Space                 Content
    =============== ===================== ================================================================
    "box"           Box(3N + K + J + 2)   (mode, cos, sin) for each element, then the split's levels
    "joint"         Box(3N + K + 2J + 3)  elements as "box", then the joint rule's levels; zeros are good
    "hybrid"        Dict                  "mode" (1 reflects), "phase" (an index, or radians), "split"
    "discrete"      MultiDiscrete         0 to harvest or 1 + a phase's index, then levels from 0 to 120
    "beams"         Box(3N + 2M(K + M))   elements as "box", then free beams and noise; see `encode`
    =============== ===================== ================================================================

    A Box runs from −1 to 1, and levels and beams outside it are clipped. An element reflects if its mode is above 0,
    at the allowed phase nearest to the angle of (cos, sin). The split has a level for each user's beam, each
    eavesdropper's noise beam, the energy beam and unused power. Levels span 60 dB, and −1 is off. An action that is
    misshapen, not finite or not a valid index raises `InputError` and changes nothing.

    .. rubric:: Observation space

    A float32 Box from −100 to 100, with entries scaled to about 1. R = K + J receivers are the users and then the
    eavesdroppers. `unpack` splits off the elements' rows, and the manual names every entry.

    =================== ========================== ========================================================
    `observation_form`  Size                       Content
    =================== ========================== ========================================================
    "features"          N(3R + 2) + 10R + 1        each element's gains and phases, then each receiver's SNRs
    "raw"               2M(N + R + RN) + 2R + 1    the scaled estimates, as real and imaginary parts
    "feedback"          N(8R + 5) + 16R + 16       the agent's last design, and how each element could help
    =================== ========================== ========================================================

    .. rubric:: Reward

    ::

        reward = worst-case sum-rate, in bit/s/Hz
                 − leakage_penalty · Σ over users of the worst leakage past its limit, in bits
                 − energy_penalty · the energy shortfall, in elements' worth of power
                 − violation_penalty, if the design is infeasible

    With "feedback" on channels that do not fade, each step revises one design, and its reward is the gain on the step
    before. `info` has `sum_rate`, `rates` (K,), `feasible`, `reflecting`, `cost` with its parts `secrecy_cost` and
    `energy_cost`, `power_margin_w`, `energy_margin_w` and `leakage_margin_bits` (K, J).

    .. rubric:: Episodes

    Each reset draws the receivers' places and the fading. `reset(options={"channels": channels[i]})` plays one given
    instance instead. An episode is `terminated` after `blocks` steps, and is never truncated.

    A sequential scenario, such as "battery", starts with an empty battery. Its observation ends with the charge over
    the capacity, each user's demand and the blocks left over 64. Only users with demand count, and an infeasible
    block's rate is not rewarded. `info` adds `battery_j` and `demand`.

    .. rubric:: Ids

    `IRSBlocked-v0`, `IRSShadowed-v0`, `IRSPractical-v0`, `IRSPaper-v0`, `IRSMultiuser-v0`, `IRSTiny-v0` and
    `IRSBattery-v0` each set their preset, as in `gymnasium.make("irs_env:IRSBlocked-v0", shield=True)`.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. Or a function `(generator) -> scenario`, which each
            reset calls; what it returns must keep the spaces as they are. Or one dict of all these settings.
        render_mode: None, or "rgb_array".
        action_form: By default "joint" if the eavesdroppers' direct links are blocked, as in "shadowed"; else "box".
        observation_form: By default "features".
        shield: If true, each action is first repaired into a feasible design, so the reward is its sum-rate.
        leakage_penalty: 2. Like the next two, and no other setting, it can be set later as an attribute.
        energy_penalty: 1.
        violation_penalty: 2.
        blocks: The steps in an episode: 1, or 64 in a sequential scenario.
        correlation: Of the scattered fading between blocks, from 0 to 1 (static): 0, or 0.94 if sequential.
        channels: `Channels` or a file, whose instances the episodes pick from; or a function
            `(generator, count) -> Channels` that draws them. Given channels do not fade.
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
        """Play one block.

        Args:
            action: From `action_space`.

        Returns:
            The observation, the reward, whether the episode has ended, False, and `info`.
        """
        first = self.render_mode and self._simulator.last is None
        reward, ended, batch = self._simulator.step(self.np_random, action, ())
        info = {key: value.item() if value.ndim == 1 else value[0] for key, value in batch.items()}
        if self.render_mode and self.scenario.sequential:
            self._past = [*([] if first else self._past), (info["battery_j"], info["demand"].copy())]
        return self._simulator.observation[0], reward.item(), ended, False, info

    def render(self) -> Any:
        """Draw the places, the elements, the power split and the margins of the last action.

        Returns:
            A uint8 array (height, width, 3), or None without a `render_mode`.
        """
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
