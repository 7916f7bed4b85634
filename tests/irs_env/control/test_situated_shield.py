"""What the shield and the joint rule make of a battery and of demand."""

import numpy as np
import pytest

from irs_env import Situation, draw_channels, load_scenario
from irs_env._control import aligned_phases, rate_actions, read_action
from irs_env._control.actions import surface_action
from irs_env._system import element_power_w, links_of

COUNT = 8


def shielded(scenario, form, levels, reserve_w, demand):
    """Every element reflects, turned towards both users."""
    links = links_of(scenario, draw_channels(scenario, COUNT, seed=3))
    theta = np.array([aligned_phases(scenario, links.take(np.array([i])), np.ones(2))[0] for i in range(COUNT)])
    action = read_action(scenario, np.c_[surface_action(theta), np.tile(levels, (COUNT, 1))], form, (COUNT,))
    battery_j = np.full(COUNT, reserve_w * scenario.block_s)
    situation = Situation(battery_j, np.tile(demand, (COUNT, 1)), np.ones(COUNT, int))
    return rate_actions(scenario, links, action, form, situation, shielded=True)


@pytest.mark.parametrize(("form", "levels"), [("box", [1, -1, 0.6, 0.6, -1, -1]), ("joint", [0] * 9)])
def test_the_whole_battery_is_spent_before_an_element_is_switched(form, levels):
    scenario = load_scenario("battery", battery_capacity_j=1.0, irs_distance_m=58)
    outcome = shielded(scenario, form, levels, 30.5 * element_power_w(scenario), [True, True]).outcome
    assert outcome.feasible.all() and (outcome.reflecting >= 30).all() and (outcome.reflecting < 50).all()


@pytest.mark.parametrize(("form", "levels"), [("box", [1, 1, -1, -1, -1, -1]), ("joint", [0] * 9)])
def test_the_user_with_demand_is_the_one_that_counts(form, levels):
    scenario = load_scenario("multiuser", users=2, elements=48, battery_capacity_j=1.0)
    first, second = (shielded(scenario, form, levels, 0.0, demand).outcome for demand in ([True, False], [False, True]))
    assert first.feasible.all() and second.feasible.all()
    assert (first.rates[:, 0] > second.rates[:, 0]).all() and (second.rates[:, 1] > first.rates[:, 1]).all()


def test_with_no_demand_the_joint_rule_charges():
    scenario = load_scenario("battery")
    rated = shielded(scenario, "joint", [0] * 9, 0.0, [False, False])
    assert rated.outcome.feasible.all() and not rated.decision.w.any()
    np.testing.assert_allclose((abs(rated.decision.noise[:, -1]) ** 2).sum(1), scenario.max_power_w)
