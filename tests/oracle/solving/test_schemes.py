"""What the paper's schemes are granted, each against `fast` on a scenario that says so itself."""

import pytest
from systems import same

from irs_env import Channels, draw_channels, evaluate, load_scenario
from oracle import solve

SCENARIO = load_scenario("tiny")
CHANNELS = draw_channels(SCENARIO, stream="validation")


def test_upper_bound_1_has_continuous_phases_and_free_energy():
    found = solve(SCENARIO, CHANNELS, "upper-bound-1")
    granted = solve(SCENARIO.replace(phase_bits="continuous", self_powered=False), CHANNELS, "fast")
    assert same(found.designs, granted.designs) and found.rates[0] == granted.rates[0] > 0
    assert abs(found.designs.theta) == pytest.approx(1) and abs(found.designs.theta.imag).max() > 0.1


def test_upper_bound_2_has_no_eavesdroppers():
    found = solve(SCENARIO, CHANNELS, "upper-bound-2")
    granted = solve(SCENARIO, Channels(G=CHANNELS.G, h_d=CHANNELS.h_d, h_r=CHANNELS.h_r), "fast")
    assert same(found.designs, granted.designs) and found.rates[0] == granted.rates[0] > 0


def test_baseline_4_has_free_energy_and_is_held_to_every_other_constraint():
    found = solve(SCENARIO, CHANNELS, "baseline-4")
    outcome = evaluate(SCENARIO, CHANNELS, found.designs)
    assert [kind for kind, broken in outcome.violations.items() if broken[0]] == ["energy"]
    assert found.rates[0] == pytest.approx(outcome.sum_rate[0])
