"""A branch of the search serves one set of users. These are its starts, and its stages up to a verified design."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irs_env._control import aligned_phases, best_on_grid, served_sets
from irs_env._system import codebook_of, covariance, noise_beams, user_weights
from oracle._annealing import Proposal
from oracle._instance import Point, Problem, Run, best_of
from oracle._search.descent import FINAL, NEW_BEAMS, Descent, Iterate, descend, polar
from oracle._search.discrete import local_search, round_modes, round_phases, softened, thinned

PATIENCE = 10  # see `local_search`
_ALL_SUBSETS, _LEFT_OUT = 4, 8  # Up to so many users every set is tried; past that, a few with one left out.
_STARTING_COUNTS = np.array([0.1, 0.4, 0.7])  # shares of the elements
# Shares of the strongest beam's power.
_IDLE, _STRONG = 1e-3, 0.2
_MOST_THINNED = 3  # elements; a surface that is further from C3 is a poor start anyway
_REPAIRED = 0.998  # of a state's value: a repair that keeps less has met a constraint that the descent could not


@dataclass(frozen=True, eq=False)
class Branch:
    problem: Problem
    served: np.ndarray
    state: Iterate

    @property
    def _bits_per_value(self) -> float:
        return float(user_weights(self.problem.scenario)[self.served].max() or 1) / math.log(2)

    @property
    def rate(self) -> float:
        """The state's value as a sum-rate, comparable between branches and with points. It is not verified."""
        return self.state.value * self._bits_per_value

    def relative_powers(self) -> np.ndarray:
        powers = (np.abs(self.state.rows[: len(self.served)]) ** 2).sum(axis=1)
        return powers / powers.max()

    @property
    def strong(self) -> np.ndarray:
        """The users with a fair share of the power."""
        return self.served[self.relative_powers() >= _STRONG]

    def at(self, state: Iterate) -> "Branch":
        return Branch(self.problem, self.served, state)

    def descended(self, effort: Descent, *, needed: float = -math.inf, **moving: Any) -> "Branch":
        """After `descend`, with `needed` as a sum-rate."""
        return self.at(descend(self.state, effort, needed=needed / self._bits_per_value, **moving))

    def relaxed(self, effort: Descent, *, needed: float, softening: float = 0.05) -> "Branch":
        """After a descent of every mode and phase, from modes that are `softening` inside (0, 1)."""
        return self.at(softened(self.state, softening)).descended(effort, relaxed=True, needed=needed)

    def with_new_beams(self) -> "Branch":
        """With the beams optimised from multipliers of zero, as on a surface that they were not made for."""
        state = replace(self.state, multipliers=0 * self.state.multipliers)
        return self.at(state).descended(NEW_BEAMS)

    def thinned(self) -> "Branch":
        """With one reflecting element fewer, and the beams optimised again."""
        return self.at(thinned(self.state)).with_new_beams()

    def powered(self) -> "Branch":
        """Thinned until beams can power the surface, if a few elements are all that it takes."""
        branch = self
        for _ in range(_MOST_THINNED):
            branch = branch.thinned() if branch.state.unpowered and branch.state.modes.any() else branch
        return branch

    def without_idle_users(self) -> "Branch":
        state, busy = self.state, self.relative_powers() >= _IDLE
        rows = state.rows[np.r_[busy, np.ones(len(state.rows) - len(busy), bool)]]
        multipliers = state.multipliers[np.r_[True, True, busy.repeat(self.problem.scenario.eavesdroppers)]]
        system = self.problem.system(self.served[busy])
        return Branch(
            self.problem, self.served[busy], replace(state, system=system, rows=rows, multipliers=multipliers)
        )

    def rounded(self, needed: float) -> "Branch":
        """From a relaxed surface to an allowed one; in haste once a sum-rate of `needed` is lost."""
        return self.at(round_phases(round_modes(self.state), needed / self._bits_per_value))

    def verified(self) -> Point:
        beams, noise = np.split(self.state.rows, [len(self.served)])
        return self.problem.repair(self.problem.point(self.state.theta, self.served, beams, noise))

    def finished(self, run: Run, *, patience: int, needed: float) -> Point:
        """Search the neighbouring surfaces, then converge tightly on the best one that can be made feasible."""
        searching = patience and self.state.modes.any()
        path = local_search(self.state, patience, run) if searching else [self.state]
        best, hopes = self.problem.silence(), [self.at(state) for state in path]
        for attempt in range(len(hopes) + _MOST_THINNED):
            loose = tight = hopes.pop()
            if not run.expired():
                free = np.flatnonzero(loose.state.modes * (searching and not self.state.codebook.levels))
                tight = loose.descended(FINAL, free=free, needed=needed)
            best = best_of(best, tight.verified(), loose.verified())
            if best.rate < _REPAIRED * loose.rate and searching and attempt < _MOST_THINNED and tight.state.modes.any():
                hopes = sorted([*hopes, tight.thinned()], key=lambda branch: branch.rate)
            if not hopes or _REPAIRED * hopes[-1].rate <= max(best.rate, needed if best.rate > 0 else 0):
                break
        return best


