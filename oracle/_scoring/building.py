"""Solving channels into a suite."""

import functools
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from irs_env._base import InputError, whole
from irs_env._system import Channels, Scenario, draw_channels, draw_deployments, fit
from oracle._planning import Blocks, plan_with_hindsight
from oracle._scoring.records import MOST_DEPLOYMENTS, MixedSuite, Suite, in_deployment
from oracle._scoring.suites import hashed, mixed_suite
from oracle._scoring.together import together
from oracle._solving import Record, Runner, check_method, solving_jobs, unpack, with_restarts


def _with_rival(record: Record, rival: Record) -> Record:
    better = {key: rival[key] for key in ("design", "rate") if rival["rate"] > record["rate"]}
    return record | better | {"upper_bound": min(record["upper_bound"], rival["upper_bound"])}


def _algorithm_one(records: list[Record], instances: Iterable[int]) -> list[Record]:
    """Its designs and times, from `best`'s records. It starts when `fast` ends."""
    found = []
    for instance, record in zip(instances, records, strict=True):
        stages = record["stages"]
        if not {"fast", "sca"} <= stages.keys():  # A stage is absent only after a numerical failure.
            raise InputError(f"instance {instance} has no reference: {'; '.join(record['notes'])}")
        found.append({"design": stages["sca"]["design"], "seconds": stages["sca"]["at"] - stages["fast"]["at"]})
    return found


def solve_suite(
    name: str,
    scenario: Scenario,
    channels: Channels,
    runner: Runner,
    *,
    prove: bool = False,
    restarts: int = 0,
    rivals: Sequence[Record] = (),
) -> Suite:
    """The reference is `best`. With `prove`, `global`'s designs and bounds compete with its own before the restarts.

    So do the `rivals`, which are a record for each instance.
    """
    scenario, restarts = fit(scenario, channels), whole("restarts", restarts)
    check_method("sca", scenario)
    jobs = [job for method in ("best", "global")[: 1 + prove] for job in solving_jobs(scenario, channels, method)]
    records = runner.run(jobs, name)
    found, proofs = records[: len(channels)], records[len(channels) :]
    sca = _algorithm_one(found, range(len(found)))
    for others in filter(None, (proofs, rivals)):
        found = [_with_rival(*pair) for pair in zip(found, others, strict=True)]
    found = with_restarts(scenario, channels, found, runner, count=restarts)
    suite = Suite(
        name=name,
        hash="",
        scenario=scenario,
        channels=channels,
        reference=unpack([record["design"] for record in found]),
        sca=unpack([record["design"] for record in sca]),
        upper_bounds=np.array([record["upper_bound"] for record in found]),
        proven=prove,
        reference_seconds=np.array([record["seconds"] for record in found]),
        sca_seconds=np.array([record["seconds"] for record in sca]),
    )
    return hashed(suite)


def _in_single_precision(channels: Channels) -> Channels:
    """Rounded before they are solved, channels take half the room in the suite's file."""
    return Channels(**{key: array.astype(np.complex64) for key, array in channels.arrays().items()})


def draw_mixed(
    count: int, instances: int, seed: int = 0, changes: Mapping[str, Any] | None = None
) -> list[tuple[Scenario, Channels]]:
    """A mixed suite's `count` deployments, every second one planar, each with `changes` and its own `instances`."""
    count, drawn = whole("the number of deployments", count, 1, MOST_DEPLOYMENTS), []
    for index, deployment in enumerate(draw_deployments(count, seed, stream="suite", planar=True)):
        with in_deployment(index):
            scenario = deployment.replace(**changes or {})
        # From one seed, the deployments would all be made of the same random numbers.
        own_seed = int.from_bytes(hashlib.sha256(f"{seed} {index}".encode()).digest())
        drawn.append((scenario, draw_channels(scenario, instances, own_seed, stream="suite")))
    return drawn


def solve_mixed_suite(
    name: str,
    deployments: Sequence[tuple[Scenario, Channels]],
    runner: Runner,
    *,
    prove: bool = False,
    restarts: int = 0,
) -> MixedSuite:
    """`solve_suite` on each deployment's channels in single precision, with all their jobs run together."""
    whole("the number of deployments", len(deployments), 1, MOST_DEPLOYMENTS)
    if any(scenario.sequential for scenario, _ in deployments):
        raise InputError("a mixed suite's deployments can have no battery and no bursts of demand")
    build = functools.partial(solve_suite, name, prove=prove, restarts=whole("restarts", restarts))
    tasks = [functools.partial(build, scenario, _in_single_precision(channels)) for scenario, channels in deployments]
    return mixed_suite(name, together(tasks, runner))


def solve_sequential_suite(
    name: str, scenario: Scenario, channels: Channels, demand: np.ndarray, runner: Runner, *, restarts: int = 0
) -> Suite:
    """The reference plans with hindsight. The channels are rounded to single precision."""
    check_method("sca", scenario)
    restarts = whole("restarts", restarts)
    channels = _in_single_precision(channels)
    blocks = Blocks(scenario, channels, demand)
    if not len(blocks.busy):
        raise InputError("nobody has demand in these episodes; draw more of them")
    found = blocks.solved("best", runner)
    sca, per_block = _algorithm_one(found, blocks.busy), blocks.designs(found)
    suite = Suite(
        name=name,
        hash="",
        scenario=scenario,
        channels=channels,
        reference=plan_with_hindsight(blocks, [per_block], runner, restarts=restarts),
        sca=blocks.designs(sca),
        upper_bounds=blocks.upper_bounds(),
        proven=False,
        reference_seconds=blocks.spread([record["seconds"] for record in found]),
        sca_seconds=blocks.spread([record["seconds"] for record in sca]),
        demand=demand,
        per_block=per_block,
    )
    return hashed(suite)
