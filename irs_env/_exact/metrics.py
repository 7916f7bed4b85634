"""The numbers that the evaluator finds, and how the rest of them follow from the worst cases."""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import jit_borrowing
from irs_env._system import Harvester, Scenario, consumed_w, harvested_w, harvester_of, leakage_limits, user_weights


class Metrics(NamedTuple):
    """The first fields of `Outcome`, or a gradient in each."""

    sum_rate: np.ndarray
    rates: np.ndarray
    leakage: np.ndarray
    reflecting: np.ndarray
    received_w: np.ndarray
    harvested_w: np.ndarray
    power_margin_w: np.ndarray
    energy_margin_w: np.ndarray
    leakage_margin_bits: np.ndarray


class Constants(NamedTuple):
    """What the metrics take from the scenario."""

    weights: np.ndarray
    max_leakage_bits: np.ndarray
    max_power_w: float
    noise_w: float
    elements: int
    harvester: Harvester


@functools.lru_cache(maxsize=64)
def constants_of(s: Scenario) -> Constants:
    return Constants(user_weights(s), leakage_limits(s), s.max_power_w, s.noise_w, s.elements, harvester_of(s))


def empty_metrics(scenario: Scenario, count: int, reflecting: type) -> Metrics:
    pairs = count, scenario.users, scenario.eavesdroppers
    powers_w = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    sum_rate, rates, leakage, margins = np.empty(count), np.empty(pairs[:2]), np.empty(pairs), np.empty(pairs)
    return Metrics(sum_rate, rates, leakage, np.zeros(count, reflecting), *powers_w, margins)


@jit_borrowing
def bits_of(sinr: float) -> float:
    return math.log1p(sinr) / math.log(2)


@jit_borrowing
def complete(found: Metrics, constants: Constants) -> None:
    """`found` comes with `rates`, `leakage` and `reflecting`, and with the transmitter's part in two more.

    Those are `received_w`, which lacks the elements' own noise, and `power_margin_w`, which lacks the budget.
    """
    count, users, eavesdroppers = found.leakage.shape
    for i in range(count):
        found.sum_rate[i] = 0.0
        for k in range(users):
            found.sum_rate[i] += constants.weights[k] * found.rates[i, k]
            for j in range(eavesdroppers):
                found.leakage_margin_bits[i, k, j] = constants.max_leakage_bits[k, j] - found.leakage[i, k, j]
        found.power_margin_w[i] += constants.max_power_w
        found.received_w[i] += (constants.elements - found.reflecting[i]) * constants.noise_w
        found.harvested_w[i] = harvested_w(constants.harvester, found.received_w[i])
        found.energy_margin_w[i] = found.harvested_w[i] - consumed_w(constants.harvester, found.reflecting[i])
