"""Local search on the exact worst cases from simple starts: a given design, a held surface or an aligned one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from irs_env._system import codebook_of, user_weights
from oracle._instance import Point, Problem, Run, best_of
from oracle._search.branches import (
    PATIENCE,
    Branch,
    aligned_start,
    beam_levels,
    branch_from,
    more_subsets,
    split_start,
)
from oracle._search.descent import BEAMS, RELAXING, SCREENING, THOROUGH
from oracle._search.restarts import SMALL
from oracle._search.separating import annealed_from, has_fine_phases

_FINALISTS = 3  # starts that go on after the screening
_BARELY_SOFT = 0.01  # how far inside (0, 1) the modes start again, once they have been relaxed
_CONTENDING = 0.96  # of the leader's rate, after a first rough descent
_CLOSE = 0.995  # the same, once only local search is left
_SWEEPS = 1000  # of annealing a relaxed surface into an allowed one
_THINNED = (1.0, 0.7, 0.4, 0.1)  # shares of a start's reflecting elements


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


def _branches(
    problem: Problem, starts: Iterable[Point], run: Run, directions: np.ndarray | None = None
) -> list[Branch]:
    branches = []
    for start in starts:
        if run.expired():
            break
        if start.w.any():
            branches.append(branch_from(problem, start, directions))
    return branches


def on_surface(
    problem: Problem, theta: np.ndarray, best: Point, run: Run, directions: np.ndarray | None = None
) -> Point:
    """`best`, or better beams for a surface that stays, from the split rule's for many sets of users."""
    if _ceiling(problem, theta) <= best.rate:
        return best
    choices = beam_levels(problem) + more_subsets(problem.scenario.users)
    starts = (split_start(problem, theta[None], beams) for beams in choices)
    return _on_held_surface(_with_good_beams(_branches(problem, starts, run, directions), run), best, run)


def from_aligned(problem: Problem, best: Point, run: Run, directions: np.ndarray | None = None) -> Point:
    """`best`, or a better design from surfaces that are aligned with each of several sets of users."""
    starts = (aligned_start(problem, beams) for beams in beam_levels(problem))
    return _with_surface(_branches(problem, starts, run, directions), best, PATIENCE, run)


def restricted(problem: Problem, run: Run, held: Restriction) -> Point:
    """The best design found for a comparison scheme."""
    theta = np.zeros(problem.scenario.elements, complex) if held.theta is None else held.theta
    best = problem.silence()
    if held.directions is None:  # So that a time limit has something to keep.
        best = best_of(best, problem.repair(split_start(problem, theta[None], beam_levels(problem)[0])))
    best = on_surface(problem, theta, best, run, held.directions)
    return from_aligned(problem, best, run, held.directions) if held.theta is None and len(theta) else best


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
