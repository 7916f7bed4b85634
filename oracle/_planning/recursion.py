"""Dynamic programming over the charge: one option for each block of an episode that is known in full."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irs_env._system import Scenario, charge_after

_LEVELS = 4096  # of charge, which limit the plans that are kept


class Options(NamedTuple):
    """What each of a block's designs earns, and what it harvests less what it consumes."""

    rates: np.ndarray
    net_w: np.ndarray


def _survivors(battery_j: np.ndarray, earned: np.ndarray, spendable_j: float) -> np.ndarray:
    """The plans that no other beats in both charge and earnings. Of those with about the same charge, one stays.

    The levels span the charge that the plans hold and later blocks could spend, which may be far below the capacity.
    """
    useful_j = np.minimum(battery_j, spendable_j)
    levels = np.ceil(useful_j / (useful_j.max() or 1) * _LEVELS)
    order = np.lexsort((-battery_j, -earned, -levels))
    record = np.maximum.accumulate(earned[order])
    return order[np.r_[True, record[1:] > record[:-1]]]


def best_plan(scenario: Scenario, episode: Sequence[Options]) -> list[int]:
    """The option for each block that earns most in all, from an empty battery. Each needs one with no deficit.

    Plans carry their exact charge, so rounding can lose a little rate but never breaks C3.
    """
    battery_j, earned, steps = np.zeros(1), np.zeros(1), []
    draws_j = [scenario.block_s * -net_w.min(initial=0) for _, net_w in episode]
    for block, (rates, net_w) in enumerate(episode):
        plans, options = np.nonzero(battery_j[:, None] + scenario.block_s * net_w >= 0)
        battery_j, earned = charge_after(scenario, battery_j[plans], net_w[options]), earned[plans] + rates[options]
        kept = _survivors(battery_j, earned, sum(draws_j[block + 1 :]))
        battery_j, earned = battery_j[kept], earned[kept]
        steps.append((plans[kept], options[kept]))
    plan, chosen = int(earned.argmax()), []
    for plans, options in reversed(steps):
        chosen.append(int(options[plan]))
        plan = plans[plan]
    return chosen[::-1]
