"""Running a sweep's schemes and agents on common draws, and summing up each point."""

import functools
import hashlib
import inspect
import itertools
import json
import math
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agents._loading import NAMES, OwnAgent, forget_own_modules, load_agent, one_policy
from irs_env._base import InputError, unknown
from irs_env._control import loaded_for, run_agent
from irs_env._system import (
    PLACE_KEYS,
    PRACTICAL_KEYS,
    SIZES,
    Channels,
    Designs,
    Scenario,
    draw_channels,
    fit,
    grid_of,
    idle_notes,
    refuse_sequential,
    require_record,
    stream_of,
)
from oracle._solving import (
    ALGORITHM_METHODS,
    METHODS,
    SCHEMES,
    Case,
    Job,
    Record,
    Report,
    Runner,
    act_on,
    check_portable,
    makes_agents,
    rated,
    solve_instance,
    solving_jobs,
    unpack,
)
from train._sweeps.experiments import Experiment
from train._sweeps.metrics import RATE, Judged, Metric

COLUMNS = (
    "scheme",
    "draws",
    "seed",
    RATE,
    "unzeroed_rate",
    "feasible_share",
    "beam_share",
    "noise_share",
    "reflecting",
)


def common_draws(scenarios: Sequence[Scenario], count: int, seed: int) -> list[Channels]:
    """Each scenario's channels from the same random numbers: a smaller system is a part of the largest.

    A smaller surface is the first columns of the widest one that has its rows.
    """
    largest = {axis: max(getattr(scenario, axis) for scenario in scenarios) for axis in SIZES}
    found = []
    for scenario in scenarios:
        grid = grid_of(scenario)
        widest = math.ceil(largest["elements"] / grid.rows)
        sizes = largest | {"elements": grid.rows * widest}
        # The receivers that are cut off again may stand anywhere.
        places = {
            key: [*given, *[(0, 0)] * (largest[receivers] - len(given))]
            for receivers, key in PLACE_KEYS.items()
            if (given := getattr(scenario, key)) is not None
        }
        whole = draw_channels(scenario.replace(**sizes, **places, user_weights=1, max_leakage_bits=1), count, seed)
        kept: dict[str, Any] = {axis: slice(getattr(scenario, axis)) for axis in SIZES}
        kept["elements"] = np.arange(sizes["elements"]).reshape(grid.rows, widest)[:, : grid.columns].ravel()
        cuts = {name: [kept[axis] for axis in axes] for name, axes in Channels.AXES.items()}
        found.append(Channels(**{name: array[:, *cuts[name]] for name, array in whole.arrays().items()}))
    return found


def own_draws(
    function: Callable[..., Channels], keys: Sequence[str], scenario: Scenario, count: int, seed: int
) -> Channels:
    """From the user's channel function, which must follow the changed `keys`. Every point gets the same generator."""
    if not callable(function):
        raise InputError(f"channels must be a function (generator, count, scenario), not {type(function).__name__}")
    try:
        arguments = inspect.signature(function).bind(stream_of(seed, "test"), count, scenario).args
    except TypeError:
        arguments = stream_of(seed, "test"), count
        for note in idle_notes({}, keys, [scenario], given_channels=True):
            raise InputError(f"{note}; let the channel function take the scenario as a third argument") from None
    channels = require_record("what the channel function returns", function(*arguments), Channels)
    for axis, size in ({"instances": count} | {key: getattr(scenario, key) for key in keys if key in SIZES}).items():
        if channels.sizes[axis] != size:
            raise InputError(f"the channel function gave {channels.sizes[axis]} {axis} where the sweep needs {size}")
    return channels


