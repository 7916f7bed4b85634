"""Scaling a beam into the secrecy constraint C5. Its worst leakage SINR is proportional to its power."""

import functools
import math
from typing import Any

import numpy as np

from irs_env._compiled import jit_formula
from irs_env._system import Scenario, leakage_limits

# A repaired design stays this far inside each limit, so that storing Z and factoring it again cannot carry it over.
INSIDE = 1 - 1e-5
_LEAST_SINR = 1e-7  # inside the evaluator's tolerance


@functools.lru_cache(maxsize=64)
def max_leakage_sinr(scenario: Scenario) -> np.ndarray:
    """2^τ − 1, (K, J). Shared between calls: do not write to it."""
    return 2 ** leakage_limits(scenario) - 1


def reachable_leakage_sinr(scenario: Scenario) -> np.ndarray:
    """`max_leakage_sinr` for those that null the eavesdroppers. They meet a limit of zero bits by a deep null."""
    return np.maximum(max_leakage_sinr(scenario), _LEAST_SINR)


@jit_formula
def secrecy_scale(excess: Any) -> Any:
    """The share of a beam's power that meets C5, if its worst leakage SINR is `excess` times the limit."""
    over = excess / INSIDE - 1
    return 1 / (1 + (over + abs(over)) / 2)  # NumPy, torch and lanes share no way to write max(over, 0).


def beam_scales(xp: Any, leakage_bits: Any, max_sinr: Any) -> Any:
    """Each beam's `secrecy_scale` (..., K), from the evaluator's leakage (..., K, J). `xp` is NumPy or torch."""
    excess = xp.expm1(math.log(2) * leakage_bits) / max_sinr
    return secrecy_scale(xp.amax(excess, -1) if excess.shape[-1] else excess.sum(-1))
