"""The methods by name, the sizes that each takes, and solving one instance."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._base import InputError, choice, whole
from irs_env._exact import VIOLATIONS, evaluate
from irs_env._sampling import MOST_EFFORT
from irs_env._system import Channels, Designs, Scenario
from oracle._instance import Point, Problem, Run, best_of, may_exceed, tight_bound_of
from oracle._proofs import solve_globally
from oracle._search import USUAL_EFFORT, fast, polish, quick, thorough
from oracle._solving.doubts import doubt
from oracle._solving.jobs import Record, Report, pack, unpack
from oracle._solving.schemes import SCHEMES, Scheme

_ALGORITHM_FORMS = ("sca", "sca-plain", "sca-lifted", "ao")
LOCAL_METHODS = ("best", "fast", *_ALGORITHM_FORMS)
METHODS = (*LOCAL_METHODS, "quick", "global", *SCHEMES)
ALGORITHM_METHODS = ("best", *_ALGORITHM_FORMS)  # those that run Algorithm 1
_MULTISTART = ("best", "fast")
_NEAR_BOUND = 0.8
OWN_STARTS = "without the start"  # a stage's name
MAX_VARIABLES = 6000  # BFGS keeps a dense matrix of this side.
MAX_SPAN = 12  # Clarabel's work grows with the sixth power of a cone's side.
MAX_LIFTED_SIDE = 14
MAX_SURFACES = 7000
MOST_WORK_IN_BEST = 40_000  # of `algorithm_work`, at which Algorithm 1 takes some tens of seconds
# What no time limit can stop: importing CVXPY, and compiling one convex program, for each unit of that work.
_START_UP_S = 4.0
_LONGEST_STEP_S = 1e-4


class Request(NamedTuple):
    """What is asked of the solve of each instance."""

    method: str
    time_limit: float | None = None
    effort: int | None = None  # of `quick`
    for_suite: bool = False  # Then the record holds the upper bound, and `best` runs Algorithm 1 however long it takes.


def _span(s: Scenario) -> int:
    return min(s.antennas, s.users + s.eavesdroppers + 1)


def algorithm_work(s: Scenario) -> int:
    """Its cones times the fourth power of their side, which is how its time was measured to grow."""
    return s.users * (s.eavesdroppers + 2) * _span(s) ** 4


def _refusal(method: str, s: Scenario) -> str | None:
    span = _span(s)
    variables = 2 * s.elements + 2 * s.antennas * (s.users + s.eavesdroppers + 1)
    if method == "sca-lifted" and s.elements + span > MAX_LIFTED_SIDE:
        limit = f"elements + min(antennas, users + eavesdroppers + 1) up to {MAX_LIFTED_SIDE}"
        return f"takes {limit}, not {s.elements + span}; use sca, which does without V"
    if method in _ALGORITHM_FORMS and span > MAX_SPAN:
        return f"takes min(antennas, users + eavesdroppers + 1) up to {MAX_SPAN}, not {span}; use fast"
    if variables > MAX_VARIABLES and method != "quick":
        limit = f"2·elements + 2·antennas·(users + eavesdroppers + 1) up to {MAX_VARIABLES}"
        return f"takes {limit}, not {variables}; use quick"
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


def check_effort(method: str, effort: int | None) -> int | None:
    if method == "quick":
        return USUAL_EFFORT if effort is None else whole("effort", effort, 0, MOST_EFFORT)
    if effort is not None:
        raise InputError(f"only quick takes an effort, and the method is {method}")
    return None


def _algorithm_one(problem: Problem, run: Run, method: str, start: Point | None) -> Point:
    from oracle._sca import sca  # CVXPY takes seconds to import, and `fast` does without it.

    if method == "sca-plain":
        return sca(problem, run, "sca", start=start, separating=False)
    return sca(problem, run, method, start=start)


def _why_not_algorithm_one(scenario: Scenario, run: Run, request: Request) -> str | None:
    if reason := _refusal("sca", scenario):
        return reason.partition(";")[0]
    work = algorithm_work(scenario)
    if work > MOST_WORK_IN_BEST and not request.for_suite:
        return "can take minutes with so many receivers and antennas; the method sca runs it"
    if run.seconds + _START_UP_S + _LONGEST_STEP_S * work > run.time_limit:
        return "would overrun the time limit"
    return None


def _best(problem: Problem, run: Run, request: Request) -> Point:
    best = run.reach("fast", fast(problem, run))  # First, since a time limit loses least this way.
    if reason := _why_not_algorithm_one(problem.scenario, run, request):
        run.note(f"Algorithm 1 was left out: it {reason}")
    else:
        found = run.reach("sca", _algorithm_one(problem, run, "sca", None))
        run.report("polishing")
        polished = run.reach("polished", polish(problem, found, run))
        run.ends.append(polished.rate)
        best = best_of(best, polished)
    return best if run.expired() else run.reach("longer search", thorough(problem, best, run))


def rated(scenario: Scenario, channels: Channels, designs: Designs) -> Record:
    """One design with the evaluator's metrics, for JSON."""
    outcome = evaluate(scenario, channels, designs)
    metrics = {"rate": outcome.earned, "sum_rate": outcome.sum_rate, "feasible": outcome.feasible}
    return {"design": pack(designs)} | {name: value.item() for name, value in metrics.items()}


