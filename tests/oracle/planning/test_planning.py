"""What the reference and its bounds must heed: the charge in use, the battery, and the users' weights."""

import itertools

import numpy as np
import pytest

from agents import load_agent
from irs_env import draw_channels, draw_episodes, evaluate, load_scenario, run_agent
from irs_env._control import frontier
from irs_env._system import links_of
from oracle._planning import Blocks, hindsight, plan_with_hindsight
from oracle._planning.recursion import Options, best_plan
from oracle._solving import Runner

SMALL = load_scenario("battery", elements=12, antennas=4, eavesdroppers=1, irs_distance_m=25, demand_off_blocks=12)


def played(episode, plan, capacity):
    charge = earned = 0.0
    for (rates, net), option in zip(episode, plan, strict=True):
        if charge + net[option] < 0:
            return -1
        charge, earned = min(charge + net[option], capacity), earned + rates[option]
    return earned


@pytest.mark.parametrize("seed", range(6))
def test_the_recursion_equals_brute_force_at_any_capacity(seed):
    rng = np.random.default_rng(seed)
    episode = [Options(np.sort(rng.random(3)), rng.random() - np.r_[0, 2 * np.sort(rng.random(2))]) for _ in range(6)]
    windfall = Options(np.array([0, 9]), np.array([1e6, 0]))  # Far more than the rest could spend, and not worth it.
    for blocks, capacity in itertools.product((episode, [windfall, *episode]), (1, 1e4, 1e9)):
        scenario = load_scenario("battery", battery_capacity_j=capacity, charge_efficiency=1, block_s=1)
        plans = itertools.product(*(range(len(block.rates)) for block in blocks))
        best = max(played(blocks, plan, capacity) for plan in plans)
        assert played(blocks, best_plan(scenario, blocks), capacity) == pytest.approx(best)


def test_more_capacity_earns_no_less(monkeypatch):
    channels, demand = draw_episodes(SMALL, 2, stream="validation")

    def earned(scenario, designs):
        outcome = evaluate(scenario, channels, designs, demand=demand)
        assert outcome.feasible.all()
        return outcome.earned.mean()

    def agent(name, scenario):
        return earned(scenario, run_agent(scenario, channels, load_agent(name, scenario), demand=demand)[0])

    def planned(scenario):
        return earned(scenario, plan_with_hindsight(Blocks(scenario, channels, demand), [], Runner()))

    monkeypatch.setattr(hindsight, "_ROUNDS", ())  # The plan over the first tables, which the agents share.
    usual, huge = SMALL.replace(battery_capacity_j=1.5e-4), SMALL.replace(battery_capacity_j=1e9)
    at_once, found = agent("spend-all", huge), {name: agent(name, huge) for name in ("heuristic", "planner")}
    for name, rate in found.items():  # A causal agent may lose a little on a given episode.
        assert rate > 1.02 * at_once and rate > 0.99 * agent(name, usual)
    assert planned(usual) <= planned(SMALL.replace(battery_capacity_j=10)) == planned(huge) >= max(found.values())


def test_a_blocks_table_has_exact_margins_at_any_capacity():
    scenario, channels = SMALL.replace(battery_capacity_j=1e9, block_s=1e-6), draw_channels(SMALL)
    table = frontier(scenario, links_of(scenario, channels), np.ones(2, bool))
    exact = evaluate(scenario, channels[[0] * len(table.rates)], table.decision.designs()).energy_margin_w
    assert len(exact) > 3 and table.net_w == pytest.approx(exact, abs=1e-12)


def test_the_upper_bound_covers_a_block_that_spends_the_battery():
    scenario, channels = SMALL.replace(irs_distance_m=45), draw_channels(SMALL.replace(irs_distance_m=45))
    demand = np.array([[[True, False]]])
    spent = frontier(scenario, links_of(scenario, channels), demand[0, 0]).rates.max()
    without, full = (
        Blocks(each, channels, demand).upper_bounds()[0] for each in (scenario.replace(battery_capacity_j=0), scenario)
    )
    assert without < spent <= full


@pytest.mark.parametrize("favoured", [0, 1])
def test_the_reference_spends_the_charge_on_the_user_who_weighs_more(favoured):
    """The two users have the same channel, and ask in turn once the battery is full."""
    scenario = SMALL.replace(user_weights=[10 if user == favoured else 1 for user in range(2)], battery_capacity_j=4e-5)
    drawn = draw_channels(scenario)[[0] * 7]
    channels = type(drawn)(**drawn.arrays() | {"h_d": drawn.h_d[:, [0, 0]], "h_r": drawn.h_r[:, [0, 0]]})
    demand = np.array([[*[[False, False]] * 5, [True, False], [False, True]]])
    designs = plan_with_hindsight(Blocks(scenario, channels, demand), [], Runner())
    outcome = evaluate(scenario, channels, designs, demand=demand)
    counts = outcome.reflecting[-2:]
    assert outcome.feasible.all() and counts[favoured] > counts[1 - favoured]
