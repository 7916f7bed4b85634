"""Solving channels into a suite."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from irs_env._base import InputError, whole
from irs_env._system import Channels, Scenario, draw_channels, draw_deployments, fit
from oracle._planning import Blocks, plan_with_hindsight
from oracle._scoring.records import MOST_DEPLOYMENTS, MixedSuite, Suite, in_deployment
from oracle._scoring.suites import hashed, mixed_suite
from oracle._solving import Job, Record, Runner, check_method, regrouped, restart_each, solving_jobs, unpack


def _with_rival(record: Record, rival: Record) -> Record:
    better = {key: rival[key] for key in ("design", "rate") if rival["rate"] > record["rate"]}
    return record | better | {"upper_bound": min(record["upper_bound"], rival["upper_bound"])}


def _with_rivals(records: list[Record], rivals: Sequence[Record]) -> list[Record]:
    """There is a rival for each record, or none at all."""
    return [_with_rival(*pair) for pair in zip(records, rivals, strict=True)] if rivals else records


def _algorithm_one(records: list[Record], instances: Iterable[int]) -> list[Record]:
    """Its designs and times, from `best`'s records. It starts when `fast` ends."""
    found = []
    for instance, record in zip(instances, records, strict=True):
        stages = record["stages"]
        if not {"fast", "sca"} <= stages.keys():  # A stage is absent only after a numerical failure.
            raise InputError(f"instance {instance} has no reference: {'; '.join(record['notes'])}")
        found.append({"design": stages["sca"]["design"], "seconds": stages["sca"]["at"] - stages["fast"]["at"]})
    return found


def _jobs(scenario: Scenario, channels: Channels, *, prove: bool) -> list[Job]:
    """`best` on each instance, and then with `prove`, `global` on each."""
    check_method("sca", scenario)
    methods = ("best", "global") if prove else ("best",)
    return [job for method in methods for job in solving_jobs(scenario, channels, method, for_suite=True)]


def _suite_of(
    name: str, scenario: Scenario, channels: Channels, found: list[Record], sca: list[Record], *, proven: bool
) -> Suite:
    suite = Suite(
        name=name,
        hash="",
        scenario=scenario,
        channels=channels,
        reference=unpack([record["design"] for record in found]),
        sca=unpack([record["design"] for record in sca]),
        upper_bounds=np.array([record["upper_bound"] for record in found]),
        proven=proven,
        reference_seconds=np.array([record["seconds"] for record in found]),
        sca_seconds=np.array([record["seconds"] for record in sca]),
    )
    return hashed(suite)


def _solve_deployments(
    name: str,
    deployments: Sequence[tuple[Scenario, Channels]],
    runner: Runner,
    *,
    prove: bool,
    restarts: int,
    rivals: Sequence[Record] = (),
) -> list[Suite]:
    """A suite for each. Each stage's jobs run as one batch, over all the deployments."""
    restarts = whole("restarts", restarts)
    several = len(deployments) > 1
    fitted, groups = [], []
    for index, (scenario, channels) in enumerate(deployments):
        with in_deployment(index, several=several):
            fitted.append((fit(scenario, channels), channels))
            groups.append(_jobs(*fitted[-1], prove=prove))
    sizes = [len(channels) for _, channels in fitted]

    found, sca = [], []
    for index, (records, size) in enumerate(zip(runner.run_groups(groups, name), sizes, strict=True)):
        best = records[:size]
        with in_deployment(index, several=several):
            sca.append(_algorithm_one(best, range(size)))
        found += _with_rivals(best, records[size:])

    instances = [(scenario, instance) for scenario, channels in fitted for instance in channels]
    restarted = restart_each(instances, _with_rivals(found, rivals), runner, count=restarts)
    return [
        _suite_of(name, *deployment, references, own, proven=prove)
        for deployment, references, own in zip(fitted, regrouped(restarted, sizes), sca, strict=True)
    ]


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
    return _solve_deployments(name, [(scenario, channels)], runner, prove=prove, restarts=restarts, rivals=rivals)[0]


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
    rounded = [(scenario, _in_single_precision(channels)) for scenario, channels in deployments]
    return mixed_suite(name, _solve_deployments(name, rounded, runner, prove=prove, restarts=restarts))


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
    found = runner.run(blocks.jobs("best", for_suite=True), "best")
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
