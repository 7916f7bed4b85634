"""Agents for a sequential scenario. Each charges when nobody has demand, and else picks from the block's frontier."""

import math

import numpy as np

from agents._baselines.values import HORIZON, ChargeValues
from irs_env._base import InputError
from irs_env._control import Frontier, charging, frontier
from irs_env._system import EPISODE_BLOCKS, Channels, Designs, Scenario, Situation, charge_after, links_of


class SpendAll:
    """Earns as much in each block as the battery allows."""

    allowance_j = math.inf
    searches = True
    learned_from = "nothing"

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        if not scenario.sequential:
            raise InputError("this agent manages a battery, and the scenario has none; try the preset battery")
        self.scenario = scenario

    def worth(self, options: Frontier, situation: Situation) -> np.ndarray:
        return np.where(self.scenario.block_s * options.net_w >= -self.allowance_j, options.rates, -math.inf)

    def design(self, channels: Channels, situation: Situation) -> Designs:
        links = links_of(self.scenario, channels)
        if not situation.demand.any():
            return charging(self.scenario, links).designs()
        options = frontier(self.scenario, links, situation.demand[0])
        paid = situation.battery_j + self.scenario.block_s * options.net_w >= 0
        best = np.where(paid, self.worth(options, situation), -math.inf).argmax()
        return options.decision.take(np.array([best])).designs()


class FixedAllowance(SpendAll):
    """Draws at most a fixed amount in a block: the one that earns most on sampled blocks."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(scenario)
        values = ChargeValues(scenario, seed)
        self.allowance_j = max(values.allowances_j.tolist(), key=lambda each: values.earnings(EPISODE_BLOCKS, each))


class Planner(SpendAll):
    """Weighs each design's rate against what the charge that it leaves is expected to earn."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(scenario)
        self._values = ChargeValues(scenario, seed)
        self._futures = self._values.futures(HORIZON)

    def worth(self, options: Frontier, situation: Situation) -> np.ndarray:
        future = self._futures[min(situation.blocks_left[0], HORIZON) - 1, situation.demand.sum()]
        left_j = charge_after(self.scenario, situation.battery_j, options.net_w)
        return options.rates + np.interp(left_j, self._values.charges_j, future)
