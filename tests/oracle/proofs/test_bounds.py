import itertools

import numpy as np
import pytest
from systems import PRESETS, case

from agents import load_agent
from irs_env import draw_channels, evaluate, load_scenario, run_agent
from oracle import solve
from oracle._instance import upper_bound_of
from oracle._instance.problem import Problem
from oracle._instance.run import Run
from oracle._proofs.certificate import Refuter
from oracle._proofs.exhaustive import _needed_w
from oracle._search import Restriction, fast


@pytest.mark.parametrize("seed", range(24))
def test_no_method_or_agent_exceeds_the_bound(seed):
    rng = np.random.default_rng(seed)
    scenario = load_scenario(
        ("paper", "tiny", "multiuser")[seed % 3],
        antennas=rng.integers(1, 6),
        elements=rng.choice([0, 13, 20]),
        users=(users := rng.integers(1, 5)),
        eavesdroppers=rng.integers(3),
        csi_error=rng.choice([0, 1e-3, 0.03]),
        max_power_dbm=rng.uniform(20, 50),
        max_leakage_bits=rng.uniform(0.2, 4),
        user_weights=rng.uniform(0.3, 2, users),
    )
    channels = draw_channels(scenario, 1, seed)
    solution = solve(scenario, channels, "best" if seed < 3 else "fast")
    rates = [solution.rates[0]]
    for name in ("random", "heuristic", "ppo-blocked"):
        agent = load_agent(name, scenario, transfer=True)
        rates.append(evaluate(scenario, channels, run_agent(scenario, channels, agent)[0]).earned[0])
    assert 0 < max(rates) <= solution.upper_bounds[0]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_bound_is_above_and_near_the_best_known(preset):
    channels, _, known = case(f"best_known_{preset}")
    bounds = [upper_bound_of(Problem(load_scenario(preset), channels[i])) for i in range(len(channels))]
    ratios = bounds / known["rates"].sum(axis=1)
    assert ratios.min() >= 1 and ratios.mean() < 1.4


@pytest.mark.parametrize("seed", range(2))
def test_global_agrees_with_brute_force(seed):
    scenario = load_scenario("tiny", elements=3, irs_distance_m=2)
    channels = draw_channels(scenario, 1, seed)
    problem, surfaces = Problem(scenario, channels), np.array(list(itertools.product([0j, 1, -1], repeat=3)))
    brute = max(fast(problem, Run(), Restriction(theta=theta)).rate for theta in surfaces)
    solution = solve(scenario, channels, "global")
    assert brute <= solution.upper_bounds[0] <= 1.01 * solution.rates[0]
    assert solution.rates[0] == pytest.approx(brute, rel=0.008)


def test_a_certificate_never_refutes_what_a_design_reaches():
    channels, designs, known = case("best_known_tiny")
    refuter, run = Refuter(2, 1, 4), Run()
    for i, theta in enumerate(designs.theta):
        problem = Problem(load_scenario("tiny"), channels[i])
        refuter.place(problem.system(np.arange(2)), theta, _needed_w(problem, theta), problem.max_sinr)
        assert not refuter.refutes(2 ** known["rates"][i] - 1, run)
        assert refuter.refutes(2 ** (1.1 * known["rates"][i]) - 1, run)
