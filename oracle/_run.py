"""What a solve keeps as it goes, so that no failure loses it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Iteration:
    """One convex subproblem of Algorithm 1. Its figures are NaN where the solver failed."""

    objective: float  # the subproblem's optimum in bit/s/Hz: `lower_bound` less the weighted penalties
    lower_bound: float  # on the relaxed design's sum-rate, with the largest user weight scaled to 1
    penalty_weight: float
    binary_penalty: float  # Σ s(1 − s) over the mode matrix (C4d)
    rank_penalty: float  # ‖Y‖* − ‖Y‖₂ (C11b); zero where V is eliminated
    rank_one_gap: float  # the share of the beams' power outside their principal directions (C8)
    rate: float  # the best verified sum-rate so far
    status: str
    seconds: float  # since the solve began


@dataclass
class Run:
    time_limit: float = math.inf
    report: Callable[[str], object] = lambda text: None
    history: list[Iteration] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def expired(self) -> bool:
        late = self.seconds >= self.time_limit
        if late:
            self.note(f"stopped at the time limit of {self.time_limit:g} s; kept the best verified design")
        return late
