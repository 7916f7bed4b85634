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


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The exact worst cases of I designs. Rates are in bit/s/Hz, and a negative margin is a broken constraint.

    Attributes:
        sum_rate: (I,), the weighted sum of the users' rates, whether or not the design is feasible.
        rates: (I, K), each user's least rate.
        leakage: (I, K, J), the greatest rate at which each user's stream reaches each eavesdropper.
        reflecting: (I,), the number of reflecting elements.
        received_w: (I,), the least RF power into the harvester.
        harvested_w: (I,), what the harvester makes of that.
        power_margin_w: (I,), the budget less the power that is sent (C1).
        energy_margin_w: (I,), the harvest and any battery's charge, less what the surface consumes (C3).
        leakage_margin_bits: (I, K, J), each leakage's limit less that leakage (C5).
        violations: (I,) booleans for each of "power", "phase", "energy", "secrecy", "covariance" and "not_finite".
        feasible: (I,), true where there is none of those.
        battery_j: (I,), the charge after each block of a sequential scenario. Otherwise None.
    """

    sum_rate: np.ndarray
    rates: np.ndarray
    leakage: np.ndarray
    reflecting: np.ndarray
    received_w: np.ndarray
    harvested_w: np.ndarray
    power_margin_w: np.ndarray
    energy_margin_w: np.ndarray
    leakage_margin_bits: np.ndarray
    violations: dict[str, np.ndarray]
    feasible: np.ndarray
    battery_j: np.ndarray | None = None

    def __repr__(self) -> str:
        broken = "".join(f", {kind} broken by {each.sum()}" for kind, each in self.violations.items() if each.any())
        feasible = f"{self.feasible.sum()} of {len(self.feasible)} feasible{broken}"
        return f"Outcome(earns {self.earned.mean():.4f} bit/s/Hz on average, {feasible})"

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
