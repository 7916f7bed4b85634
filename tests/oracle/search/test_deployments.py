"""`fast` away from the presets: on instances that trapped a search from aligned surfaces, and on drawn ones."""

import numpy as np
import pytest
from systems import ROOT, changed, gaussian

from irs_env import Channels, draw_channels, draw_deployments, evaluate, load_channels, load_designs, load_scenario
from oracle import solve
from oracle._instance import Problem, Run
from oracle._search import polishing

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


def test_from_aligned_surfaces_the_trap_holds():
    scenario, channels, known = trap("silent")
    problem = Problem(scenario, channels)
    assert polishing.from_aligned(problem, problem.silence(), Run()).rate < 0.1 * known


FAINT = {"eavesdropper_blockage_db": 100, "csi_error": 0.01, "max_power_dbm": 33}
FAR = {"antennas": 10, "elements": 36, "users": 2, "eavesdroppers": 2, "phase_bits": 4, "irs_distance_m": 15}
FAR |= {"irs_rician_factor": 2, "user_radius_m": 30, "user_blockage_db": 70, "max_leakage_bits": 4}
LARGE = {"antennas": 5, "elements": 256, "users": 5, "eavesdroppers": 1, "phase_bits": 1, "irs_distance_m": 25}
LARGE |= {"irs_rician_factor": 0, "user_radius_m": 8, "user_blockage_db": 100, "max_leakage_bits": 0.2}


@pytest.mark.parametrize(("keys", "seed", "known"), [(FAR, 13, 7.68), (LARGE, 7, 0.18)])
def test_fast_reaches_what_another_sampler_found_where_few_elements_are_powered(keys, seed, known):
    scenario = load_scenario("blocked", **FAINT, **keys)
    assert solve(scenario, draw_channels(scenario, 1, seed), "fast").rates[0] > 0.99 * known


def test_at_very_high_snr_fast_earns_what_zero_forcing_does():
    rng = np.random.default_rng(0)
    channels = Channels(h_d=gaussian(rng, 1, 4, 4), G=gaussian(rng, 1, 32, 4), h_r=gaussian(rng, 1, 4, 32))
    free = load_scenario("paper", self_powered=False, phase_bits="continuous", max_power_dbm=30, csi_error=0)
    theta = solve(free.replace(noise_dbm=10), channels, "fast").designs.theta[0]
    heard = channels.h_d[0].conj() + (channels.h_r[0].conj() * theta) @ channels.G[0]
    gains = 1 / (abs(np.linalg.inv(heard)) ** 2).sum(axis=0)
    zero_forcing = np.log2(1 + gains / 4 / 1e-7).sum()
    assert solve(free.replace(noise_dbm=-40), channels, "fast").rates[0] > 0.995 * zero_forcing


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
