"""`best`'s restarts, in rounds that are jobs of their own so that a long search resumes."""

import math
from collections.abc import Sequence

import numpy as np

from irs_env._system import Channels, Designs, Scenario
from oracle._instance import Point, Problem, Run, best_of
from oracle._search import restart
from oracle._solving.doubts import after_round
from oracle._solving.jobs import Job, Record, Report, Runner, unpack
from oracle._solving.methods import OWN_STARTS, rated

_ROUND = 50  # restarts in a job, which is all that an interruption can lose


def after_restarts(problem: Problem, best: Point, seed: int, indices: range, run: Run, report: Report) -> Point:
    for index in indices:
        if run.expired():
            break
        report(f"restart {index + 1}, {best.rate:.2f} so far")
        try:
            # Each has a stream of its own, so more restarts begin with the same ones as fewer.
            best = best_of(best, restart(problem, best, np.random.default_rng([seed, index]), run))
        except (np.linalg.LinAlgError, ArithmeticError):
            run.note("a restart met a numerical failure, and was passed over")
    return best


def _restart_round(
    scenario: Scenario,
    channels: Channels,
    start: Designs,
    seed: int,
    span: tuple[int, int],
    limit: float,
    report: Report,
) -> Record:
    problem, run = Problem(scenario, channels), Run(limit)
    best = best_of(problem.silence(), problem.repair(problem.from_designs(start)))
    with run.halting(problem):
        best = after_restarts(problem, best, seed, range(*span), run, report)
    return rated(scenario, channels, problem.designs(best)) | {"seconds": run.seconds, "late": run.expired()}


def _merged(record: Record, found: Record, restarts: int) -> Record:
    better = {key: found[key] for key in ("design", "rate", "sum_rate", "feasible") if found["rate"] > record["rate"]}
    merged = record | better | {"seconds": record["seconds"] + found["seconds"]}
    stage = {"rate": merged["rate"], "at": merged["seconds"], "design": merged["design"]}
    late = ["the restarts stopped at the time limit"] * found["late"]
    notes = after_round(record["notes"], record["rate"], merged["rate"], 0 if late else restarts)
    return merged | {"stages": record["stages"] | {"restarts": stage}, "notes": list(dict.fromkeys(notes + late))}


def restart_each(
    instances: Sequence[tuple[Scenario, Channels]],
    records: list[Record],
    runner: Runner,
    *,
    count: int,
    seed: int = 0,
    time_limit: float | None = None,
) -> list[Record]:
    """Each instance's record after `count` restarts from its design. The time limit includes its time so far."""
    # A start that won would lead the restarts elsewhere, perhaps lower. So they also go on as they would without it.
    unaided = {
        index: record | record["stages"][OWN_STARTS]
        for index, record in enumerate(records)
        if count and record.get("stages", {}).get(OWN_STARTS, record)["rate"] < record["rate"]
    }
    chains = [*records, *unaided.values()]
    given = [*instances, *(instances[index] for index in unaided)]
    for first in range(0, count, _ROUND):
        span = (first, min(first + _ROUND, count))
        jobs = []
        for (scenario, instance), record in zip(given, chains, strict=True):
            start, seconds_left = unpack([record["design"]]), (time_limit or math.inf) - record["seconds"]
            jobs.append(Job(_restart_round, (scenario, instance, start, seed, span, seconds_left)))
        found = runner.run(jobs, f"restarts {span[0] + 1} to {span[1]} of {count}")
        chains = [_merged(*pair, span[1] - span[0]) for pair in zip(chains, found, strict=True)]
    for index, other in zip(unaided, chains[len(records) :], strict=True):
        chains[index] = max(chains[index], other, key=lambda record: record["rate"])
    return chains[: len(records)]
