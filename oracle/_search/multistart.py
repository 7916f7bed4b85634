"""`fast`: multi-start local search on the exact worst cases; and `polish`, the same search from one given start."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from irs_env._control import best_aligned
from irs_env._system import codebook_of, user_weights
from oracle._annealing import held_proposals
from oracle._instance import Point, Problem, Run, best_of, may_exceed
from oracle._search.branches import (
    PATIENCE,
    Branch,
    aligned_start,
    beam_levels,
    branch_from,
    more_subsets,
    proposed,
    split_start,
)
from oracle._search.descent import BEAMS, RELAXING, SCREENING, THOROUGH
from oracle._search.restarts import SMALL, scatter
from oracle._search.separating import Effort, annealed_from, has_fine_phases, separate

_FINALISTS = 3  # starts that go on after the screening
_BARELY_SOFT = 0.01  # how far inside (0, 1) the modes start again, once they have been relaxed
_CONTENDING = 0.96  # of the leader's rate, after a first rough descent
_CLOSE = 0.995  # the same, once only local search is left
_SWEEPS = 1000  # of annealing a relaxed surface into an allowed one
_SKETCHED_SETS, _WORTH_TRYING = 3, 0.7  # with the surface off: how many go on, if they promise this share of the best
# Aligned starts that come this near the upper bound, as on the presets, leave little for separating ones to find.
NEAR_BOUND = 0.8
_QUICK = Effort(attempts=7, agreeing=3, tolerance=0.01, sweeps=450, seed=0)
_LONG = Effort(attempts=12, agreeing=6, tolerance=0.004, sweeps=900, seed=1)
_THINNED = (1.0, 0.7, 0.4, 0.1)  # shares of a start's reflecting elements
_SCATTERED_ELEMENTS = 168  # attempts on a small surface, times its elements


@dataclass(frozen=True, eq=False)
class Restriction:
    """What a comparison scheme holds fixed."""

    theta: np.ndarray | None = None
    directions: np.ndarray | None = None  # (K, M), unit beams


def _leaders(branches: list[Branch]) -> list[Branch]:
    """The best few, without those far behind or those that ended where a better one did."""
    leaders: list[Branch] = []
    for branch in sorted(branches, key=lambda branch: -branch.rate):
        if not leaders or _CONTENDING * leaders[0].rate < branch.rate < leaders[-1].rate - 2e-4 * abs(branch.rate):
            leaders.append(branch)
    return leaders[:_FINALISTS]


def _relaxed_leaders(branches: list[Branch], rate: float, run: Run) -> list[Branch]:
    """The leaders after a short descent of each, which ends early on those far behind `rate` or each other."""
    descended = []
    for branch in branches:
        if not run.expired():
            descended.append(branch.relaxed(SCREENING, needed=_CONTENDING * rate))
            rate = max(rate, descended[-1].rate)
    return _leaders(descended)


def _allowed_surfaces(branch: Branch, rate: float) -> list[Branch]:
    """What a relaxed branch leads to, unless even its relaxed optimum is below `rate`."""
    branch = branch.without_idle_users().relaxed(RELAXING, softening=_BARELY_SOFT, needed=rate)
    scenario, fine, rng = branch.problem.scenario, has_fine_phases(branch.problem), np.random.default_rng(0)
    if not branch.rate > rate:
        return []
    # Several users need nulls that rounding would break.
    several = len(branch.strong) > 1 and not branch.state.fixed_directions
    rounding = not several or scenario.elements <= SMALL or not scenario.phase_levels
    found = [branch.rounded(_CLOSE * rate)] if rounding else []
    for _ in range(2 * several if fine else 1):  # A lone user's fine phases lose next to nothing by rounding.
        found += annealed_from(branch, rng, _SWEEPS, gentle=fine)
    return found


def _with_surface(branches: list[Branch], best: Point, patience: int, run: Run) -> Point:
    for branch in _relaxed_leaders(branches, best.rate, run):
        run.report(f"fast: rounding and local search, {best.rate:.2f} so far")
        if run.expired():
            break
        for found in _leaders(_allowed_surfaces(branch, best.rate)):
            if found.rate > _CLOSE * best.rate:
                best = best_of(best, found.finished(run, patience=patience, needed=best.rate))
    return best


def _with_good_beams(branches: list[Branch], run: Run) -> list[Branch]:
    # None gives up early: these are cheap, and equal beams cross a plateau on the way to their optimum.
    return [branch.descended(BEAMS) for branch in branches if not run.expired()]


def _on_held_surface(descended: list[Branch], best: Point, run: Run) -> Point:
    for branch in _leaders(descended):
        branch = branch.descended(THOROUGH, needed=best.rate)
        if branch.rate > _CLOSE * best.rate:
            best = best_of(best, branch.finished(run, patience=0, needed=best.rate))
    return best


def _ceiling(problem: Problem, theta: np.ndarray) -> float:
    """No beams earn more on this surface than if each user had all the power, and no interference."""
    users = problem.scenario.users
    h = problem.system(np.arange(users)).balls(theta)[0][:users]
    return float(user_weights(problem.scenario) @ np.log2(1 + (np.abs(h) ** 2).sum(axis=1)))


def _with_surface_off(problem: Problem, best: Point, run: Run) -> Point:
    """From the sketch's choices of users and its beams, which get clear of traps that the split rule's lead into."""
    off = np.zeros(problem.scenario.elements, complex)
    proposals = held_proposals(problem, off, run)[:_SKETCHED_SETS] if _ceiling(problem, off) > best.rate else []
    branches = [
        branch for each in proposals if each.rate > _WORTH_TRYING * best.rate for branch in proposed(problem, each)
    ]
    run.ends += [branch.rate for branch in branches]
    return _on_held_surface(branches, best, run)


def fast(problem: Problem, run: Run, restriction: Restriction | None = None) -> Point:
    held, elements = restriction or Restriction(), problem.scenario.elements
    theta = np.zeros(elements, complex) if held.theta is None else held.theta
    levels, best = beam_levels(problem), problem.silence()

    def branches(starts: Iterator[Point]) -> list[Branch]:
        """The starts are verified too, so that a time limit has something to keep."""
        nonlocal best
        found = []
        for start in starts:
            if held.directions is None:
                best = best_of(best, problem.repair(start))
            if run.expired():
                break
            if start.w.any():
                found.append(branch_from(problem, start, held.directions))
        return found

    run.report("fast: starting points")
    moving = branches(aligned_start(problem, beams) for beams in levels) if held.theta is None and elements else []
    if _ceiling(problem, theta) > best.rate:
        choices = levels + more_subsets(problem.scenario.users)
        fixed = branches(split_start(problem, theta[None], beams) for beams in choices)
        fixed = _with_good_beams(fixed, run)
        best = _on_held_surface(fixed, best, run)
        run.ends += [branch.rate for branch in fixed]
    before, best = best, _with_surface(moving, best, PATIENCE, run)
    run.ends += [best.rate] * (best is not before)

    free = held.theta is None and held.directions is None
    if free and 0 < elements <= SMALL:
        rng = np.random.default_rng(0)
        for attempt in range(_SCATTERED_ELEMENTS // elements):
            found = scatter(problem, best, levels[attempt % len(levels)], rng, run)
            best = best_of(best, found)
            run.ends.append(found.rate)
    if not free or run.expired() or not may_exceed(problem, best.rate / NEAR_BOUND):
        return best
    if elements:  # Where only a few can be powered, the relaxed descents can give up or round past C3.
        simple = problem.repair(problem.from_split(best_aligned(problem.scenario, problem.links)))
        best = polish(problem, simple, run, patience=PATIENCE) if simple.rate > best.rate else best
    best = _with_surface_off(problem, best, run)
    return separate(problem, best, run, _QUICK) if elements > SMALL else best


def thorough(problem: Problem, best: Point, run: Run) -> Point:
    """A longer search from separating starts, however near the bound `best` is."""
    return separate(problem, best, run, _LONG) if problem.scenario.elements > SMALL else best


def polish(problem: Problem, point: Point, run: Run, *, patience: int = 25) -> Point:
    """Search from `point`; with no `patience` the surface stays as it is. Never worse than `point`.

    The start may be infeasible, off the phase set or silent: the split rule's beams compete with its own.
    """
    theta, w, noise = (np.where(np.isfinite(part), part, 0) for part in (point.theta, point.w, point.noise))
    theta = codebook_of(problem.scenario).nearest_surface(theta)
    repaired = problem.repair(Point(theta, w, noise))
    best = best_of(point, repaired, problem.silence())
    if run.expired():
        return best
    # A surface that harvests nothing in the worst case has no gradient to follow, so thinner ones compete too.
    kept = np.array(_THINNED if patience else [1.0])[:, None] * np.count_nonzero(theta)
    surfaces = theta * (np.cumsum(theta != 0) <= kept)
    starts = [repaired, *(split_start(problem, surfaces, beams) for beams in beam_levels(problem))]
    branches = [branch_from(problem, start) for start in starts if start.w.any()]
    best = _on_held_surface(_with_good_beams(branches, run), best, run)
    if not (patience and len(theta)):
        return best
    best = _with_surface(branches, best, patience, run)
    if best.w.any() and not run.expired():  # The start's own neighbours matter if relaxing it led nowhere better.
        last = branch_from(problem, best).descended(THOROUGH)
        best = best_of(best, last.finished(run, patience=patience, needed=best.rate))
    return best
