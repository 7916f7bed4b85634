"""What a solve keeps as it goes, so that no failure loses it."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from oracle._instance.problem import Point, Problem


@dataclass(frozen=True)
class Iteration:
    """One convex subproblem of Algorithm 1. Its metrics are None where the solver failed."""

    status: str
    seconds: float  # since the solve began
    rate: float  # the best verified sum-rate so far
    penalty_weight: float
    objective: float | None = None  # the subproblem's optimum in bit/s/Hz: `lower_bound` less the penalties
    lower_bound: float | None = None  # on the relaxed design's sum-rate, with the largest user weight scaled to 1
    binary_penalty: float | None = None  # Σ s(1 − s) over the mode matrix (C4d)
    rank_penalty: float | None = None  # ‖Y‖* − ‖Y‖₂ (C11b); zero where V is eliminated
    rank_one_gap: float | None = None  # the share of the beams' power outside their principal directions (C8)


@dataclass
class Run:
    time_limit: float = math.inf
    report: Callable[[str], object] = lambda text: None
    history: list[Iteration] = field(default_factory=list)
    stages: dict[str, tuple[Point, float]] = field(default_factory=dict)  # each with the time it was reached
    notes: list[str] = field(default_factory=list)
    ends: list[float] = field(default_factory=list)  # the rate that each independent start led to
    started: float = field(default_factory=time.perf_counter)
    stopped: bool = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def reach(self, stage: str, point: Point) -> Point:
        self.stages[stage] = point, self.seconds
        return point

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @contextlib.contextmanager
    def halting(self, problem: Problem) -> Iterator[None]:
        """Meanwhile, the problem's long kernels end at the time limit."""
        if self.time_limit > threading.TIMEOUT_MAX:
            yield
            return
        timer = threading.Timer(self.time_limit - self.seconds, problem.halt.fill, [True])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def expired(self, ahead_s: float = 0.0) -> bool:
        """Whether the time limit has come, or would during a step that takes so long. Then no other step begins."""
        if self.seconds + ahead_s >= self.time_limit:
            self.stopped = True
            self.note(f"stopped at the time limit of {self.time_limit:g} s; kept the best verified design")
        return self.stopped
