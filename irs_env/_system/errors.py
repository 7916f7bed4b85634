"""The models of CSI error. Both put each true channel in a ball round its estimate, and only this file knows the radii.

A bounded error always lies in its ball. A Gaussian one leaves it with the outage probability.

A receiver's radius depends on ‖θ‖², and is made of a few terms that do not. Other code only carries those terms
along, and scales them with its channels' units. They are the first axis of `terms`.
"""

import functools
import math
from typing import Any

import numpy as np

from irs_env._compiled import jit_borrowing, jit_formula
from irs_env._system.scenario import Scenario

# The direct path's error if it adds to the cascade's as an amplitude, the cascade's, and the direct path's if it adds
# as a power. Each model leaves one of them at zero.
TERMS = 3


def relative_errors(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, float]:
    """κ, an error's size over its estimate's: for each receiver's direct path (R,), its cascade (R,), and for G."""

    def kappa(kind: str) -> float:
        error = getattr(scenario, f"csi_error_{kind}")
        return math.sqrt(scenario.csi_error if error is None else error)

    def of_receivers(path: str) -> np.ndarray:
        kappas = [kappa(f"user_{path}"), kappa(f"eavesdropper_{path}")]
        return np.repeat(kappas, [scenario.users, scenario.eavesdroppers])

    return of_receivers("direct"), of_receivers("cascade"), kappa("irs")


def _quantile_over_rms(entries: int, outage_probability: float) -> float:
    """The norm that so many CN(0, σ²) entries exceed with this probability, over its root mean square."""
    from scipy.special import gammainccinv  # Slow to import, and only this model needs it.

    return math.sqrt(gammainccinv(entries, outage_probability) / entries)


@functools.lru_cache(maxsize=64)
def error_factors(scenario: Scenario) -> tuple[np.ndarray, float]:
    """Each term over the norm of its estimate, for each receiver (TERMS, R); and G's radius over its norm."""
    direct, cascade, of_G = relative_errors(scenario)
    unused = np.zeros_like(direct)
    if scenario.csi_error_model == "bounded":
        return np.array([direct, cascade, unused]), of_G
    elements = max(scenario.elements, 1)
    factors = np.array([unused, cascade / math.sqrt(elements), direct])
    return (
        factors * _quantile_over_rms(scenario.antennas, scenario.outage_probability),
        of_G * _quantile_over_rms(elements * scenario.antennas, scenario.outage_probability),
    )


@jit_borrowing
def write_terms(terms: np.ndarray, factors: np.ndarray, direct_power: Any, cascade_power: Any) -> None:
    """One receiver's terms, from its `error_factors` and the squared norms of its two estimates."""
    direct = math.sqrt(direct_power)
    terms[0] = factors[0] * direct
    terms[1] = factors[1] * math.sqrt(cascade_power)
    terms[2] = factors[2] * direct


@jit_formula
def error_radius(terms: Any, squared_norm: Any) -> Any:
    """ε under a surface with this ‖θ‖²: ρ_d + ρ_c‖θ‖ if errors are bounded, and √(ρ_d² + ρ_c²‖θ‖²) if Gaussian.

    For lossless elements, ‖θ‖² is the number that reflect.
    """
    cascade = terms[1] * squared_norm**0.5
    return terms[0] + (cascade * cascade + terms[2] * terms[2]) ** 0.5


@jit_formula
def radius_slope(terms: Any, squared_norm: Any) -> Any:
    """The derivative of `error_radius` in ‖θ‖². At 0 it may be infinite, and is given as 0: a surface stays off."""
    norm = squared_norm**0.5
    cascade = terms[1] * norm
    share = cascade / ((cascade * cascade + terms[2] * terms[2]) ** 0.5 + 1e-300)
    return share * terms[1] / (2 * norm + 1e-300)


def error_power(terms: np.ndarray, squared_norm: float) -> np.ndarray:
    """ε², if the direct path's error and the cascade's added as powers."""
    return terms[0] ** 2 + terms[2] ** 2 + terms[1] ** 2 * squared_norm


def merged_radius_bound(terms: np.ndarray) -> np.ndarray:
    """The paper's one ball for both errors. Times √(‖θ‖² + 1), it is at least `error_radius`."""
    return np.hypot(terms[0], np.maximum(terms[1], terms[2]))
