"""The expected worth of charge, by dynamic programming over sampled blocks.

The state is the charge and the number of users with demand. The samples ignore the fading's correlation.
"""

import functools
import math

import numpy as np

from irs_env._control import frontier
from irs_env._system import (
    EPISODE_BLOCKS,
    Scenario,
    charge_after,
    consumed_w,
    demand_chances,
    draw_channels,
    element_power_w,
    harvester_of,
    links_of,
)

HORIZON = 2 * EPISODE_BLOCKS  # An end that is further off changes no choice.
_SAMPLES = 24  # for each number of users with demand
# A unit of charge is worth most, and its worth changes fastest, near empty. So the grids are fine up to what this many
# elements use in a block, which makes a step half an element's worth at most. Above that they grow geometrically.
_FINE_ELEMENTS = 60
_FINE_CHARGES = np.linspace(0, 1, 121)
_FINE_ALLOWANCES = np.linspace(0, 1, 21)[1:] ** 2


def _binomial(count: int, chance: float) -> np.ndarray:
    return functools.reduce(np.convolve, [[1 - chance, chance]] * count, np.ones(1))


def _sampled(scenario: Scenario, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Rates and net power (K + 1, samples, options). Short frontiers repeat their last design."""
    channels, rng = draw_channels(scenario, _SAMPLES, seed, stream="validation"), np.random.default_rng(seed)
    found = [
        frontier(scenario, links_of(scenario, channels[sample]), rng.permutation(scenario.users) < wanting)
        for wanting in range(scenario.users + 1)
        for sample in range(_SAMPLES)
    ]
    most = max(len(each.rates) for each in found)
    tables = [np.pad([each.rates, each.net_w], ((0, 0), (0, most - len(each.rates))), "edge") for each in found]
    rates, net_w = np.stack(tables, axis=1).reshape(2, scenario.users + 1, _SAMPLES, most)
    return rates, net_w


def _grid_j(scenario: Scenario, fine: np.ndarray, top_j: float) -> np.ndarray:
    """Energies up to `top_j`: the shares `fine` of the fine range, and as many again for any range above it."""
    fine_j = _FINE_ELEMENTS * element_power_w(scenario) * scenario.block_s
    if top_j <= fine_j:
        return np.unique(fine * top_j)
    return np.r_[fine * fine_j, np.geomspace(fine_j, top_j, len(fine))[1:]]


class ChargeValues:
    """The grids span what the sampled blocks can store and spend, which may be far below the capacity."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        users, (steady, starts, stays) = scenario.users, demand_chances(scenario)
        self._steady = _binomial(users, steady)
        self._moves = np.array(
            [np.convolve(_binomial(n, stays), _binomial(users - n, starts)) for n in range(users + 1)]
        )
        # From here on, the axes are (users with demand, charge, sample, option).
        rates, net_w = (table[:, None] for table in _sampled(scenario, seed))
        self._net_j = scenario.block_s * net_w
        stored_j = scenario.charge_efficiency * self._net_j.max(initial=0)  # at most, in a block
        drawn_j = scenario.block_s * consumed_w(harvester_of(scenario), scenario.elements)
        top_j = min(scenario.battery_capacity_j, HORIZON * min(stored_j, drawn_j))
        self.charges_j = _grid_j(scenario, _FINE_CHARGES, top_j)
        self.allowances_j = _grid_j(scenario, _FINE_ALLOWANCES, min(top_j, drawn_j))
        charges_j = self.charges_j[:, None, None]
        self._rates = np.where(charges_j + self._net_j >= 0, rates, -math.inf)
        self._left_j = charge_after(scenario, charges_j, net_w)

    def _worth(self, future: np.ndarray, left_j: np.ndarray) -> np.ndarray:
        return np.array([np.interp(each, self.charges_j, row) for each, row in zip(left_j, future, strict=True)])

    def futures(self, blocks: int) -> np.ndarray:
        """What the best choices earn in the 0, 1, ... blocks that follow one: (blocks, K + 1, charges)."""
        found = [np.zeros(self._left_j.shape[:2])]
        for _ in range(blocks - 1):
            found.append(self._moves @ (self._rates + self._worth(found[-1], self._left_j)).max(axis=3).mean(axis=2))
        return np.array(found)

    def earnings(self, blocks: int, allowance_j: float) -> float:
        """Of an episode in which each block earns the most that it can for a deficit up to `allowance_j`."""
        picked = np.where(self._net_j >= -allowance_j, self._rates, -math.inf).argmax(axis=3, keepdims=True)
        rates, left_j = (np.take_along_axis(table, picked, 3)[..., 0] for table in (self._rates, self._left_j))
        value = np.zeros(left_j.shape[:2])
        for _ in range(blocks):
            value = (rates + self._worth(self._moves @ value, left_j)).mean(axis=2)
        return float(self._steady @ value[:, 0])
