"""Solving a batch of instances."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irs_env._base import InputError, PathLike, number, whole
from irs_env._files import load_designs
from irs_env._system import Channels, Designs, Scenario, ScenarioLike, fit, refuse_sequential, require_finite
from oracle._instance import Iteration
from oracle._solving.jobs import Job, Record, Runner, unpack
from oracle._solving.methods import LOCAL_METHODS, check_method, solve_instance
from oracle._solving.restarts import with_restarts


@dataclass(frozen=True, eq=False)
class Solution:
    """One entry for each instance. Rates are the exact evaluator's, in bit/s/Hz, and zero where infeasible."""

    designs: Designs
    rates: np.ndarray
    upper_bounds: np.ndarray  # no feasible design has a higher rate
    seconds: np.ndarray
    stages: list[dict[str, float]]  # the rate that each stage reached
    histories: list[list[Iteration]]  # Algorithm 1's subproblems
    notes: list[list[str]]  # failures, time limits, broken constraints, and reasons to doubt the result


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
) -> list[Job]:
    scenario = fit(scenario, channels)
    refuse_sequential(scenario, "solve", "`irs-bench score --method` runs a method on a suite's episodes")
    method, limit = (
        check_method(method, scenario),
        None if time_limit is None else number("time_limit", time_limit, 1e-3),
    )
    starts = [None] * len(channels) if start is None else _starts(channels, method, start)
    pairs = zip(channels, starts, strict=True)
    return [Job(solve_instance, (scenario, instance, method, limit, given)) for instance, given in pairs]


def solution_of(records: Sequence[Record]) -> Solution:
    rates, bounds, seconds = (
        np.array([record[key] for record in records]) for key in ("rate", "upper_bound", "seconds")
    )
    return Solution(
        designs=unpack([record["design"] for record in records]),
        rates=rates,
        upper_bounds=bounds,
        seconds=seconds,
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
    restarts: int = 0,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    keep: PathLike | None = None,
    progress: bool = False,
) -> Solution:
    """Design for every instance with one of the methods in docs/oracle.md.

    No local method ends below a feasible `start`. To `fast` and `best` it is one more candidate; the others run from
    it alone. `best` then makes `restarts` more attempts, drawn from `seed`; more are never worse.

    `time_limit` is in seconds for each instance. `workers` local processes share the work, or the Dask cluster
    at the address `scheduler`. Finished instances are kept in the folder `keep`, and are not solved again.
    """
    scenario, runner = fit(scenario, channels), Runner(workers, scheduler, keep, progress)
    restarts, seed = whole("restarts", restarts), whole("seed", seed)
    if restarts and check_method(method, scenario) != "best":
        raise InputError(f"only best takes restarts, and the method is {method}")
    records = runner.run(solving_jobs(scenario, channels, method, time_limit=time_limit, start=start), method)
    return solution_of(
        with_restarts(scenario, channels, records, runner, count=restarts, seed=seed, time_limit=time_limit)
    )
