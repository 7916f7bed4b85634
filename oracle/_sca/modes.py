"""The mode matrix S as a variable, with its binary penalty (C4)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from irs_env._system import Codebook
from oracle._sca.relaxed import Step, mode_values

_BINARY = 0.04  # Σ s(1 − s) for each element, below which S is ready for rounding
_WHOLE_ITERATIONS, _WHOLE_WEIGHT = 4, 16  # see `from_whole`


@dataclass(frozen=True)
class Schedule:
    """How the binary penalty grows, and when the iterations end."""

    iterations: int = 30
    first_weight: float = 0.02  # in bit/s/Hz, and divided by N
    growth: float = 4.0
    patience: float = 0.001  # The weight stays while a step gains this share of the bound: it would pin the modes.
    settled: float = 0.0006  # likewise, for going on at all

    @property
    def from_whole(self) -> "Schedule":
        """From a good surface with whole modes. A weak penalty would lead far into fractions, and slowly back."""
        iterations, weight = min(self.iterations, _WHOLE_ITERATIONS), _WHOLE_WEIGHT * self.first_weight
        return replace(self, iterations=iterations, first_weight=weight, patience=math.inf, settled=0.003)

    def steps(self, elements: int, take: Callable[[float], Sequence[Step]]) -> Iterator[Step]:
        """`take` solves one iteration's subproblems at a weight."""
        weight = self.first_weight / elements
        for _ in range(self.iterations):
            yield from (steps := take(weight))
            last = steps[-1]
            gain = abs(sum(step.gain for step in steps)) / max(last.lower_bound or 0, 1)
            if gain < self.settled and (last.binary_penalty or 0) + last.rank_penalty < _BINARY * elements + 0.5:
                break
            weight *= self.growth if gain < self.patience else 1


class Modes:
    """`v` is conj(θ). Where the phases are a polygon for a finer set, only harvesting or not need be binary."""

    def __init__(self, codebook: Codebook, elements: int) -> None:
        self.values = mode_values(codebook)
        self.S = cp.Variable((len(self.values), elements), nonneg=True)  # C4e
        self.v = self.values.conj() @ self.S  # C4b
        self.constraints = [cp.sum(self.S, axis=0) == 1]  # C4a
        self.powers = 1 - self.S[0] if codebook.ideal else np.abs(self.values) ** 2 @ self.S  # each |θ_i|²
        self.binary = np.r_[True, np.full(len(self.values) - 1, len(self.values) == codebook.levels + 1)][:, None]
        self.tilt, self.offset = cp.Parameter(self.S.shape), cp.Parameter()
        self.penalty = cp.sum(cp.multiply(self.tilt, self.S)) + self.offset  # C4d, linearised

    def place(self, modes: np.ndarray, weight: float) -> None:
        self.tilt.value = weight * self.binary * (1 - 2 * modes)
        self.offset.value = weight * (self.binary * modes**2).sum()

    @property
    def solution(self) -> np.ndarray:
        return self.S.value.clip(0, 1)

    @property
    def theta(self) -> np.ndarray:
        return self.values @ self.solution

    @property
    def fractional(self) -> float:
        """Σ s(1 − s) at the solution."""
        return float((self.binary * self.solution * (1 - self.solution)).sum())
