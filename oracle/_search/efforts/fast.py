"""`fast`: all of `quick`, and then local search on the exact model. And the longer search that `best` adds."""

import numpy as np

from irs_env._sampling import MOST_EFFORT, has_unsampled_phases
from irs_env._system import codebook_of, leakage_limits, user_weights
from oracle._instance import Point, Problem, Run, best_of
from oracle._search.branches import PATIENCE, beam_levels, branch_from
from oracle._search.descent import BEAMS
from oracle._search.efforts.quick import Climb
from oracle._search.polishing import Restriction, from_aligned, on_surface, restricted
from oracle._search.restarts import SMALL, scatter, screened_starts
from oracle._search.separating import Effort, from_design, separate

_ATTEMPTS, _LENGTH = 3, 3  # beyond `quick`'s, and their annealing against its
_AGREEMENTS, _AGREEING = 3, 0.997  # They end once so many have come within this share of the best rate.
_CLOSE = 0.995  # of the best rate; local search seldom adds more than the rest
_OFF_CONTENDS = 0.85  # of the best rate; the joint rule's beams lose less than the rest
_SCATTERED_ELEMENTS = 168  # attempts on a small surface, times its elements
_FEW_USERS = 4
_TRAPPED = 1.5  # times the served users' leakage limits
_BRIEF = Effort(attempts=4, agreeing=2, tolerance=0.01, sweeps=450, seed=0)
_LONG = Effort(attempts=12, agreeing=6, tolerance=0.004, sweeps=900, seed=1)


def _scattered(problem: Problem, best: Point, run: Run) -> Point:
    """On a small surface one element changes too much for any local model."""
    rng = np.random.default_rng(0)
    levels = beam_levels(problem)
    for attempt in range(_SCATTERED_ELEMENTS // problem.scenario.elements):
        found = scatter(problem, best, levels[attempt % len(levels)], rng, run)
        best = best_of(best, found)
        run.ends.append(found.rate)
    if codebook_of(problem.scenario).ideal or run.expired():
        return best
    for start in screened_starts(problem):
        if not run.expired():
            own = branch_from(problem, start).descended(BEAMS).finished(run, patience=PATIENCE, needed=best.rate)
            best = on_surface(problem, start.theta, best_of(best, own), run)
    return best


def _may_serve_others(problem: Problem, best: Point) -> bool:
    """Whether the sampler's choice of users is in doubt: their sets are too many to try, or it has met a trap.

    Until the surface parts the eavesdroppers from a user, that user earns about what it may leak.
    """
    scenario = problem.scenario
    allowed = user_weights(scenario) * leakage_limits(scenario).max(axis=1, initial=0)
    return scenario.users > _FEW_USERS or best.rate < _TRAPPED * allowed[best.served].sum()


def fast(problem: Problem, run: Run, restriction: Restriction | None = None) -> Point:
    if restriction and (restriction.theta is not None or restriction.directions is not None):
        return restricted(problem, run, restriction)
    elements = problem.scenario.elements
    search = Climb(problem, run)
    best = search.climb(MOST_EFFORT)
    if run.expired():
        return best
    for _ in range(_ATTEMPTS):
        if sum(end > _AGREEING * search.best.rate for end in run.ends) < _AGREEMENTS:
            search.attempt(_LENGTH)
    best = run.reach("longer attempts", search.best)
    run.report(f"fast: local search, {best.rate:.2f} so far")
    if search.off_rate >= _OFF_CONTENDS * best.rate and not run.expired():
        best = run.reach("surface off", on_surface(problem, np.zeros(elements, complex), best, run))
    if 0 < elements <= SMALL and not run.expired():
        best = run.reach("scattered", _scattered(problem, best, run))
    if elements > SMALL and _may_serve_others(problem, best) and not run.expired():
        best = run.reach("separating starts", separate(problem, best, run, _BRIEF))
    if elements and has_unsampled_phases(problem.scenario) and not run.expired():
        best = run.reach("aligned starts", from_aligned(problem, best, run))
    before = best.rate
    best = best_of(best, from_design(problem, best, np.random.default_rng(0), run))
    few = np.count_nonzero(best.theta) <= SMALL  # Then one element's move counts for more than relaxing them all.
    if few and (leader := search.leader) and leader.rate > _CLOSE * best.rate and not run.expired():
        best = best_of(best, leader.finished(run, patience=PATIENCE, needed=best.rate))
    if before > 0:  # Local search would have lifted the other attempts about as much.
        run.ends = [end * best.rate / before for end in run.ends]
    return run.reach("local search", best)


def thorough(problem: Problem, best: Point, run: Run) -> Point:
    """A longer search from separating starts."""
    return separate(problem, best, run, _LONG) if problem.scenario.elements > SMALL else best
