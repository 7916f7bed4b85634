"""Choosing whom to serve. The sets are too many to try, so they are grown one user at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from irs_env._system import user_weights
from oracle._annealing.annealer import Annealer, Proposal
from oracle._instance import Problem, Run

_PARENTS = 2  # the sets of each size that are grown further
_NEWCOMERS = 6  # the users tried with each of them, strongest first
_HOPELESS = 0.5  # Growth ends at a size whose best set earns less than this share of a smaller one's rate.
_SCAN_SWEEPS = 32  # for every set, only to drop the hopeless ones
# The heats: how many sets go on, their sweeps, and what a set of two users may still gain on a lone one by longer
# annealing. Larger sets have more nulls to find, and may gain more.
_HEATS = ((7, 110, 0.12), (4, 300, 0.04))
_LAST_HOPE = 0.015  # the same gain, after the heats
_LUCK = 0.05  # the share by which two runs for one set may differ


@dataclass
class Choice:
    """A set of users, and the best that has been proposed for it."""

    annealer: Annealer
    proposal: Proposal

    def offer(self, proposal: Proposal) -> Proposal:
        self.proposal = max(self.proposal, proposal, key=lambda each: each.rate)
        return proposal


def _grown(problem: Problem, propose: Callable[[Annealer], Proposal], run: Run) -> list[Choice]:
    """Each set that a beam search passes, best first."""
    users = np.flatnonzero(user_weights(problem.scenario)).tolist()
    sets: set[tuple[int, ...]] = {(user,) for user in users}
    found, record = list[Choice](), -math.inf
    while sets and not run.expired():
        annealers = (Annealer(problem, np.array(served)) for served in sorted(sets) if not run.expired())
        level = sorted((Choice(each, propose(each)) for each in annealers), key=lambda choice: -choice.proposal.rate)
        parents = [choice.annealer.served.tolist() for choice in level]
        if not found:
            users = [served[0] for served in parents]
        found += level
        if not level or len(parents[0]) == problem.scenario.antennas or level[0].proposal.rate < _HOPELESS * record > 0:
            break
        record = max(record, level[0].proposal.rate)
        sets = {
            tuple(sorted([*served, user]))
            for served in parents[:_PARENTS]
            for user in [user for user in users if user not in served][:_NEWCOMERS]
        }
    return sorted(found, key=lambda choice: -choice.proposal.rate)


def _ranked(choices: list[Choice], hope: float) -> list[Choice]:
    def hoped(choice: Choice) -> float:
        return choice.proposal.rate + abs(choice.proposal.rate) * hope * math.sqrt(len(choice.annealer.served) - 1)

    ranked = sorted(choices, key=lambda choice: -hoped(choice))
    lead = max(map(hoped, choices), default=0.0)
    return [choice for choice in ranked if hoped(choice) >= lead - (_LUCK + 2 * hope) * abs(lead)]


def promising_choices(problem: Problem, rng: np.random.Generator, run: Run) -> list[Choice]:
    """The sets of users that do best in a race of longer and longer annealing."""
    choices = _grown(problem, lambda annealer: annealer.annealed(rng, _SCAN_SWEEPS), run)
    for places, sweeps, hope in _HEATS:
        choices = _ranked(choices, hope)[:places]
        for choice in choices:
            if not run.expired():
                choice.offer(choice.annealer.annealed(rng, sweeps))
    return _ranked(choices, _LAST_HOPE)


def held_proposals(problem: Problem, theta: np.ndarray, run: Run) -> list[Proposal]:
    """Beams on a surface that stays, for the likely sets of users, best first."""
    return [choice.proposal for choice in _grown(problem, lambda annealer: annealer.held(theta), run)]
