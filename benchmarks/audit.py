"""The solvers on drawn deployments, against the best design that any of them or a much longer search finds.

Usage: audit.py [methods|stages] [WORKERS]. Finished jobs are kept in runs/solved.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from algorithm import random_start
from suites import RESTARTS
from support import rivals
from tabulate import tabulate

from irs_env import Channels, Designs, Scenario, draw_channels, draw_deployments
from oracle._instance import Problem, Run
from oracle._sca import Schedule, sca
from oracle._scoring.building import _in_single_precision, draw_mixed
from oracle._solving import Job, Record, Report, Runner, rated, restart_each, solving_jobs, unpack
from oracle._solving.doubts import ADVICE

ROOT = Path(__file__).parents[1]
DRAWN, LIGHT, SEED = 60, 20, 17
LONG_RESTARTS = 30
MISSED = 0.99  # A note of doubt is right if the result is below this share of the best known.
STAGED = 10  # deployments on which Algorithm 1 is taken apart: the first with at most `FEW` receivers
FEW = 5
AO_RECEIVERS = 5  # With many more, a run of `ao` takes minutes.
System = tuple[Scenario, Channels]


def lightly_blocked() -> list[System]:
    """Here the direct links count, and the choice of users is the trap."""
    rng, systems = np.random.default_rng(SEED), []
    for index, drawn in enumerate(draw_deployments(LIGHT, SEED)):
        users_db, eavesdroppers_db = rng.uniform(20, 60, 2)
        blocked = drawn.eavesdropper_blockage_db > 0
        scenario = drawn.replace(user_blockage_db=users_db, eavesdropper_blockage_db=blocked * eavesdroppers_db)
        systems.append((scenario, draw_channels(scenario, 1, 1000 * SEED + index)))
    return systems


def systems() -> list[System]:
    drawn = [(scenario, _in_single_precision(channels[0])) for scenario, channels in draw_mixed(DRAWN, 2)]
    return drawn + lightly_blocked()


def solved(cases: Sequence[System], method: str, runner: Runner) -> list[Record]:
    return runner.run([job for case in cases for job in solving_jobs(*case, method, for_suite=True)], method)


def rival(scenario: Scenario, channels: Channels, name: str, known: Designs, report: Report) -> Record:
    problem, run = Problem(scenario, channels), Run()
    if name == "clearing_start":
        point = rivals.clearing_start(problem, problem.from_designs(known))
    else:
        point = getattr(rivals, name)(scenario, channels)
    return rated(scenario, channels, problem.designs(point)) | {"seconds": run.seconds}


def every_method(cases: list[System], runner: Runner) -> dict[str, list[Record]]:
    best = solved(cases, "best", runner)
    found = {"`fast`": solved(cases, "fast", runner), "`best`": best}
    # `best` holds Algorithm 1's own run, which starts when `fast` ends.
    found["`sca`"] = [
        r["stages"]["sca"] | {"seconds": r["stages"]["sca"]["at"] - r["stages"]["fast"]["at"]} for r in best
    ]
    reference = restart_each(cases, best, runner, count=RESTARTS["mixed"])
    found[f"`best` and {RESTARTS['mixed']} restarts"] = reference
    found[f"and {LONG_RESTARTS} more"] = restart_each(cases, reference, runner, count=LONG_RESTARTS, seed=1)
    for name in ("error_path", "leakage_path", "clearing_start"):
        jobs = [Job(rival, (*case, name, unpack([r["design"]]))) for case, r in zip(cases, best, strict=True)]
        found[name.replace("_", " ")] = runner.run(jobs, name)
    return found


def column(records: Sequence[Record], key: str = "rate") -> np.ndarray:
    return np.array([record[key] for record in records])


def best_known(found: dict[str, list[Record]]) -> np.ndarray:
    return np.max([column(records) for records in found.values()], axis=0)


def methods(runner: Runner) -> None:
    cases = systems()
    found = every_method(cases, runner)
    known, rows = best_known(found), []
    smaller = [index for index, (s, _) in enumerate(cases) if s.users + s.eavesdroppers <= AO_RECEIVERS]
    alternating = column(solved([cases[index] for index in smaller], "ao", runner))
    known[smaller] = np.maximum(known[smaller], alternating)
    for name, records in found.items():
        shares, row = column(records) / known, [name]
        for part in np.split(shares, [DRAWN]):
            row += [f"{part.mean():.3f}", f"{part.min():.2f}"]
        rows.append([*row, f"{np.median(column(records, 'seconds')[:DRAWN]):.1f} s"])
    heads = ["Method", "Mean", "Least", "Light blockage: mean", "Least", "Median time"]
    print(tabulate(rows, heads, "github", disable_numparse=True))
    for name, rates in (("`ao`", alternating), ("`sca`", column(found["`sca`"])[smaller])):
        shares = rates / known[smaller]
        print(f"{name} on the {len(smaller)} smaller ones: mean {shares.mean():.3f}, least {shares.min():.2f}")
    for name in ("`fast`", "`best`"):
        shares = column(found[name]) / known
        noted = np.array([any(ADVICE in note for note in record["notes"]) for record in found[name]])
        print(
            f"{name}: {noted.sum()} notes, {(noted & (shares < MISSED)).sum()} right, with a mean share of "
            f"{shares[noted].mean():.4f}; {(~noted & (shares < MISSED)).sum()} misses among the {(~noted).sum()} "
            f"others, whose mean is {shares[~noted].mean():.4f} and least {shares[~noted].min():.3f}"
        )
    loose = (column(found["`best`"], "upper_bound") / known)[:DRAWN]
    print(f"the upper bound over the best known: median {np.median(loose):.2f}, {loose.min():.2f} to {loose.max():.2f}")


def staged(scenario: Scenario, channels: Channels, origin: str, part: str, report: Report) -> Record:
    """Algorithm 1 with some of its parts left out."""
    problem, run = Problem(scenario, channels), Run()
    schedule = Schedule(iterations=0) if part == "beams" else Schedule()
    start = problem.from_designs(random_start(scenario, channels, 0)) if origin == "random" else None
    end = sca(problem, run, start=start, schedule=schedule, separating=origin == "default")
    return rated(scenario, channels, problem.designs(end)) | {"start": run.stages["start"][0].rate}


def stages(runner: Runner) -> None:
    cases = systems()
    chosen = [i for i, (s, _) in enumerate(cases[:DRAWN]) if s.users + s.eavesdroppers <= FEW][:STAGED]
    cases = [cases[index] for index in chosen]
    known, rows = best_known(every_method(cases, runner)), []
    for origin in ("default", "aligned", "random"):
        found = [
            runner.run([Job(staged, (*case, origin, part)) for case in cases], f"{origin} start, {part}")
            for part in ("beams", "all")
        ]
        shares = [column(found[0], "start") / known, *(column(records) / known for records in found)]
        rows.append([origin, *(f"{each.mean():.3f} ({each.min():.2f})" for each in shares)])
    heads = ["Start", "As it starts", "Beams alone", "Joint iterations"]
    print(tabulate(rows, heads, "github", disable_numparse=True))


if __name__ == "__main__":
    step, workers = [*sys.argv[1:], *["methods", "1"][len(sys.argv) - 1 :]]
    {"methods": methods, "stages": stages}[step](Runner(int(workers), keep=ROOT / "runs/solved", progress=True))