def bound_of(scenario: Scenario, channels: Channels, request: Request) -> float:
    """On what the request's method could earn."""
    return tight_bound_of(Problem(*SCHEMES.get(request.method, Scheme()).judged(scenario, channels)))


def _design(
    problem: Problem, run: Run, request: Request, real: tuple[Scenario, Channels], start: Point | None
) -> tuple[Point, float | None]:
    """And a bound, if the method proves one."""
    method = request.method
    if method == "global":
        return solve_globally(problem, run)
    if request.effort is not None:
        point = quick(problem, run, request.effort)
    elif method == "best":
        point = _best(problem, run, request)
    elif method == "fast" or method in SCHEMES:
        point = fast(problem, run, SCHEMES[method].restriction(*real, run) if method in SCHEMES else None)
    else:
        point = _algorithm_one(problem, run, method, start)
    if start and method in _MULTISTART:  # Last, so that the rest goes as it would without a start.
        run.reach(OWN_STARTS, point)
        polished = run.reach("polished start", polish(problem, start, run))
        run.ends.append(polished.rate)
        point = best_of(point, polished)
    return point, None


def _doubt(problem: Problem, rate: float, run: Run) -> str | None:
    """Attempts that disagree matter only if a hasty look at the upper bound leaves room for a far better design."""
    note = None if run.stopped else doubt(rate, run.ends)
    return note if note and may_exceed(problem, rate / _NEAR_BOUND) else None


def solve_instance(
    scenario: Scenario, channels: Channels, request: Request, given: Designs | None, report: Report
) -> Record:
    """A record for JSON. Its rates are the evaluator's, for the designs as they are stored."""
    run = Run(request.time_limit or math.inf, report)
    scheme = SCHEMES.get(request.method, Scheme())
    problem = Problem(*scheme.believed(scenario, channels))
    judged = scheme.judged(scenario, channels)
    start = None if given is None else problem.from_designs(given)
    try:
        with run.halting(problem):
            point, bound = _design(problem, run, request, (scenario, channels), start)
    except (np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
        run.note(f"stopped by a numerical failure ({error}); kept the best verified design")
        point = best_of(problem.silence(), *(point for point, _ in run.stages.values()))
        bound = None
    seconds = run.seconds

    rated_point = functools.cache(lambda each: rated(*judged, problem.designs(each)))  # Stages often share a point.
    record = rated_point(point)
    stages = {name: rated_point(stage) | {"at": at} for name, (stage, at) in run.stages.items()}
    if given is not None:  # As it was given: the solvers' copy of it keeps clear of the tolerances, at a small loss.
        own = rated(*judged, given)
        stages = {"start": own | {"at": 0.0}} | {name: stage for name, stage in stages.items() if name != "start"}
        record = max(record, own, key=lambda each: each["rate"])
    if not record["feasible"]:
        for kind, broken in evaluate(*judged, unpack([record["design"]])).violations.items():
            if broken[0]:
                run.note(f"scores zero: {VIOLATIONS[kind]}")
    if request.method in _MULTISTART and (note := _doubt(problem, record["rate"], run)):
        run.note(note)
    if request.for_suite:
        bound = bound or bound_of(scenario, channels, request)
    return record | {
        "upper_bound": bound,
        "seconds": seconds,
        "stages": stages,
        "history": [dataclasses.asdict(step) for step in run.history],
        "notes": run.notes,
    }
