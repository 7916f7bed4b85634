"""The constraints, in the form that the rules and the shield read. Their `@jit` kernels take `Limits`."""

import functools
from typing import NamedTuple

import numpy as np

from irs_env._exact import max_leakage_sinr
from irs_env._system import Scenario, Situation, consumed_w, harvester_of, input_for_w, user_weights


class Limits(NamedTuple):
    """The constraints on I instances."""

    power_w: float
    max_sinr: np.ndarray  # (K, J)
    needed_w: np.ndarray  # (I, N + 1), the RF input that powers each number of reflecting elements
    weights: np.ndarray  # (I, K)

    def take(self, index: np.ndarray) -> "Limits":
        return self._replace(needed_w=self.needed_w[index], weights=self.weights[index])


def _needed_w(scenario: Scenario, reserve_w: np.ndarray) -> np.ndarray:
    harvester = harvester_of(scenario)
    return input_for_w(harvester, consumed_w(harvester, np.arange(scenario.elements + 1)) - reserve_w[:, None])


@functools.lru_cache(maxsize=16)
def _plain_limits(scenario: Scenario, count: int) -> Limits:
    weights = np.tile(user_weights(scenario), (count, 1))
    return Limits(scenario.max_power_w, max_leakage_sinr(scenario), _needed_w(scenario, np.zeros(count)), weights)


def limits_of(scenario: Scenario, count: int, situation: Situation | None) -> Limits:
    """With a `situation`, the battery pays what it can, and only users with demand count."""
    limits = _plain_limits(scenario, count)
    if situation is None:
        return limits
    needed_w = _needed_w(scenario, situation.battery_j / scenario.block_s)
    return limits._replace(needed_w=needed_w, weights=limits.weights * situation.demand)