def branch_from(problem: Problem, point: Point, directions: np.ndarray | None = None) -> Branch:
    """`point` must have a beam. With `directions` (K, M), the beams can change only in power."""
    served, eavesdroppers = point.served, problem.scenario.eavesdroppers
    beams = point.w[served]
    if directions is not None:
        beams = directions[served] * np.linalg.norm(beams, axis=1, keepdims=True)
    noise = noise_beams(covariance(point.noise))[-(eavesdroppers + 1) :]
    # A noise beam at exactly zero has no gradient and could never grow.
    seed = np.random.default_rng(0).standard_normal((len(noise), 2 * noise.shape[1])).view(complex)
    rows = np.concatenate([beams, noise + 1e-4 * np.linalg.norm(beams) * seed])
    multipliers = np.r_[0.0, 0.0, np.full(len(served) * eavesdroppers, 0.3)]
    codebook = codebook_of(problem.scenario)
    surface = polar(codebook, point.theta)
    state = Iterate(
        problem.system(served), codebook, rows, *surface, multipliers, fixed_directions=directions is not None
    )
    return Branch(problem, served, state)


def beam_levels(problem: Problem) -> list[np.ndarray]:
    """Relative beam powers to start from. A beam as weak as the noise adds rate and next to no interference."""
    sets = served_sets(problem.scenario, problem.links)
    lone = [served for served in sets if served.sum() == 1 and len(served) > 1]
    return sets + [np.maximum(served, 0.06 * sets[min(2, len(served) - 1)]) for served in lone]


def more_subsets(users: int) -> list[np.ndarray]:
    if users > _ALL_SUBSETS:
        return list(1 - np.eye(users)[:_LEFT_OUT])
    return [np.array(served, float) for served in itertools.product((0, 1), repeat=users) if 1 < sum(served) < users]


def split_start(problem: Problem, surfaces: np.ndarray, beams: np.ndarray) -> Point:
    """The split rule's best design on any of `surfaces`, for relative powers `beams` (K,). It is not verified."""
    return problem.from_split(best_on_grid(problem.scenario, problem.links, surfaces, beams))


def aligned_start(problem: Problem, beams: np.ndarray) -> Point:
    phases, order = aligned_phases(problem.scenario, problem.links, beams)
    counts = np.unique(np.ceil(_STARTING_COUNTS * len(order)))
    return split_start(problem, phases * (np.argsort(order) < counts[:, None]), beams)


def proposed(problem: Problem, proposal: Proposal) -> list[Branch]:
    """The proposal with its beams optimised on the exact model; or nothing, if it has none."""
    if not proposal.point.w.any():
        return []
    return [branch_from(problem, proposal.point).with_new_beams().powered()]
