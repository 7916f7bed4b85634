"""Builds the -v1 suites from the channels of the -v0 ones, audits their references, and enters stored designs.

Usage: suites.py build|audit|enter [PRESET...]. Finished instances are kept in runs/solved.
"""

import dataclasses
import itertools
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from irs_env import Channels, Scenario, draw_channels, load_scenario
from oracle import Suite, load_suite
from oracle._instance import Problem, Run, best_of
from oracle._scoring import build_suite, save_suite, score
from oracle._scoring.building import _in_single_precision, draw_mixed
from oracle._search import restart
from oracle._solving import Runner
from train._board import Declaration, Result, save_result

ROOT = Path(__file__).parents[1]
RESTARTS = {"paper": 100, "blocked": 150, "multiuser": 300, "tiny": 200, "shadowed": 25, "mixed": 25}
HARD = {"shadowed": (1, 64), "mixed": (64, 2)}  # deployments, and the instances of each
AUDITED, AUDIT_SECONDS, AUDIT_SEED = 10, 20, 1  # The references' own seed is 0.


def hard_instances(preset: str) -> list[tuple[Scenario, Channels]]:
    """What `shadowed-v0` or `mixed-v0` is built from, with the channels in the precision that it stores."""
    deployments, count = HARD[preset]
    if preset == "mixed":
        drawn = draw_mixed(deployments, count)
    else:
        drawn = [(load_scenario(preset), draw_channels(preset, count, stream="suite"))]
    return [(scenario, _in_single_precision(channels)) for scenario, channels in drawn]


def build(preset: str) -> None:
    old, runner = load_suite(f"{preset}-v0"), Runner(keep=ROOT / "runs/solved", progress=True)
    suite = build_suite(f"{preset}-v1", old.scenario, old.channels, runner, restarts=RESTARTS[preset], earlier=old)
    save_suite(ROOT / f"runs/{suite.name}.npz", suite, channels_from=old.name)
    gain = rates(suite).sum() / rates(old).sum() - 1
    print(f"{suite.name} {suite.hash}: {gain:+.2%} on {old.name}; wrote runs/{suite.name}.npz")


def rates(suite: Suite) -> np.ndarray:
    return suite.outcome_of(suite.reference).earned


def searched(suite: Suite, index: int) -> tuple[float, int]:
    """The best rate that further restarts find, and their number. Processor time counts, so a busy machine does too."""
    problem, end = Problem(suite.scenario, suite.channels[index]), time.process_time() + AUDIT_SECONDS
    best = problem.repair(problem.from_designs(suite.reference[index]))
    for count in itertools.count():
        if time.process_time() >= end:
            break
        best = best_of(best, restart(problem, best, np.random.default_rng([AUDIT_SEED, count]), Run()))
    return best.rate, count


def audit(preset: str) -> None:
    suite = load_suite(f"{preset}-v1")
    problem = Problem(suite.scenario, suite.channels[0])
    for seed in range(5):  # Compiling is not search.
        restart(problem, problem.from_designs(suite.reference[0]), np.random.default_rng(seed), Run())
    found, counts = np.array([searched(suite, index) for index in range(AUDITED)]).T
    gains = np.maximum(found / rates(suite)[:AUDITED] - 1, 0)
    below = 1 - rates(suite).mean() / suite.upper_bounds.mean()
    print(
        f"{suite.name}: {counts.mean():.0f} restarts an instance gain {gains.mean():.3%} on average and at most "
        f"{gains.max():.3%}; the reference is {rates(suite).mean():.3f}, {below:.1%} below the bound"
    )


def enter(preset: str) -> None:
    """A suite holds what these methods made on it, so the board need not solve it again. `times.py` times them."""
    suite = load_suite("battery-v0" if preset == "battery" else f"{preset}-v1")
    entries = {"sca": suite.sca} | ({"best": suite.per_block, "reference": suite.reference} if suite.per_block else {})
    for name, designs in entries.items():
        path, hindsight = ROOT / f"leaderboard/results/{suite.name}/{name}.npz", name == "reference"
        if not path.exists():
            scored = dataclasses.replace(score(suite, designs), hindsight=hindsight)
            save_result(path, Result(Declaration(name, "optimiser", hindsight=hindsight), scored))


if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[2:] or RESTARTS:
            {"build": build, "audit": audit, "enter": enter}[sys.argv[1]](name)
