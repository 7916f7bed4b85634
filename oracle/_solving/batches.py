"""Solving a batch of instances."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from irs_env._base import InputError, PathLike, counted, number, panels, whole
from irs_env._files import load_designs
from irs_env._system import Channels, Designs, Scenario, ScenarioLike, fit, refuse_sequential, require_finite
from oracle._instance import Iteration
from oracle._solving.jobs import Job, Record, Runner, unpack
from oracle._solving.methods import LOCAL_METHODS, Request, bound_of, check_effort, check_method, solve_instance
from oracle._solving.restarts import restart_each

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_HISTORY = {
    "objective": "subproblem's objective (bit/s/Hz)",
    "rate": "best verified rate (bit/s/Hz)",
    "binary_penalty": "binary penalty",
    "rank_one_gap": "beams' rank-one gap",
}


class _WhenRead:
    """A field that may be given a function in place of its value, which is then called at the first reading."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, record: object, value: np.ndarray | Callable[[], np.ndarray]) -> None:
        vars(record)[self._name] = value

    def __get__(self, record: object, owner: Any = None) -> Any:
        if record is None:
            return self
        if callable(value := vars(record)[self._name]):
            vars(record)[self._name] = value = value()
        return value


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` found, with one entry for each of I instances. Rates are the exact evaluator's, in bit/s/Hz.

    Attributes:
        designs: The `Designs`.
        rates: (I,), each design's worst-case sum-rate, or zero if it is infeasible.
        upper_bounds: (I,). No feasible design has a higher rate. They are computed when they are first read.
        seconds: (I,), the time of each solve.
        stages: For each instance, the rate that each stage of the method reached, by its name.
        histories: For each instance, a record of each of Algorithm 1's convex programs, with its `status`, `seconds`,
            `rate`, `objective`, `lower_bound`, `penalty_weight`, `binary_penalty`, `rank_penalty` and `rank_one_gap`.
        notes: For each instance, its failures, time limits and broken constraints, and any reason to doubt it.
    """

    designs: Designs
    rates: np.ndarray
    upper_bounds: np.ndarray
    seconds: np.ndarray
    stages: list[dict[str, float]]
    histories: list[list[Iteration]]
    notes: list[list[str]]

    def __repr__(self) -> str:
        rates = f"mean {self.rates.mean():.4f} bit/s/Hz"
        rest = f"median {np.median(self.seconds):.2g} s, {sum(map(bool, self.notes))} with notes"
        return f"Solution({counted(len(self.rates), 'instance')}: {rates}, {rest})"

    def plot(self) -> "Figure":
        """Draw Algorithm 1's convergence, with a line for each instance. Other methods leave the panels empty.

        Returns:
            A Matplotlib figure.
        """
        figure, row = panels(len(_HISTORY), 3.3, 3)
        for axes, (name, label) in zip(row, _HISTORY.items(), strict=True):
            for history in self.histories:
                values = np.array([getattr(step, name) for step in history], float)  # A failed program leaves a gap.
                axes.plot(range(1, len(values) + 1), values, marker=".")
            axes.set(xlabel="iteration", ylabel=label)
            axes.locator_params("x", integer=True)
        return figure


Solution.upper_bounds = _WhenRead("upper_bounds")  # type: ignore[assignment]


def _starts(channels: Channels, method: str, start: Designs | PathLike) -> list[Designs]:
    if method not in LOCAL_METHODS:
        raise InputError(f"{method} takes no start; the methods that do are {', '.join(LOCAL_METHODS)}")
    if isinstance(start, str | os.PathLike):
        start = load_designs(start, channels)
    if not isinstance(start, Designs):
        raise InputError(f"start must be irs_env.Designs or a file of designs, not {type(start).__name__}")
    for axis, size in start.sizes.items():
        if size != channels.sizes[axis]:
            raise InputError(f"the start has {size} {axis}, but the channels have {channels.sizes[axis]}")
    require_finite({f"the start's {name}": array for name, array in start.arrays().items()})
    return [start[i] for i in range(len(start))]


def solving_jobs(
    scenario: Scenario,
    channels: Channels,
    method: str,
    *,
    time_limit: float | None = None,
    start: Designs | PathLike | None = None,
    effort: int | None = None,
    for_suite: bool = False,
) -> list[Job]:
    scenario = fit(scenario, channels)
    refuse_sequential(scenario, "solve", "`irs-bench score --method` runs a method on a suite's episodes")
    method = check_method(method, scenario)
    limit = None if time_limit is None else number("time_limit", time_limit, 1e-3)
    request = Request(method, limit, check_effort(method, effort), for_suite)
    starts = [None] * len(channels) if start is None else _starts(channels, method, start)
    pairs = zip(channels, starts, strict=True)
    return [Job(solve_instance, (scenario, instance, request, given)) for instance, given in pairs]


def _bounds(jobs: Sequence[Job], proven: Sequence[float | None]) -> np.ndarray:
    return np.array([bound or bound_of(*job.arguments[:3]) for job, bound in zip(jobs, proven, strict=True)])


def solution_of(jobs: Sequence[Job], records: Sequence[Record]) -> Solution:
    """`jobs` are the `solving_jobs` that the records came from."""
    bounds: Any = functools.partial(_bounds, jobs, [record.get("upper_bound") for record in records])
    return Solution(
        designs=unpack([record["design"] for record in records]),
        rates=np.array([record["rate"] for record in records]),
        upper_bounds=bounds,
        seconds=np.array([record["seconds"] for record in records]),
        stages=[{name: stage["rate"] for name, stage in record["stages"].items()} for record in records],
        histories=[[Iteration(**step) for step in record["history"]] for record in records],
        notes=[record["notes"] for record in records],
    )


def solve(
    scenario: ScenarioLike,
    channels: Channels,
    method: str = "best",
    *,
    start: Designs | PathLike | None = None,
    effort: int | None = None,
    restarts: int = 0,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    keep: PathLike | None = None,
    progress: bool = False,
) -> Solution:
    """Find a design for each instance with an optimiser.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances.
        method: "best", "fast", "quick", "global"; the paper's Algorithm 1 as "sca-plain", or from our start as "sca",
            "sca-lifted" or "ao"; or one of the paper's schemes, such as "baseline-1". The manual describes each.
        start: `Designs` or a file of them, for a local method to begin from. It never ends below a feasible start.
            To "fast" and "best" the start is one more candidate, and the others run from it alone.
        effort: Of "quick", from 0 to 8, and by default 5. Each step about doubles its time, and none earns less.
        restarts: Further attempts by "best" on each instance. More are never worse.
        seed: Of the restarts.
        time_limit: In seconds for each instance. The best design so far is then kept.
        workers: The number of local processes. With more than one, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster to run on instead.
        keep: A folder for finished instances, which are then never solved again. It lets a long job resume.
        progress: Whether to show progress on standard error.

    Returns:
        A `Solution`.
    """
    scenario = fit(scenario, channels)
    runner = Runner(workers, scheduler, keep, progress)
    restarts = whole("restarts", restarts)
    seed = whole("seed", seed)
    if restarts and check_method(method, scenario) != "best":
        raise InputError(f"only best takes restarts, and the method is {method}")
    jobs = solving_jobs(scenario, channels, method, time_limit=time_limit, start=start, effort=effort)
    records = runner.run(jobs, method)
    if restarts:
        instances = [(scenario, instance) for instance in channels]
        records = restart_each(instances, records, runner, count=restarts, seed=seed, time_limit=time_limit)
    return solution_of(jobs, records)
