"""`mixed`: a distribution of deployments, each a scenario with its own sizes, places and limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from irs_env._base import LIMITS, InputError, boolean, whole
from irs_env._system.battery import refuse_sequential
from irs_env._system.draws.fading import stream_of
from irs_env._system.presets import MIXED, PRESETS
from irs_env._system.scenario import PRACTICAL_KEYS, Scenario

# Each key is drawn on its own, uniformly. Their order is part of what a seed stands for.
_CHOICES: dict[str, tuple[float, ...]] = {
    "antennas": (4, 6, 8, 12),
    "elements": (48, 64, 96, 128),
    "users": (1, 2, 3, 4, 6),
    "eavesdroppers": (1, 2, 3, 4),
    "phase_bits": (1, 2, 3),
    "irs_rician_factor": (0, 1, 3, 10),
    "user_blockage_db": (50, 60, 80),
    "eavesdropper_blockage_db": (0, 50, 60, 80),
    "max_leakage_bits": (0.5, 1, 1.5, 2.5),
}
_RANGES = {"irs_distance_m": (3, 12), "user_radius_m": (2, 20), "max_power_dbm": (36, 42)}
_CSI_ERROR_EXPONENTS = (-4, -2.3)
_PLANAR_CHOICES: dict[str, tuple[float, ...]] = {"element_rows": (4, 8), "element_spacing_wavelengths": (0.25, 0.5)}
_TRIED = 64  # deployments on which fixed keys are checked: enough to meet every size and both numbers of rows


def _chosen(choices: dict[str, tuple[float, ...]], rng: np.random.Generator) -> dict[str, Any]:
    return {key: values[rng.integers(len(values))] for key, values in choices.items()}


def draw_deployment(rng: np.random.Generator, *, planar: bool = False) -> Scenario:
    """One deployment. Its grid is drawn last, so `planar` changes no other key."""
    keys = _chosen(_CHOICES, rng)
    keys |= {key: rng.uniform(*ends) for key, ends in _RANGES.items()}
    keys["csi_error"] = 10 ** rng.uniform(*_CSI_ERROR_EXPONENTS)
    if planar:
        keys |= _chosen(_PLANAR_CHOICES, rng)
    return PRESETS["blocked"].replace(**keys)


def draw_deployments(count: int = 1, seed: int = 0, *, stream: str = "test", planar: bool = False) -> list[Scenario]:
    """Draw scenarios from the distribution "mixed", in which sizes, places, blockage and limits all vary.

    Deployment i is the same however many are drawn, and is independent of the channels that any seed gives.

    Args:
        count: The number of deployments.
        seed: Of the draws.
        stream: As for `draw_channels`.
        planar: Whether deployments 1, 3, 5, ... have a surface of 4 or 8 rows, a quarter or half of a wavelength apart.
            Their other keys stay as they are without it.

    Returns:
        A list of `Scenario`.
    """
    count = whole("the number of deployments", count, 1, LIMITS["instances"])
    planar, generators = boolean("planar", planar), stream_of(seed, stream).spawn(count)
    return [draw_deployment(rng, planar=planar and index % 2 == 1) for index, rng in enumerate(generators)]


@dataclass(frozen=True)
class Mixed:
    """What a run trains on in place of one scenario: drawn deployments, half of them planar."""

    fixed: Mapping[str, Any]  # keys that every deployment takes
    sequential: ClassVar[bool] = False

    def __post_init__(self) -> None:
        try:
            tried = self.for_validation(_TRIED)
        except InputError as error:
            raise InputError(f"the keys that are set must suit every deployment of {MIXED}, but {error}") from None
        refuse_sequential(tried[0], f"training on {MIXED}", "leave those keys unset")

    def draw(self, rng: np.random.Generator, *, planar: bool) -> Scenario:
        return draw_deployment(rng, planar=planar).replace(**self.fixed)

    def for_validation(self, count: int) -> list[Scenario]:
        return [drawn.replace(**self.fixed) for drawn in draw_deployments(count, stream="validation", planar=True)]

    def to_dict(self) -> dict[str, Any]:
        """What files hold in place of a scenario's keys."""
        checked = self.for_validation(1)[0]  # A table may have been given as an array, or in complex numbers.
        fixed = {key: getattr(checked, key) if key in PRACTICAL_KEYS else value for key, value in self.fixed.items()}
        return {"distribution": MIXED, "fixed": fixed}
