"""The model of CSI error: each true channel lies in a ball round its estimate. This file alone knows the balls' radii.

A receiver's radius depends on how many elements reflect, and is made of a few terms that do not. Other code only
carries those terms along, and scales them with its channels' units. They are the first axis of `terms`.
"""

import functools
import math
from typing import Any

import numpy as np

from irs_env._compiled import jit_borrowing, jit_formula
from irs_env._system.scenario import Scenario

TERMS = 2  # ρ_d for the direct path, and ρ_c for the cascade through the surface


@functools.lru_cache(maxsize=64)
def error_factors(scenario: Scenario) -> tuple[np.ndarray, float]:
    """κ, an error's size over its estimate's: for each term and receiver (TERMS, R), and for G."""

    def kappa(kind: str) -> float:
        error = getattr(scenario, f"csi_error_{kind}")
        return math.sqrt(scenario.csi_error if error is None else error)

    kappas = [[kappa(f"{kind}_{path}") for kind in ("user", "eavesdropper")] for path in ("direct", "cascade")]
    return np.repeat(kappas, [scenario.users, scenario.eavesdroppers], axis=1), kappa("irs")


@jit_borrowing
def write_terms(terms: np.ndarray, factors: np.ndarray, direct_power: Any, cascade_power: Any) -> None:
    """One receiver's terms, from its `error_factors` and the squared norms of its two estimates."""
    terms[0] = factors[0] * math.sqrt(direct_power)
    terms[1] = factors[1] * math.sqrt(cascade_power)


@jit_formula
def error_radius(terms: Any, reflecting: Any) -> Any:
    """ε = ρ_d + ρ_c√n, with n reflecting elements. n may be a fraction, where modes are relaxed."""
    return terms[0] + terms[1] * reflecting**0.5


@jit_formula
def radius_slope(terms: Any, reflecting: Any) -> Any:
    """The derivative of `error_radius` in n. At n = 0 it is infinite, and given as 0 so that a surface stays off."""
    return (reflecting > 0) * terms[1] / (2 * reflecting**0.5 + 1e-300)


def merged_radius_bound(terms: np.ndarray) -> np.ndarray:
    """The paper's one ball for both errors. Times √(n + 1), it is at least `error_radius`."""
    return np.hypot(*terms)