def _policy_hash(spec: str) -> str:
    files = [Path(spec), Path(spec, "best.safetensors")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


@functools.lru_cache(maxsize=1)
def _enter_sweep(token: str) -> None:
    """Runs once for each sweep in each process."""
    forget_own_modules()


def _own_agent(spec: str, token: str, scenario: Scenario) -> Any:
    """From the user's code, which is read afresh in each sweep."""
    _enter_sweep(token)
    return load_agent(spec, scenario)


@dataclass(frozen=True)
class _Loading:
    """How a worker gets its agent. `version` keeps two versions of an agent apart, on disk and in memory."""

    spec: str
    scenario: Scenario
    seed: int
    transfer: bool
    version: str  # a policy file's hash


@functools.lru_cache(maxsize=4)
def _agent(loading: _Loading) -> Any:
    agent = load_agent(loading.spec, loading.scenario, seed=loading.seed, transfer=loading.transfer)
    if _policy_hash(loading.spec) != loading.version:
        raise InputError(f"{loading.spec} changed during the sweep; sweep a copy of it")
    return agent


def act_instance(scenario: Scenario, channels: Channels, loading: _Loading, report: Report) -> Record:
    load = _agent.__wrapped__ if loading.spec.lower() == "random" else _agent  # A used one has moved its generator on.
    return rated(scenario, channels, run_agent(scenario, channels, load(loading))[0])


def _resolved(scheme: Any, curve: Sequence[Case], runner: Runner, transfer: bool, token: str) -> Any:
    """One method's or policy's name for the whole curve; or, for the user's own agent, what makes it at each point."""
    if not isinstance(scheme, str):
        check_portable(scheme, runner)
        return scheme if makes_agents(scheme) else functools.partial(loaded_for, agent=scheme, transfer=transfer)
    if scheme.lower() in METHODS:
        return scheme
    if scheme.lower() not in NAMES and not (":" in scheme or Path(scheme).suffix or Path(scheme).exists()):
        raise unknown("scheme", scheme, (*METHODS, *NAMES))
    scheme = one_policy(scheme, [case.scenario for case in curve])
    # Loading it here fails now rather than an hour in.
    loaded = [load_agent(scheme, case.scenario, transfer=transfer) for case in curve]
    return functools.partial(_own_agent, scheme, token) if isinstance(loaded[0], OwnAgent) else scheme


def _jobs(case: Case, name: str, transfer: bool) -> list[Job]:
    if name.lower() in METHODS:
        return solving_jobs(case.scenario, case.channels, name)
    version = _policy_hash(name)
    seeded = name.lower() == "random"
    return [
        Job(act_instance, (case.scenario, instance, _Loading(name, case.scenario, index * seeded, transfer, version)))
        for index, instance in enumerate(case.channels)
    ]


def _designs(
    curves: Sequence[Sequence[Case]], schemes: Sequence[Any], runner: Runner, transfer: bool, label: str
) -> list[Designs]:
    """For each curve and point. Agents go first: they are quick, and a fault in one should not wait for the solving."""
    pairs = list(zip(curves, schemes, strict=True))
    jobs = {
        id(case): _jobs(case, scheme, transfer) for curve, scheme in pairs if isinstance(scheme, str) for case in curve
    }
    made = {}
    for curve, scheme in pairs:
        if not isinstance(scheme, str):
            for case, acted in zip(curve, act_on(curve, scheme, runner, label), strict=True):
                made[id(case)] = acted.designs
    order = sorted(jobs, key=lambda place: jobs[place][0].function is solve_instance)
    for place, records in zip(order, runner.run_groups([jobs[place] for place in order], label), strict=True):
        made[place] = unpack([record["design"] for record in records])
    return [made[id(case)] for curve in curves for case in curve]


def _with_interval(name: str, values: np.ndarray) -> dict[str, float]:
    from scipy.stats import bootstrap

    found = bootstrap([values], np.mean, n_resamples=4000, method="percentile", rng=np.random.default_rng(0))
    low, high = map(float, found.confidence_interval)
    return {name: float(values.mean()), f"{name}_low": low, f"{name}_high": high}


def _judged_on(scheme: Any, scenario: Scenario, channels: Channels) -> tuple[Scenario, Channels]:
    """One of the paper's schemes is judged with what it is granted."""
    if isinstance(scheme, str) and scheme.lower() in SCHEMES:
        return SCHEMES[scheme.lower()].judged(scenario, channels)
    return scenario, channels


def _summary(judged: Judged, metrics: Sequence[Metric]) -> dict[str, float]:
    designs, outcome, budget = judged.designs, judged.outcome, judged.scenario.max_power_w
    summary = {
        **_with_interval(RATE, outcome.earned),
        **_with_interval("unzeroed_rate", outcome.sum_rate),
        "feasible_share": float(outcome.feasible.mean()),
        **_with_interval("beam_share", (np.abs(designs.w) ** 2).sum(axis=(1, 2)) / budget),
        **_with_interval("noise_share", np.trace(designs.Z, axis1=1, axis2=2).real / budget),
        "reflecting": float((designs.theta != 0).sum(axis=1).mean()),
    }
    for metric in metrics:
        if metric.column not in summary:
            summary |= _with_interval(metric.column, metric.values(judged))
    return summary


def run_points(
    experiment: Experiment,
    cases: Sequence[tuple[Scenario, Channels]],
    runner: Runner,
    *,
    metrics: Sequence[Metric],
    algorithm_draws: int,
    seed: int,
    transfer: bool,
) -> list[Record]:
    """A row for each series and value, in that order, as the `cases` are."""
    token = uuid.uuid4().hex
    _enter_sweep(token)
    remaining = iter(cases)
    curves, schemes = [], []
    for series in experiment.series:
        slow = isinstance(series.scheme, str) and series.scheme.lower() in ALGORITHM_METHODS
        curve = []
        for value, (scenario, channels) in zip(experiment.values, remaining, strict=False):
            refuse_sequential(scenario := fit(scenario, channels), "a sweep")
            where = f"{series.label} at {experiment.key} = {value}"
            curve.append(Case(scenario, channels[:algorithm_draws] if slow else channels, where))
        curves.append(curve)
        schemes.append(_resolved(series.scheme, curve, runner, transfer, token))

    rows = []
    made = _designs(curves, schemes, runner, transfer, f"sweep of {experiment.key}")
    points = itertools.product(experiment.series, experiment.values)
    for (series, value), case, designs in zip(points, itertools.chain(*curves), made, strict=True):
        # A table may have been given as an array, or in complex numbers.
        checked = getattr(case.scenario, experiment.key) if experiment.key in PRACTICAL_KEYS else value
        shown = json.dumps(checked) if isinstance(checked, list | tuple | bool) else checked
        head = {"scheme": series.label, experiment.key: shown, "draws": len(case.channels), "seed": seed}
        judged = Judged(*_judged_on(series.scheme, case.scenario, case.channels), designs, seed)
        rows.append(head | _summary(judged, metrics))
    return rows
