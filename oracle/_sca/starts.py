"""Where Algorithm 1 starts, which the paper leaves open. No start is optimised on the exact model."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._control import aligned, aligned_phases, best_on_grid, served_sets
from oracle._annealing import Proposal, held_proposals, promising_choices
from oracle._instance import Point, Problem, Run, may_exceed

_MOST_SETS = 4  # Each costs a whole run of the algorithm.
_PROMISING = 0.08  # A set of users is tried if its start is within this share of the best one.
_WEAK_BEAM = 0.06  # of the strongest beam's power, which is about the noise's
_POOR = 0.75  # of the upper bound; a start below it may be in a trap
_SPLIT_RULE_LOSS = 1.02  # Its beams lose about this factor, where the sketch's rate counts on the best beams.
_FEW_RECEIVERS = 3  # Up to here the programs are cheap enough to run from several starts.
_SWEEPS, _CAUTIONS = 300, (0.9, 0.8, 0.7, 0.55, 0.4)  # shares of the sketched harvest, tried in turn
_POWERED = 0.9  # of the sketched rate; a repair for lack of energy keeps far less
_EASED = 0.3  # of the error radii; small balls let a poor surface serve more users


class Start(NamedTuple):
    point: Point  # not verified; its beams say which users are served
    raced: bool = False  # It has come first among annealed surfaces, and needs few iterations.
    sketched: float = 0.0  # a separating start's rate, as the sketch promises it


def _is_poor(problem: Problem, rate: float) -> bool:
    return may_exceed(problem, max(rate, 0) / _POOR)


def _split_starts(problem: Problem, theta: np.ndarray | None) -> list[Point]:
    """The split rule's beams for the promising sets of users, best first, on aligned surfaces or on `theta`."""
    scenario, links = problem.scenario, problem.links
    sets = served_sets(scenario, links)
    if scenario.users > 1:  # A beam as weak as the noise adds rate and next to no interference.
        sets.append(np.maximum(sets[0], _WEAK_BEAM * sets[1]))
    candidates = [
        aligned(scenario, links, beams) if theta is None else best_on_grid(scenario, links, theta[None], beams)
        for beams in sets
    ]
    candidates.sort(key=lambda candidate: -candidate.merit)
    # With the surface off, only beams are left to solve, which is cheap enough to try for every set.
    least = candidates[0].merit - _PROMISING * abs(candidates[0].merit) if candidates[0].theta.any() else -math.inf
    return [problem.from_split(candidate) for candidate in candidates[:_MOST_SETS] if candidate.merit >= least]


def _separating(problem: Problem, run: Run) -> list[Proposal]:
    """The race's winner, annealed again with more caution until its own beams can power it.

    From one that lacks energy, the iterations end at a fraction of an element, whose rounding breaks the nulls.
    """
    rng = np.random.default_rng(2)
    for choice in promising_choices(problem, rng, run)[:1]:
        found = [(problem.repair(choice.proposal.point).rate, choice.proposal)]
        for caution in _CAUTIONS:
            if max(rate for rate, _ in found) < _POWERED * choice.proposal.rate and not run.expired():
                proposal = choice.annealer.annealed(rng, _SWEEPS, choice.proposal.point.theta, caution=caution)
                found.append((problem.repair(proposal.point).rate, proposal))
        return [max(found, key=lambda pair: pair[0])[1]]
    return []


def own_starts(problem: Problem, run: Run, *, separating: bool) -> list[Start]:
    """Aligned surfaces; or, where those are poor, a separating surface or none at all, if that promises more."""
    points = _split_starts(problem, None)
    rates = [problem.repair(point).rate for point in points]
    if not _is_poor(problem, max(rates)):
        return [Start(point) for point in points]
    found = [(_SPLIT_RULE_LOSS * rate, Start(point)) for rate, point in zip(rates, points, strict=True)]
    if separating:
        off = np.zeros(problem.scenario.elements, complex)
        proposals = held_proposals(problem, off, run)[:1]
        if len(off):
            proposals += _separating(problem, run)
        found += [(each.rate, Start(each.point, raced=True, sketched=each.rate)) for each in proposals]
    found.sort(key=lambda pair: -pair[0])
    starts = [start for rate, start in found if rate >= found[0][0] - _PROMISING * abs(found[0][0])]
    if len(starts[0].point.served) + problem.scenario.eavesdroppers <= _FEW_RECEIVERS:
        # A raced start gets few iterations, which cannot power a further element. An aligned one's can.
        unraced = (
            [] if any(not start.raced for start in starts[:_MOST_SETS]) else starts_from(problem, points[0], run)[-1:]
        )
        return starts[:_MOST_SETS] + unraced
    # The programs' cost rises steeply with the receivers: with ten, a full schedule takes many minutes.
    return [starts[0]._replace(raced=separating)]


def _first_element(problem: Problem, start: Point) -> np.ndarray:
    """The element that adds most for the start's users. No tangent at an off surface reaches as far as that."""
    phases, order = aligned_phases(problem.scenario, problem.links, np.linalg.norm(start.w, axis=1) > 0, priced=False)
    return phases * (np.argsort(order) == 0)


def starts_from(problem: Problem, start: Point, run: Run) -> list[Start]:
    """The given start. If it is poor, also its surface with the users that small errors would let it serve.

    That surface has one element turned on, if it has none.
    """
    points = [start] if start.w.any() else _split_starts(problem, start.theta)
    if not _is_poor(problem, max(problem.repair(point).rate for point in points)):
        return [Start(point) for point in points]
    theta = start.theta if start.theta.any() else _first_element(problem, points[0])
    others = [each.point for each in held_proposals(problem.with_errors(_EASED), theta, run)[:1]]
    if theta is start.theta:
        others = [other for other in others if not any(np.array_equal(other.served, each.served) for each in points)]
    return [Start(point) for point in points + others]
