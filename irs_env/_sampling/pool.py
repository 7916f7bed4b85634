"""The candidates that a search has rated on one instance, and which of them deserve more work."""

import copy
import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from irs_env._exact import Decision, Outcome
from irs_env._system import Designs, covariance

_SERVED = 0.05  # of the best user's rate
_SHORTFALL = 0.6  # the share of a rate that is thought lost for each nat by which the harvest falls short
_KEPT = 64  # candidates, beside the best for each set of users


class Batch(NamedTuple):
    """One stage's candidates."""

    choices: np.ndarray  # (·, N), each element's place in the table
    quirks: np.ndarray  # of the chains that found them
    levels: np.ndarray  # of the joint rule
    decision: Decision
    outcome: Outcome


class Trial(NamedTuple):
    merit: float  # its rate, marked down if it lacks energy
    earned: float  # the exact evaluator's
    lack: float  # the logarithm of C3's need over the harvest
    served: tuple[bool, ...]
    surface: bytes  # tells surfaces apart
    batch: Batch
    lane: int

    @property
    def levels(self) -> np.ndarray:
        return self.batch.levels[self.lane]

    def designs(self) -> Designs:
        own = slice(self.lane, self.lane + 1)
        decision = self.batch.decision
        return Designs(theta=decision.theta[own], w=decision.w[own], Z=covariance(decision.noise[own]))


class Pool:
    def __init__(self, log_need: np.ndarray) -> None:
        self._log_need = log_need
        self._ranked: list[Trial] = []  # by merit
        self._by_users: dict[tuple[bool, ...], Trial] = {}
        self.best: Trial | None = None  # that is feasible and earns something

    @property
    def earned(self) -> float:
        return self.best.earned if self.best else 0.0

    def copy(self) -> "Pool":
        copied = copy.copy(self)
        copied._ranked = list(self._ranked)
        copied._by_users = dict(self._by_users)
        return copied

    def add(self, batch: Batch) -> None:
        outcome = batch.outcome
        lacks = (self._log_need[outcome.reflecting] - np.log(outcome.received_w + 1e-300)).tolist()
        served = (outcome.rates > _SERVED * outcome.rates.max(axis=1, keepdims=True)).tolist()
        for lane, (rate, feasible) in enumerate(zip(outcome.sum_rate.tolist(), outcome.feasible.tolist(), strict=True)):
            if not rate > 0:
                rate = 0.0
            merit = rate if feasible else rate * math.exp(-0.02 - _SHORTFALL * abs(lacks[lane]))
            users = tuple(served[lane])
            found = Trial(merit, rate * feasible, lacks[lane], users, batch.choices[lane].tobytes(), batch, lane)
            self._ranked.append(found)
            if merit > self._by_users.setdefault(users, found).merit:
                self._by_users[users] = found
            if found.earned > self.earned:
                self.best = found
        self._ranked.sort(key=_behind)
        del self._ranked[_KEPT:]

    def by_users(self) -> list[Trial]:
        """The best for each set of served users, best first."""
        return sorted(self._by_users.values(), key=_behind)

    def leaders(self, count: int, key: Callable[[Trial], Hashable] = lambda each: each.surface) -> list[Trial]:
        """At most `count` of the best, no two with the same `key`."""
        leaders: dict[Hashable, Trial] = {}
        for candidate in self._ranked:
            if len(leaders) == count:
                break
            leaders.setdefault(key(candidate), candidate)
        return list(leaders.values())


def _behind(candidate: Trial) -> float:
    return -candidate.merit
