"""The search from separating starts: surfaces annealed on the sketch, then improved on the exact model.

Where the eavesdroppers share the users' shadow, or the users share a line of sight, a surface aligned with the users
earns little and has no slope towards the surfaces that earn much. The sketch has that slope.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle._annealing import FINE_LEVELS, Annealer, Proposal, promising_choices
from oracle._instance import Point, Problem, Run, best_of
from oracle._search.branches import PATIENCE, Branch, branch_from, proposed
from oracle._search.descent import GLANCE, SEPARATING

_IN_REACH = 0.7  # of the rate to beat: the exact model seldom adds more than the rest to a proposal
_CLOSE = 0.99  # the same, once only local search is left
_FAR_BELOW = 0.88  # the same; two attempts seldom differ by more than the rest
_SWEEPS = 400  # of annealing a relaxed surface into an allowed one
_BOREDOM = 0.01  # Each attempt counts against its set of users by this share, so that close rivals get their turn.
_REVISIT = 3  # After this many attempts, the best design is relaxed and annealed again.


class Effort(NamedTuple):
    attempts: int  # at most
    agreeing: int  # The search ends once this many starts have come
    tolerance: float  # within this share of their best rate.
    sweeps: int
    seed: int


class Attempt(NamedTuple):
    point: Point
    rate: float  # what it reached, even if it was not worth verifying


def has_fine_phases(problem: Problem) -> bool:
    """With coarse ones, rounding breaks the nulls of a surface that separates."""
    return not 0 < problem.scenario.phase_levels < FINE_LEVELS


def annealed_from(relaxed: Branch, rng: np.random.Generator, sweeps: int, *, gentle: bool = False) -> list[Branch]:
    """An allowed surface near a relaxed one, unless that is as good as off."""
    if relaxed.state.modes.sum() < 0.5 or relaxed.state.fixed_directions:
        return []
    annealer = Annealer(relaxed.problem, relaxed.strong)
    proposal = annealer.annealed(rng, sweeps, relaxed.state.theta, relaxed.state.modes, gentle=gentle)
    return proposed(relaxed.problem, proposal)


def improved(start: Branch, rng: np.random.Generator, run: Run, needed: float, sweeps: int = _SWEEPS) -> Attempt:
    """Relax the surface, descend, and make it whole again. The design is silence if it would trail `needed`."""
    found, rate = [start], max(needed, start.rate)
    relaxed = start if run.expired() else start.relaxed(SEPARATING, needed=_CLOSE * needed)
    if relaxed.rate > _CLOSE * rate and not run.expired():
        relaxed = relaxed.without_idle_users()
        if has_fine_phases(start.problem):
            found.append(relaxed.rounded(_CLOSE * rate))
        if found[-1] is start or found[-1].rate < _CLOSE * relaxed.rate:
            found += annealed_from(relaxed, rng, sweeps)
    leader = max(found, key=lambda branch: branch.rate)
    if not leader.rate > _CLOSE * needed:
        return Attempt(start.problem.silence(), leader.rate)
    point = leader.finished(run, patience=PATIENCE, needed=needed)
    return Attempt(point, point.rate)


def from_proposal(problem: Problem, proposal: Proposal, rng: np.random.Generator, run: Run, needed: float) -> Attempt:
    starts = proposed(problem, proposal) if proposal.rate > _IN_REACH * needed and not run.expired() else []
    return improved(starts[0], rng, run, needed) if starts else Attempt(problem.silence(), 0.0)


def from_design(problem: Problem, best: Point, rng: np.random.Generator, run: Run, sweeps: int = _SWEEPS) -> Point:
    if not (best.theta.any() and best.w.any()) or run.expired():
        return best
    return improved(branch_from(problem, best).descended(GLANCE), rng, run, best.rate, sweeps).point


def _settled(ends: list[float], rate: float, effort: Effort) -> bool:
    """Whether these attempts agree, or all stay far below `rate`. Other kinds of start say nothing of their optima."""
    agreeing = sum(end >= (1 - effort.tolerance) * max(ends) for end in ends)
    return agreeing >= effort.agreeing or (len(ends) >= effort.agreeing - 1 and max(ends) < _FAR_BELOW * rate)


def separate(problem: Problem, best: Point, run: Run, effort: Effort) -> Point:
    """Make independent attempts until enough of them agree. The best design may still be `best`."""
    rng = np.random.default_rng(effort.seed)
    run.report(f"choosing users, {best.rate:.2f} so far")
    choices, earlier = promising_choices(problem, rng, run), len(run.ends)
    reached = np.full((len(choices), 2), [math.inf, 0])  # each choice's best rate, and its attempts
    for done in range(effort.attempts if choices else 0):
        run.report(f"separating start {done + 1}, {best.rate:.2f} so far")
        index = (reached[:, 0] * (1 - _BOREDOM * reached[:, 1])).argmax()
        choice, tried = choices[index], reached[index, 1]
        if run.expired() or reached[index, 0] < _IN_REACH * best.rate:
            break
        proposal = choice.annealer.annealed(rng, effort.sweeps) if tried else choice.proposal
        point, rate = from_proposal(problem, proposal, rng, run, best.rate)
        reached[index] = max(rate, reached[index, 0] if tried else 0), tried + 1
        best = best_of(best, point)
        run.ends.append(rate)
        if done + 1 >= len(choices) and _settled(run.ends[earlier:], best.rate, effort):
            break
        if done % _REVISIT == _REVISIT - 1:
            best = best_of(best, from_design(problem, best, rng, run, effort.sweeps))
    return best
