"""The evaluator's rulings where a battery and demand apply."""

import dataclasses

import numpy as np

from irs_env._exact.outcome import Outcome, meets_energy, none_of
from irs_env._system import Scenario, Situation, charge_after, user_weights

# No action can do these. If such a design could charge the battery, an idle block would gain by breaking the budget.
_UNPHYSICAL = ("power", "phase", "covariance", "not_finite")


def _net_w(outcome: Outcome) -> np.ndarray:
    unphysical = [outcome.violations[kind] for kind in _UNPHYSICAL if kind in outcome.violations]
    return np.where(none_of(unphysical), outcome.energy_margin_w, -np.inf)


def situated(scenario: Scenario, alone: Outcome, situation: Situation | None) -> Outcome:
    """The outcome of blocks that were rated `alone`, once C3 counts the charge and the sum-rate only the demand."""
    if situation is None:
        return alone
    reserve_w = situation.battery_j / scenario.block_s
    consumed = alone.harvested_w - alone.energy_margin_w
    violations = alone.violations | {"energy": ~meets_energy(alone.harvested_w + reserve_w, consumed)}
    return dataclasses.replace(
        alone,
        sum_rate=(alone.rates * user_weights(scenario) * situation.demand).sum(axis=1),
        energy_margin_w=alone.energy_margin_w + reserve_w,
        violations=violations,
        feasible=none_of(violations.values()),
        battery_j=charge_after(scenario, situation.battery_j, _net_w(alone)),
    )


def in_episodes(scenario: Scenario, alone: Outcome, demand: np.ndarray) -> Outcome:
    """`situated` for the blocks of whole episodes in order. Each starts with an empty battery."""
    episodes, blocks, users = demand.shape
    net_w, battery_j = _net_w(alone).reshape(episodes, blocks), np.zeros((episodes, blocks))
    for block in range(1, blocks):
        battery_j[:, block] = charge_after(scenario, battery_j[:, block - 1], net_w[:, block - 1])
    left = np.tile(np.arange(blocks, 0, -1), episodes)
    return situated(scenario, alone, Situation(battery_j.ravel(), demand.reshape(-1, users), left))
