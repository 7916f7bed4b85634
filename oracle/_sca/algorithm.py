"""The paper's Algorithm 1 from its starts to a verified design, and alternating optimisation as its variation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from irs_env._system import codebook_of, needed_input_w, user_weights
from oracle._instance import Iteration, Point, Problem, Run, System, best_of
from oracle._sca.frame import rounded
from oracle._sca.lifted import lifted_steps
from oracle._sca.modes import Schedule
from oracle._sca.program import Block, advance
from oracle._sca.relaxed import Relaxed, Step, recover
from oracle._sca.starts import Start, own_starts, starts_from

Steps = Callable[[System, Relaxed, Schedule, Run], Iterator[Step]]

_MANY_RECEIVERS = 5  # see `_steps`
_OFF = 1e-3  # reflecting elements; √n is so steep here that a surface which has gone off stays off
_BEAM_ITERATIONS = 12  # at most; they usually end sooner, by the next rule
_BEAMS_SETTLED = 1e-3  # of the lower bound
_HOPE = 3  # The beams' further iterations add less than this many times the last one's gain,
_SLACK = 0.9  # and their bound is seldom below this share of their exact rate.
_PROMISE_KEPT = 0.95  # of a start's sketched rate
_MOST_DROPPED = 3  # elements below the rounded count, until beams can power the surface
# The paper's own form takes short steps, so its penalty grows at every one.
_LIFTED_SCHEDULE = Schedule(iterations=25, first_weight=0.1, growth=1.6, patience=math.inf, settled=0.002)


def _steps(blocks: Sequence[Block], system: System, relaxed: Relaxed, schedule: Schedule, run: Run) -> Iterator[Step]:
    # A cone's cost grows with the sixth power of its side, so large ones leave the harvest direction to the last stage.
    lean = len(system.direct) >= _MANY_RECEIVERS

    def take(weight: float) -> list[Step]:
        nonlocal relaxed
        steps = []
        for block in blocks:
            steps.append(advance(system, relaxed, block, weight=weight, run=run, lean=lean))
            relaxed = steps[-1].relaxed
        return steps

    return schedule.steps(len(system.G), take)


_FORMS: dict[str, Steps] = {
    "sca": partial(_steps, ["joint"]),
    "ao": partial(_steps, ["beams", "surface"]),
    "sca-lifted": lifted_steps,
}


def _surface_can_work(problem: Problem) -> bool:
    s = problem.scenario
    enough = np.linalg.norm(problem.links.G) ** 2 * s.max_power_w > needed_input_w(s, 1)
    return s.elements > 0 and (bool(enough) or not s.self_powered)


def _needs_joint_iterations(problem: Problem, start: Start) -> bool:
    """A race's winner that is off has beaten the annealed surfaces, so only its beams are left to solve."""
    return _surface_can_work(problem) and (not start.raced or bool(start.point.theta.any()))


@dataclass
class _Search:
    """The best verified design so far, over all starts."""

    problem: Problem
    run: Run
    best: Point

    def verify(self, served: np.ndarray, whole: Relaxed) -> None:
        self.best = best_of(self.best, recover(self.problem, served, whole.theta, whole.covariances, draws=0))

    def follow(self, served: np.ndarray, relaxed: Relaxed, steps: Iterator[Step]) -> Relaxed:
        """Take the steps, rounding and verifying each. Returns the last iterate."""
        problem, run = self.problem, self.run
        while not run.expired() and (step := next(steps, None)):
            relaxed = step.relaxed
            if step.objective is not None:
                whole = rounded(problem.system(served), relaxed, int(relaxed.reflecting + 0.1))
                self.verify(served, whole)
            metrics = (step.objective, step.lower_bound, step.binary_penalty, step.rank_penalty, relaxed.rank_one_gap)
            run.history.append(Iteration(step.status, run.seconds, self.best.rate, step.weight, *metrics))
            run.report(f"iteration {len(run.history)}, {self.best.rate:.2f} so far")
            if step.objective is None or (step.binary_penalty is not None and relaxed.reflecting < _OFF):
                break
        return relaxed

    def finish(self, served: np.ndarray, relaxed: Relaxed) -> Point:
        """Round the surface and solve its beams. Rounding up may leave more elements than good beams can power."""
        problem = self.problem
        system = problem.system(served)
        most, last = math.ceil(relaxed.reflecting - 0.25), problem.silence()
        top = user_weights(problem.scenario)[served].max()
        for count in range(most, max(most - _MOST_DROPPED, 0) - 1, -1):
            self.run.report(f"beams for {count} reflecting elements, {self.best.rate:.2f} so far")
            whole, bound = rounded(system, relaxed, count), 0.0
            for _ in range(_BEAM_ITERATIONS):
                if self.run.expired():
                    break
                step = advance(system, whole, "beams", weight=0, run=self.run)
                whole = step.relaxed
                self.verify(served, whole)
                bound = (step.lower_bound or 0) + _HOPE * abs(step.gain)
                if (
                    abs(step.gain) < _BEAMS_SETTLED * max(step.lower_bound or 0, 1)
                    or bound * top < _SLACK * self.best.rate
                ):
                    break
            before, last = last.rate, best_of(last, recover(problem, served, whole.theta, whole.covariances))
            hopeless = 0 < bound * top < _SLACK * self.best.rate
            if (
                hopeless
                or last.rate >= max((1 - _BEAMS_SETTLED) * self.best.rate, _SLACK * bound * top, 1e-9)
                or last.rate <= before > 0
            ):
                break
        self.best = best_of(self.best, last)
        return last


def sca(
    problem: Problem,
    run: Run,
    form: str = "sca",
    *,
    start: Point | None = None,
    schedule: Schedule | None = None,
    separating: bool = True,
) -> Point:
    """`form` is "sca", "ao" or "sca-lifted". Without `separating`, its own starts are the aligned ones alone."""
    codebook = codebook_of(problem.scenario)
    schedule = schedule or (_LIFTED_SCHEDULE if form == "sca-lifted" else Schedule())
    starts = starts_from(problem, start, run) if start else own_starts(problem, run, separating=separating)
    first = run.reach("start", best_of(problem.silence(), *(problem.repair(each.point) for each in starts)))
    search, last = _Search(problem, run, first), problem.silence()
    for each in (each for each in starts if each.point.w.any()):
        served, relaxed = each.point.served, Relaxed.of(each.point, codebook)
        whole = relaxed
        if _needs_joint_iterations(problem, each):
            own = schedule.from_whole if each.raced else schedule
            relaxed = search.follow(served, relaxed, _FORMS[form](problem.system(served), relaxed, own, run))
        last = best_of(last, search.finish(served, relaxed))
        if relaxed is not whole and search.best.rate < _PROMISE_KEPT * each.sketched:
            last = best_of(last, search.finish(served, whole))  # Rounding the iterate has broken the start's nulls.
    run.reach("last iterate", last)
    return search.best
