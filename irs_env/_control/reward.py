"""The reward, and the metrics that `info` carries beside it."""

import warnings
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from irs_env._base import number
from irs_env._compiled import jit_borrowing
from irs_env._exact import Outcome
from irs_env._system import Scenario, element_power_w, user_weights

_WEIGHTS_SPAN = 5  # how far from 1 the greatest user weight may be before the default penalties mislead


@dataclass(frozen=True)
class Penalties:
    leakage_penalty: float = 2.0  # for each bit of a user's worst leakage past its limit
    energy_penalty: float = 1.0  # for each element's worth of power that the surface lacks
    # Elements come whole: a sliver of shortfall can buy one, so no slope alone keeps violation from paying.
    violation_penalty: float = 2.0

    def __post_init__(self) -> None:
        for key in fields(self):
            number(key.name, getattr(self, key.name), 0)


def usual_penalties(scenario: Scenario) -> Penalties:
    """The defaults, which suit a greatest user weight of 1, in the units of this scenario's weights."""
    top = float(user_weights(scenario).max()) or 1.0
    return Penalties(**{key: top * value for key, value in vars(Penalties()).items()})


def warn_of_scale(scenario: Scenario) -> None:
    """For a reward whose penalties are left at their defaults."""
    top = user_weights(scenario).max()
    if top and not 1 / _WEIGHTS_SPAN <= top <= _WEIGHTS_SPAN:
        warnings.warn(
            f"the greatest of user_weights is {top:g}, which scales the rate in the reward but not its penalties; "
            "scale the weights so that the greatest is 1, or set the penalties",
            stacklevel=3,
        )


@jit_borrowing
def _charge(found: np.ndarray, margins: tuple[Any, ...], verdicts: tuple[Any, ...], prices: tuple[float, ...]) -> None:
    """Write each design's leakage excess in bits, its shortfall in elements, their sum and its penalty: (4, I)."""
    (leakage_bits, energy_w, element_w), (leaks, lacks, feasible) = margins, verdicts
    for i in range(len(feasible)):
        excess = 0.0
        for k in range(leakage_bits.shape[1] if leaks[i] else 0):
            least = 0.0
            for j in range(leakage_bits.shape[2]):
                least = min(least, leakage_bits[i, k, j])
            excess -= least
        shortfall = -energy_w[i] / element_w if lacks[i] else 0.0
        found[0, i], found[1, i], found[2, i] = excess, shortfall, excess + shortfall
        found[3, i] = prices[0] * excess + prices[1] * shortfall + (0.0 if feasible[i] else prices[2])


def reward_of(scenario: Scenario, outcome: Outcome, penalties: Penalties) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    margins = outcome.leakage_margin_bits, outcome.energy_margin_w, element_power_w(scenario)
    verdicts = outcome.violations["secrecy"], outcome.violations["energy"], outcome.feasible
    found = np.empty((4, len(outcome.feasible)))
    _charge(found, margins, verdicts, tuple(map(float, vars(penalties).values())))
    # With a battery, no penalty could be sure to outweigh a whole surface that is not paid for.
    reward = (outcome.earned if scenario.sequential else outcome.sum_rate) - found[3]
    return reward, {
        "sum_rate": outcome.sum_rate,
        "rates": outcome.rates,
        "feasible": outcome.feasible,
        "reflecting": outcome.reflecting,
        "cost": found[2],
        "secrecy_cost": found[0],
        "energy_cost": found[1],
        "power_margin_w": outcome.power_margin_w,
        "energy_margin_w": outcome.energy_margin_w,
        "leakage_margin_bits": outcome.leakage_margin_bits,
    }
