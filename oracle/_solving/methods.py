"""The methods by name, the sizes that each takes, and solving one instance."""

import dataclasses
import math

import numpy as np

from irs_env._base import InputError, choice
from irs_env._exact import VIOLATIONS, evaluate
from irs_env._system import Channels, Designs, Scenario
from oracle._instance import Point, Problem, Run, best_of, upper_bound_of
from oracle._proofs import solve_globally
from oracle._search import NEAR_BOUND, fast, polish, thorough
from oracle._solving.doubts import doubt
from oracle._solving.jobs import Record, Report, pack
from oracle._solving.schemes import SCHEMES, Scheme

LOCAL_METHODS = ("best", "fast", "sca", "sca-lifted", "ao")
METHODS = (*LOCAL_METHODS, "global", *SCHEMES)
ALGORITHM_METHODS = ("best", "sca", "sca-lifted", "ao")  # those that run Algorithm 1
_MULTISTART = ("best", "fast")
OWN_STARTS = "without the start"  # a stage's name
MAX_VARIABLES = 6000  # BFGS keeps a dense matrix of this side.
MAX_SPAN = 12  # Clarabel's work grows with the sixth power of a cone's side.
MAX_LIFTED_SIDE = 14
MAX_SURFACES = 7000


def _refusal(method: str, s: Scenario) -> str | None:
    span = min(s.antennas, s.users + s.eavesdroppers + 1)
    variables = 2 * s.elements + 2 * s.antennas * (s.users + s.eavesdroppers + 1)
    if method == "sca-lifted" and s.elements + span > MAX_LIFTED_SIDE:
        limit = f"elements + min(antennas, users + eavesdroppers + 1) up to {MAX_LIFTED_SIDE}"
        return f"takes {limit}, not {s.elements + span}; use sca, which does without V"
    if method in ("sca", "sca-lifted", "ao") and span > MAX_SPAN:
        return f"takes min(antennas, users + eavesdroppers + 1) up to {MAX_SPAN}, not {span}; use fast"
    if variables > MAX_VARIABLES:
        return f"takes 2·elements + 2·antennas·(users + eavesdroppers + 1) up to {MAX_VARIABLES}, not {variables}"
    surfaces = (s.phase_levels + 1) ** s.elements if s.phase_levels or not s.elements else math.inf
    if method == "global" and (surfaces > MAX_SURFACES or s.users > 2 or s.antennas > 6 or s.eavesdroppers > 3):
        limit = f"{MAX_SURFACES} surfaces ((2^bits + 1)^elements), 2 users, 3 eavesdroppers and 6 antennas"
        return f"takes up to {limit}; use best"
    return None


def check_method(method: str, scenario: Scenario) -> str:
    """The method's proper name, if it can take this size."""
    method = choice("method", method, METHODS)
    if reason := _refusal(method, scenario):
        raise InputError(f"{method} {reason}")
    return method


def _algorithm_one(problem: Problem, run: Run, method: str, start: Point | None) -> Point:
    from oracle._sca import sca  # CVXPY takes seconds to import, and `fast` does without it.

    return sca(problem, run, method, start=start)


def _best(problem: Problem, run: Run) -> Point:
    run.reach("fast", fast(problem, run))  # First, since a time limit loses least this way.
    if reason := _refusal("sca", problem.scenario):
        run.note(f"Algorithm 1 was left out: it {reason.partition(';')[0]}")
    else:
        found = run.reach("sca", _algorithm_one(problem, run, "sca", None))
        run.report("polishing")
        run.ends.append(run.reach("polished", polish(problem, found, run)).rate)
    return run.reach("longer search", thorough(problem, best_of(*(point for point, _ in run.stages.values())), run))


def rated(scenario: Scenario, channels: Channels, designs: Designs) -> Record:
    """One design with the evaluator's metrics, for JSON."""
    outcome = evaluate(scenario, channels, designs)
    metrics = {"rate": outcome.earned, "sum_rate": outcome.sum_rate, "feasible": outcome.feasible}
    return {"design": pack(designs)} | {name: value.item() for name, value in metrics.items()}


def solve_instance(
    scenario: Scenario, channels: Channels, method: str, time_limit: float | None, given: Designs | None, report: Report
) -> Record:
    """A record for JSON. Its rates are the evaluator's, for the designs as they are stored."""
    scheme = SCHEMES.get(method, Scheme())
    run = Run(time_limit or math.inf, report)
    problem, judged = Problem(*scheme.believed(scenario, channels)), scheme.judged(scenario, channels)
    start, bound = None if given is None else problem.from_designs(given), None
    try:
        if method == "best":
            point = _best(problem, run)
        elif method == "global":
            point, bound = solve_globally(problem, run)
        elif method == "fast" or method in SCHEMES:
            point = fast(problem, run, scheme.restriction(scenario, channels, run))
        else:
            point = _algorithm_one(problem, run, method, start)
        if start and method in _MULTISTART:  # Last, so that the rest goes as it would without a start.
            run.reach(OWN_STARTS, point)
            point = best_of(point, run.reach("polished start", polish(problem, start, run)))
            run.ends.append(run.stages["polished start"][0].rate)
    except (np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
        run.note(f"stopped by a numerical failure ({error}); kept the best verified design")
        point = best_of(problem.silence(), *(point for point, _ in run.stages.values()))
    seconds, designs = run.seconds, problem.designs(point)
    stages = {name: (problem.designs(stage), at) for name, (stage, at) in run.stages.items()}
    if given is not None:  # As it was given: the solvers' copy of it keeps clear of the tolerances, at a small loss.
        stages = {"start": (given, 0.0)} | {name: stage for name, stage in stages.items() if name != "start"}
        designs = max(designs, given, key=lambda each: evaluate(*judged, each).earned[0])
    for kind, broken in evaluate(*judged, designs).violations.items():
        if broken[0]:
            run.note(f"scores zero: {VIOLATIONS[kind]}")
    record, bound = rated(*judged, designs), bound or upper_bound_of(Problem(*judged))
    if method in _MULTISTART and record["rate"] < NEAR_BOUND * bound and (note := doubt(record["rate"], run.ends)):
        run.note(note)
    return record | {
        "upper_bound": bound,
        "seconds": seconds,
        "stages": {name: rated(*judged, stage) | {"at": at} for name, (stage, at) in stages.items()},
        "history": [dataclasses.asdict(step) for step in run.history],
        "notes": run.notes,
    }
