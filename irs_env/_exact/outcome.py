"""What the evaluator finds, and the tolerance that it rules by."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from irs_env._compiled import jit_formula

TOLERANCE = 1e-6
VIOLATIONS = {
    "power": "over the power budget (C1)",
    "phase": "off the phase set (C2, C4)",
    "energy": "harvests less than the surface consumes (C3)",
    "secrecy": "leaks more than the limit (C5)",
    "covariance": "Z is indefinite or not Hermitian",
    "not_finite": "holds NaN, infinity or an absurdly large value",
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """Exact worst cases of I designs. Rates are in bit/s/Hz; a negative margin is a broken constraint."""

    sum_rate: np.ndarray  # (I,), weighted, whether or not the design is feasible
    rates: np.ndarray  # (I, K)
    leakage: np.ndarray  # (I, K, J)
    reflecting: np.ndarray  # (I,), the number of reflecting elements
    received_w: np.ndarray  # (I,), RF power into the harvester
    harvested_w: np.ndarray  # (I,)
    power_margin_w: np.ndarray  # (I,), C1
    energy_margin_w: np.ndarray  # (I,), C3
    leakage_margin_bits: np.ndarray  # (I, K, J), C5
    violations: dict[str, np.ndarray]  # (I,) booleans for each kind
    feasible: np.ndarray  # (I,)
    battery_j: np.ndarray | None = None  # (I,), after each block of a sequential scenario

    @property
    def secrecy_rates(self) -> np.ndarray:
        """Each user's rate less its greatest leakage, at least zero: (I, K)."""
        return np.maximum(self.rates - self.leakage.max(axis=2, initial=0), 0)

    @property
    def earned(self) -> np.ndarray:
        """The sum-rate where the design is feasible and zero elsewhere: (I,)."""
        return np.where(self.feasible, self.sum_rate, 0.0)


@jit_formula
def meets_energy(supplied_w: np.ndarray, consumed_w: np.ndarray) -> np.ndarray:
    return supplied_w >= consumed_w * (1 - TOLERANCE)


def none_of(violations: Iterable[np.ndarray]) -> np.ndarray:
    return ~functools.reduce(np.logical_or, violations)
