"""`quick`: the sampler with its fitted constants, and at higher efforts the exact descent and the annealer too.

Each effort begins with all the steps of the one below. So a time limit that stops it loses nothing to a lower effort.
"""

import functools
from typing import NamedTuple

import numpy as np

from irs_env._sampling import Heads, Search, Trial, fitted_constants, has_unsampled_phases, stages_of, steering_of
from oracle._annealing import Annealer
from oracle._instance import Point, Problem, Run, best_of
from oracle._search.branches import Branch, branch_from, proposed
from oracle._search.descent import Descent
from oracle._search.separating import annealed_from, has_fine_phases

USUAL_EFFORT = 5


class _Steps(NamedTuple):
    """What an effort adds to the one below, in this order."""

    stages: int  # of the sampler's, whose gains end sooner than the others'
    beams: Descent | None = None  # from its best trial
    surveyed: int = 0  # rival sets of users
    attempts: int = 0  # to better the surface on the exact model


# All that follows was chosen on validation draws, for the most rate in a given time.
_BRIEF, _USUAL = Descent(2, 15), Descent(3, 40)
_EFFORTS = (
    _Steps(1),
    _Steps(1),
    _Steps(2),
    _Steps(2, _BRIEF),
    _Steps(6, _BRIEF),
    _Steps(12, _USUAL),
    _Steps(0, attempts=1),
    _Steps(12, _USUAL, surveyed=4, attempts=1),
    _Steps(8, _USUAL, surveyed=4, attempts=3),
)
_SURVEY_SWEEPS, _WARM_SWEEPS, _FRESH_SWEEPS = 50, 130, 250  # of the annealer
_CONTENDING = 0.9  # of the best rate; the exact model seldom adds more than the rest to a trial
_IN_REACH = 0.8  # the same, where the harvest is tight
_UNTRIED = 0.015  # for each user, what a set that has had no attempt may gain on one that has
_UNDERRATED, _HOPELESS = 0.07, 0.5  # what the sampler may miss for each further user; and a share that is past hope
_BOREDOM = 0.012  # Each attempt counts against its set by this share, so that close rivals get their turn.
_FEW = 16  # the surfaces whose beams are optimised, times their reflecting elements
_MOST_VARIABLES = 1200  # of a descent, whose time and memory grow with their square
# A stage cannot be stopped, nor can a descent's checks. Each begins only with so many stages' time left.
_STAGE_AHEAD, _DESCENT_AHEAD = 1.3, 2.5


@functools.cache
def _steering() -> Heads:
    return steering_of(fitted_constants())


class _Line(NamedTuple):
    """The work on one set of users."""

    branch: Branch  # its best
    attempts: int = 0


