"""Builds the one-step suites, and audits their references.

Usage: suites.py build|audit|gain [PRESET...]. Finished instances are kept in runs/solved. WORKERS sets the cores.
"""

import dataclasses
import itertools
import os
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from irs_env import Channels, Designs, Scenario, draw_channels, load_scenario
from irs_env._exact import TOLERANCE
from oracle import Suite, load_suite
from oracle._instance import Problem, Run, best_of
from oracle._scoring import SHIPPED
from oracle._scoring.building import _in_single_precision, draw_mixed, solve_mixed_suite, solve_suite
from oracle._scoring.suites import hashed, write_suite
from oracle._search import restart
from oracle._solving import Record, Runner, rated, solving_jobs

ROOT = Path(__file__).parents[1]
RESTARTS = {"paper": 100, "blocked": 150, "multiuser": 300, "tiny": 200, "shadowed": 25, "mixed": 25, "practical": 25}
# The deployments, and the instances of each.
HARD = {"shadowed": (1, 64), "mixed": (64, 2), "practical": (1, 32)}
MIXED_SEED = 1  # The solvers' own audit draws from seed 0.
AUDITED, AUDIT_SECONDS, AUDIT_SEED = 10, 20, 1  # The references' own seed is 0.
RUNNER = Runner(int(os.environ.get("WORKERS", 1)), keep=ROOT / "runs/solved", progress=True)


def hard_instances(preset: str) -> list[tuple[Scenario, Channels]]:
    """What a suite of `HARD` is built from, with the channels in the precision that it stores."""
    deployments, count = HARD[preset]
    if preset == "mixed":
        drawn = draw_mixed(deployments, count, MIXED_SEED)
    else:
        drawn = [(load_scenario(preset), draw_channels(preset, count, stream="suite"))]
    return [(scenario, _in_single_precision(channels)) for scenario, channels in drawn]


def suite_name(preset: str) -> str:
    return f"{preset}-v0" if preset in (*HARD, "battery") else f"{preset}-v1"


def build(preset: str) -> None:
    """A -v1 suite has the channels of its -v0, whose references compete."""
    name, restarts, source = suite_name(preset), RESTARTS[preset], None
    if preset == "mixed":
        suite = solve_mixed_suite(name, hard_instances(preset), RUNNER, restarts=restarts)
    elif preset in HARD:
        suite = solve_suite(name, *hard_instances(preset)[0], RUNNER, restarts=restarts)
    else:
        old = load_suite(source := f"{preset}-v0")
        suite = solve_suite(name, old.scenario, old.channels, RUNNER, restarts=restarts, rivals=rivals_in(old))
        suite = hashed(keeping_ties(dataclasses.replace(suite, proven=old.proven), old))
    write_suite(ROOT / f"runs/{name}.npz", suite, channels_from=source)
    print(f"{name} {suite.hash}: wrote runs/{name}.npz")


def rivals_in(suite: Suite) -> list[Record]:
    return [
        rated(suite.scenario, suite.channels[i], suite.reference[i]) | {"upper_bound": bound}
        for i, bound in enumerate(suite.upper_bounds.tolist())
    ]


def keeping_ties(suite: Suite, earlier: Suite) -> Suite:
    """With the earlier reference wherever this one gains less than the tolerance, which rounding could reverse."""
    gains = suite.outcome_of(suite.reference).earned - earlier.outcome_of(earlier.reference).earned
    kept = [(suite if gain > TOLERANCE else earlier).reference[i] for i, gain in enumerate(gains)]
    return dataclasses.replace(suite, reference=Designs.concatenate(kept))


def rates(suite: Suite) -> np.ndarray:
    return suite.outcome_of(suite.reference).earned


def audited(preset: str) -> list[tuple[Suite, int]]:
    """The first instances, each of another deployment if there are several."""
    parts = load_suite(suite_name(preset)).deployments
    return [(parts[index], 0) if len(parts) > 1 else (parts[0], index) for index in range(AUDITED)]


def searched(suite: Suite, index: int, seconds: float) -> tuple[float, int]:
    """What further restarts gain, and their number. Processor time counts, so a busy machine does too."""
    problem, end = Problem(suite.scenario, suite.channels[index]), time.process_time() + seconds
    best = problem.repair(problem.from_designs(suite.reference[index]))
    for count in itertools.count():
        if time.process_time() >= end:
            break
        best = best_of(best, restart(problem, best, np.random.default_rng([AUDIT_SEED, count]), Run()))
    return max(best.rate / rates(suite)[index] - 1, 0), count


def audit(preset: str) -> None:
    """Deployments differ, so each gets as long again as its reference took. On `shadowed` that is about 20 s too."""
    instances, parts = audited(preset), load_suite(suite_name(preset)).deployments
    searched(*instances[0], 1)  # Compiling is not search.
    limits = [suite.reference_seconds[index] if preset == "mixed" else AUDIT_SECONDS for suite, index in instances]
    gains, counts = np.array([searched(*pair, limit) for pair, limit in zip(instances, limits, strict=True)]).T
    rate, bound = np.mean([(rates(part).mean(), part.tight_bounds.mean()) for part in parts], axis=0)
    print(
        f"{suite_name(preset)}: {counts.mean():.0f} restarts an instance gain {gains.mean():.3%} on average and at "
        f"most {gains.max():.3%}; the reference is {rate:.3f}, {1 - rate / bound:.1%} below the bound"
    )


def gain(preset: str) -> None:
    """Today's `best` against a published reference. Past 0.3%, the suite is due a new version."""
    suite = load_suite(suite_name(preset))
    found = RUNNER.run(solving_jobs(suite.scenario, suite.channels[:AUDITED], "best", for_suite=True), preset)
    print(f"{suite.name}: {sum(record['rate'] for record in found) / rates(suite)[:AUDITED].sum() - 1:+.3%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[2:] or [preset for preset in RESTARTS if suite_name(preset) in SHIPPED]:
            {"build": build, "audit": audit, "gain": gain}[sys.argv[1]](name)
