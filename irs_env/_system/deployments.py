"""`mixed`: a distribution of deployments, each a scenario with its own sizes, places and limits."""

from typing import Any

import numpy as np

from irs_env._base import LIMITS, whole
from irs_env._system.fading import stream_of
from irs_env._system.presets import PRESETS
from irs_env._system.scenario import Scenario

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


def draw_deployment(rng: np.random.Generator) -> Scenario:
    keys: dict[str, Any] = {key: values[rng.integers(len(values))] for key, values in _CHOICES.items()}
    keys |= {key: rng.uniform(*ends) for key, ends in _RANGES.items()}
    return PRESETS["blocked"].replace(**keys, csi_error=10 ** rng.uniform(*_CSI_ERROR_EXPONENTS))


def draw_deployments(count: int = 1, seed: int = 0, *, stream: str = "test") -> list[Scenario]:
    """Draw `count` scenarios from the distribution `mixed`, which docs/model.md tabulates.

    `stream` is "test", "validation" or "suite", as in `draw_channels`. Deployment i is the same however many are
    drawn, and is independent of the channels that any seed gives.
    """
    count = whole("the number of deployments", count, 1, LIMITS["instances"])
    return [draw_deployment(rng) for rng in stream_of(seed, stream).spawn(count)]
