"""Looks for a design that exceeds the tight bound, on drawn scenarios where the bound is often close.

Usage: check.py [COUNT [FIRST]]. It prints how close each method comes, and fails if any design exceeds its bound.
"""

import sys
from collections import defaultdict
from typing import Any

import numpy as np
from tabulate import tabulate
from threadpoolctl import threadpool_limits

from irs_env import Channels, InputError, Scenario, draw_channels, draw_deployments, load_scenario
from oracle import solve
from oracle._instance import Problem, tight_bound_of, upper_bound_of
from oracle._solving import check_method

QUICK = ("quick", "fast")
SLOW = ("sca", "ao", "sca-lifted", "best", "global")
FULL_SIZE = 10  # One scenario in so many is a deployment of `mixed`.
SLOW_SECONDS = 2


def _elements(rng: np.random.Generator) -> dict[str, Any]:
    """Ideal ones for the most part; or lossy ones; or a table."""
    kind = rng.choice(["ideal", "ideal", "ideal", "lossy", "table"])
    if kind in ("ideal", "lossy"):
        least = 1.0 if kind == "ideal" else rng.uniform(0.05, 0.9)
        return {"phase_bits": [1, 1, 2, 3, "continuous"][rng.integers(5)], "element_min_amplitude": least}
    degrees = rng.uniform(0, 360, rng.integers(2, 5))
    return {"element_coefficients": np.c_[rng.uniform(0.2, 1, len(degrees)), degrees].tolist()}


def drawn(seed: int) -> tuple[Scenario, Channels]:
    rng = np.random.default_rng(seed)
    if seed % FULL_SIZE == FULL_SIZE - 1:
        scenario = draw_deployments(1, seed)[0]
        return scenario, draw_channels(scenario, 1, seed)
    users = rng.choice([1, 2, 2, 3, 4, 5])
    eavesdroppers = rng.choice([0, 0, 1, 1, 2, 3])
    weights = rng.choice([0, 0.5, 1, 1.1, 3], users)
    weights[0] = 1
    limits = rng.uniform(0.2, 4, (users, eavesdroppers))
    scenario = load_scenario(
        "tiny",
        antennas=rng.integers(1, 7),
        elements=rng.choice([0, 1, 2, 4, 8, 16]),
        users=users,
        eavesdroppers=eavesdroppers,
        user_weights=weights if rng.random() < 0.25 else 1,
        max_leakage_bits=limits.tolist() if limits.size and rng.random() < 0.25 else rng.uniform(0.2, 4),
        csi_error=rng.choice([0, 1e-4, 1e-3, 0.01, 0.05]),
        csi_error_model=str(rng.choice(["bounded", "bounded", "gaussian"])),
        max_power_dbm=rng.uniform(25, 50),
        user_radius_m=rng.choice([1, 20]),
        user_blockage_db=rng.choice([0, 40, 80]),
        eavesdropper_blockage_db=rng.choice([0, 40, 80]),
        irs_rician_factor=rng.choice([0, 1, 10, 100]),
        irs_distance_m=rng.uniform(2, 5),
        self_powered=bool(rng.random() < 0.5),
        **_elements(rng),
    )
    return scenario, draw_channels(scenario, 1, seed)


def _methods(seed: int, scenario: Scenario) -> list[str]:
    """The quick ones; and on every second small scenario a slow one, if it takes that scenario."""
    slow = SLOW[seed // 2 % len(SLOW)]
    if seed % 2 or scenario.elements > 8 or scenario.users + scenario.eavesdroppers > 4:
        return list(QUICK)
    try:
        check_method(slow, scenario)
    except InputError:
        return list(QUICK)
    return [*QUICK, slow]


def main(count: int = 500, first: int = 0) -> None:
    shares = defaultdict(list)
    for seed in range(first, first + count):
        scenario, channels = drawn(seed)
        problem = Problem(scenario, channels)
        bound = tight_bound_of(problem)
        tightened = bound < 0.99 * upper_bound_of(problem)
        for method in _methods(seed, scenario):
            rate = solve(scenario, channels, method, time_limit=SLOW_SECONDS if method in SLOW else None).rates[0]
            if not rate <= bound:
                sys.exit(f"on scenario {seed}, {method} earns {rate}, and the bound is {bound}")
            shares[method].append(rate / bound)
            if tightened and method == "fast":
                shares["fast, where the tight bound is 1% below the plain one"].append(rate / bound)
    rows = [(name, len(found), np.sum(np.array(found) > 0.99), max(found)) for name, found in shares.items()]
    print(tabulate(rows, ("Method", "Scenarios", "Within 1% of the bound", "Greatest share"), "github", floatfmt=".9f"))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
