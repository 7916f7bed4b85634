"""The phase set (C2)."""

import functools
from typing import Any

import numpy as np

from irs_env._compiled import jit_formula


@functools.cache
def phase_set(levels: int) -> np.ndarray:
    """The unit phases, starting at 1. Shared between calls: do not write to it."""
    return np.exp(2j * np.pi * np.arange(levels) / max(levels, 1))


@jit_formula
def nearest_level(angles: Any, levels: int) -> Any:
    return np.int64(np.rint(angles * (levels / (2 * np.pi)))) & (levels - 1)


def nearest_phase(angles: np.ndarray, levels: int) -> np.ndarray:
    """The allowed unit phase nearest to each angle. `levels` is a power of two, or 0 for continuous."""
    return phase_set(levels)[nearest_level(angles, levels)] if levels else np.exp(1j * angles)


def nearest_surface(theta: np.ndarray, levels: int) -> np.ndarray:
    """The allowed θ nearest to any: each element harvests, or reflects with a unit phase."""
    return nearest_phase(np.angle(theta), levels) * (np.abs(theta) > 0.5)
