"""`fast` away from the presets: on instances that trapped a search from aligned surfaces, and on drawn ones."""

import numpy as np
import pytest
from systems import ROOT, changed

from irs_env import Channels, draw_channels, draw_deployments, evaluate, load_channels, load_designs
from oracle import solve
from oracle._search import multistart

TRAPS = sorted(path.stem for path in (ROOT / "tests/cases/traps").glob("*.npz"))


def trap(name):
    """The scenario, one instance, and the rate of a design that a search with other starts found."""
    path = ROOT / "tests/cases/traps" / f"{name}.npz"
    scenario, channels = path.with_suffix(".toml"), load_channels(path)
    return scenario, channels, evaluate(scenario, channels, load_designs(path)).earned[0]


@pytest.mark.parametrize("name", TRAPS)
def test_fast_gets_out_of_each_trap(name):
    scenario, channels, known = trap(name)
    solution = solve(scenario, channels, "fast")
    assert evaluate(scenario, channels, solution.designs).earned[0] > 0.95 * known > 4


def test_without_separating_starts_the_trap_holds(monkeypatch):
    monkeypatch.setattr(multistart, "separate", lambda problem, best, *_: best)
    scenario, channels, known = trap("silent")
    assert solve(scenario, channels, "fast").rates[0] < 0.1 * known


def test_algorithm_one_gets_out_too():
    scenario, channels, known = trap("silent")
    assert solve(scenario, channels, "sca").rates[0] > 0.9 * known


def test_a_poor_start_costs_nothing():
    scenario, channels, _ = trap("silent")
    alone = solve(scenario, channels, "fast")
    off = changed(alone.designs, theta=0 * alone.designs.theta)
    started = solve(scenario, channels, "fast", start=off)
    assert started.stages[0]["start"] < 0.1 * alone.rates[0] and started.rates[0] >= alone.rates[0]


@pytest.mark.parametrize("index", range(4))
def test_an_easier_problem_earns_no_less(index):
    drawn = draw_deployments(4, 8, stream="validation")[index]
    sizes = {"antennas": min(drawn.antennas, 6), "users": min(drawn.users, 2), "eavesdroppers": 2, "elements": 32}
    scenario = drawn.replace(**sizes, irs_distance_m=min(drawn.irs_distance_m, 4))
    channels = draw_channels(scenario, 1, index, stream="validation")
    fewer = Channels(**channels.arrays() | {"h_ed": channels.h_ed[:, 1:], "h_re": channels.h_re[:, 1:]})
    easier = [
        (scenario.replace(max_leakage_bits=scenario.max_leakage_bits + 0.25), channels),
        (scenario.replace(csi_error=0.8 * scenario.csi_error), channels),
        (scenario, fewer),
    ]
    rates = np.array([solve(*system, "fast").rates[0] for system in [(scenario, channels), *easier]])
    assert rates[0] > 1 and (rates[1:] > 0.97 * rates[0]).all()