class Climb:
    """One search. `best` is always feasible, and `run.ends` gets the rate that each attempt led to."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._search = Search(problem.scenario, problem.links, _steering())
        self._stage_s = 0.0
        self._lines: dict[tuple[int, ...], _Line] = {}  # by whether the surface is on, and the users
        self._descended: dict[float, Descent] = {}  # by the trial's merit
        self._surveyed: set[tuple[bool, ...]] = set()
        self._exact = problem.silence()
        s = problem.scenario
        self._beam_variables = 2 * s.antennas * (s.users + s.eavesdroppers + 1)

    @functools.cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([0, 1])

    @property
    def best(self) -> Point:
        trial = self._search.best
        return self._point(trial) if trial and trial.earned > self._exact.rate else self._exact

    @property
    def off_rate(self) -> float:
        """The best that it has found with the surface off."""
        return self._search.off.earned

    @property
    def leader(self) -> Branch | None:
        """The best branch on the exact model, with its multipliers."""
        return max((line.branch for line in self._lines.values()), key=lambda branch: branch.rate, default=None)

    def climb(self, effort: int) -> Point:
        try:
            self._take_steps(effort)
        finally:  # So a numerical failure in a later step keeps what the earlier ones found.
            best = self._run.reach("quick", self.best)
        return best

    def _take_steps(self, effort: int) -> None:
        for level, steps in enumerate(_EFFORTS[: effort + 1]):
            self._run.report(f"effort {level}")
            for stage in stages_of(level)[: steps.stages]:
                if level and self._run.expired(_STAGE_AHEAD * self._stage_s):
                    return
                began = self._run.seconds
                self._search.run(stage)
                self._stage_s = self._run.seconds - began
            if steps.beams:
                self._descend_leaders(steps.beams)
            if steps.surveyed:
                self._survey(steps.surveyed)
            for _ in range(steps.attempts):
                self.attempt()

    def _point(self, trial: Trial) -> Point:
        decision = trial.batch.decision
        w, noise = (rows[trial.lane] / self._problem.amplitude for rows in (decision.w, decision.noise))
        return Point(decision.theta[trial.lane], w, noise, trial.earned or -1.0)

    def _keep(self, branch: Branch) -> None:
        if branch.rate > self._exact.rate:
            self._exact = best_of(self._exact, branch.verified())
        key = (bool(branch.state.modes.any()), *branch.strong.tolist())
        line = self._lines.setdefault(key, _Line(branch))
        if branch.rate > line.branch.rate:
            self._lines[key] = line._replace(branch=branch)

    def _descend_leaders(self, descent: Descent) -> None:
        """Where few elements reflect, the harvest is tight and the joint rule ranks surfaces poorly, so more go on."""
        sampled = self._search.sampled
        trials = [*sampled.leaders(1), sampled.best, self._search.off.best]
        if descent is _USUAL and trials[0]:
            trials += sampled.leaders(_FEW // max(len(_reflecting(trials[0])), 1), _reflecting)
        for trial in filter(None, trials):
            self._descend(trial, descent)

    def _descend(self, trial: Trial, descent: Descent) -> None:
        """Its beams, on the exact model."""
        share = _IN_REACH if 0 < len(_reflecting(trial)) < _FEW else _CONTENDING
        contends = trial.merit > share * self.best.rate and self._descended.get(trial.merit) != descent
        if (
            contends
            and self._beam_variables <= _MOST_VARIABLES
            and not self._run.expired(_DESCENT_AHEAD * self._stage_s)
        ):
            self._descended[trial.merit] = descent
            self._keep(branch_from(self._problem, self._point(trial)).descended(descent))

    def _survey(self, count: int) -> None:
        """Anneal briefly for sets of users that the sampler may have underrated: it fits larger ones least well."""
        if not self._search.sampled.best or self._run.expired():
            return
        leader, *rivals = self._search.sampled.by_users()

        def hope(trial: Trial) -> float:
            return trial.merit * (1 + _UNDERRATED * (sum(trial.served) - sum(leader.served)))

        rivals = [
            trial
            for trial in sorted(rivals, key=hope, reverse=True)
            if trial.served not in self._surveyed
            and hope(trial) > (_HOPELESS if sum(trial.served) >= sum(leader.served) else _CONTENDING) * leader.merit
        ]
        proposals = []
        for trial in rivals[:count]:
            if not self._run.expired():
                self._surveyed.add(trial.served)
                proposals.append(
                    Annealer(self._problem, np.flatnonzero(trial.served)).annealed(self._rng, _SURVEY_SWEEPS)
                )
        for proposal in sorted(proposals, key=lambda each: -each.rate * _untried(len(each.point.served)))[:2]:
            if (
                proposal.rate * _untried(len(proposal.point.served)) > _CONTENDING * self.best.rate
                and not self._run.expired()
            ):
                for branch in proposed(self._problem, proposal):
                    self._keep(branch)

    def attempt(self, length: int = 1) -> None:
        """Make a new surface for the set of users that promises most, with the sketch in place of the local model.

        The annealer makes `length` times its usual sweeps.
        """
        for trial in self._search.sampled.by_users()[:2]:
            if trial.merit * _untried(sum(trial.served) + 1) > self.best.rate:
                self._descend(trial, _USUAL)
        lines = {key: line for key, line in self._lines.items() if line.branch.state.modes.any()}
        if not lines or self._run.expired():
            return
        key = max(lines, key=lambda key: _promise(lines[key]))
        branch, attempts = lines[key]
        if _promise(lines[key]) < _CONTENDING * self.best.rate:
            return
        self._lines[key] = _Line(branch, attempts + 1)
        # Fine phases keep most of a relaxed surface's gain each time. Coarse ones gain more from a new start.
        reshaping = attempts % 2 == 0 if has_fine_phases(self._problem) else not attempts
        found = self._reshaped(branch, length) if reshaping else self._afresh(branch, length)
        for each in found:
            self._keep(each)
        self._run.ends += [each.rate for each in found]

    def _afresh(self, branch: Branch, length: int) -> list[Branch]:
        annealer = Annealer(self._problem, branch.strong)
        return proposed(self._problem, annealer.annealed(self._rng, length * _FRESH_SWEEPS))

    def _reshaped(self, branch: Branch, length: int) -> list[Branch]:
        """Relax the surface, descend, and make it whole again."""
        if self._beam_variables + 2 * len(branch.state.modes) <= _MOST_VARIABLES:
            branch = branch.relaxed(_USUAL, needed=0).without_idle_users()
            if has_unsampled_phases(self._problem.scenario) and not self._run.expired():
                return [branch.rounded(0)]
        if self._run.expired():
            return []
        return annealed_from(branch, self._rng, length * _WARM_SWEEPS, gentle=has_fine_phases(self._problem))


def _reflecting(trial: Trial) -> tuple[int, ...]:
    return tuple(np.flatnonzero(trial.batch.choices[trial.lane]).tolist())


def _untried(users: int) -> float:
    return 1 + _UNTRIED * users


def _promise(line: _Line) -> float:
    return line.branch.rate * (1 - _BOREDOM * line.attempts if line.attempts else _untried(len(line.branch.strong)))


def quick(problem: Problem, run: Run, effort: int) -> Point:
    return Climb(problem, run).climb(effort)
