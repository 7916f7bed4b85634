"""Sweeps: one scenario key varied over schemes and agents, on common draws."""

import functools
import hashlib
import itertools
import json
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents._loading import NAMES, OwnAgent, forget_own_modules, load_agent
from irs_env._base import InputError, unknown
from irs_env._control import run_agent
from irs_env._system import SIZES, Channels, Scenario, draw_channels, grid_of, refuse_sequential
from oracle._solving import METHODS, Job, Record, Report, Runner, rated, solving_jobs, unpack


@dataclass(frozen=True)
class Series:
    """One curve: a method or an agent, with any keys that it alone changes."""

    scheme: str
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join([self.scheme, *(f"{key} = {value}" for key, value in self.changes.items())])


@dataclass(frozen=True)
class Sweep:
    key: str
    values: Sequence[Any]
    series: Sequence[Series]
    changes: Mapping[str, Any] = field(default_factory=dict)
    shows: str = "rate"  # or "shares"

    def scenarios(self, base: Scenario) -> list[Scenario]:
        """For each series and value, in that order."""
        points = itertools.product(self.series, self.values)
        return [base.replace(**{**self.changes, **series.changes, self.key: value}) for series, value in points]


def _series(*schemes: str) -> list[Series]:
    return [Series(scheme) for scheme in schemes]


_DISTANCES = (2, 10, 20, 30, 45, 58)
_LIMITS = (0.25, 0.5, 1, 1.5, 2, 3)
_LEAKAGE = {"elements": 20, "irs_distance_m": 15, "max_power_dbm": 36}
# The paper's figures with its stated settings. It lists no grid of values, so those are ours.
NAMED = {
    "distance": Sweep(
        "irs_distance_m",
        _DISTANCES,
        _series("fast", "sca", "ao", "upper-bound-1", "baseline-1", "baseline-2", "baseline-4", "baseline-5"),
    ),
    "distance-users": Sweep("irs_distance_m", _DISTANCES, [Series("fast", {"users": users}) for users in (2, 8)]),
    "elements": Sweep(
        "elements",
        (10, 25, 50, 100, 150),
        [*(Series("fast", {"phase_bits": bits}) for bits in (1, 2, 3, 4)), Series("upper-bound-1")],
        {"irs_distance_m": 15, "max_power_dbm": 36},
    ),
    "leakage": Sweep(
        "max_leakage_bits", _LIMITS, _series("fast", "upper-bound-2", "baseline-1", "baseline-2"), _LEAKAGE
    ),
    "leakage-shares": Sweep("max_leakage_bits", _LIMITS, _series("fast"), _LEAKAGE, "shares"),
    "csi-error": Sweep(
        "csi_error",
        (0, 0.01, 0.05, 0.1, 0.2),
        _series("fast", "baseline-2", "baseline-3"),
        {"irs_distance_m": 10, "max_power_dbm": 30},
    ),
}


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
        whole = draw_channels(scenario.replace(**sizes, user_weights=1, max_leakage_bits=1), count, seed)
        kept: dict[str, Any] = {axis: slice(getattr(scenario, axis)) for axis in SIZES}
        kept["elements"] = np.arange(sizes["elements"]).reshape(grid.rows, widest)[:, : grid.columns].ravel()
        cuts = {name: [kept[axis] for axis in axes] for name, axes in Channels.AXES.items()}
        found.append(Channels(**{name: array[:, *cuts[name]] for name, array in whole.arrays().items()}))
    return found


def _policy_hash(spec: str) -> str:
    files = [Path(spec), Path(spec, "best.safetensors")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


@functools.lru_cache(maxsize=1)
def _enter_sweep(token: str) -> None:
    """Runs once for each sweep in each process."""
    forget_own_modules()


@dataclass(frozen=True)
class _Loading:
    """How a worker gets its agent. `version` keeps two versions of an agent apart, on disk and in memory."""

    spec: str
    scenario: Scenario
    seed: int
    transfer: bool
    own: bool
    version: str  # a policy file's hash; for the user's code, which may read anything, a token of this one sweep


@functools.lru_cache(maxsize=4)
def _agent(loading: _Loading) -> Any:
    if loading.own:
        _enter_sweep(loading.version)
    agent = load_agent(loading.spec, loading.scenario, seed=loading.seed, transfer=loading.transfer)
    if not loading.own and _policy_hash(loading.spec) != loading.version:
        raise InputError(f"{loading.spec} changed during the sweep; sweep a copy of it")
    return agent


def act_instance(scenario: Scenario, channels: Channels, loading: _Loading, report: Report) -> Record:
    return rated(scenario, channels, run_agent(scenario, channels, _agent(loading))[0])


def _jobs(scenario: Scenario, channels: Channels, scheme: str, transfer: bool, token: str) -> list[Job]:
    if scheme.lower() in METHODS:
        return solving_jobs(scenario, channels, scheme)
    if scheme.lower() not in NAMES and not (":" in scheme or Path(scheme).suffix or Path(scheme).exists()):
        raise unknown("scheme", scheme, (*METHODS, *NAMES))
    # Loading it here fails now rather than an hour in.
    own = isinstance(load_agent(scheme, scenario, transfer=transfer), OwnAgent)
    version, seeded = token if own else _policy_hash(scheme), scheme.lower() == "random"
    return [
        Job(
            act_instance,
            (scenario, instance, _Loading(scheme, scenario, index * seeded, transfer, own, version)),
            reusable=not own,
        )
        for index, instance in enumerate(channels)
    ]


def _with_interval(name: str, values: np.ndarray) -> dict[str, float]:
    from scipy.stats import bootstrap

    found = bootstrap([values], np.mean, n_resamples=4000, method="percentile", rng=np.random.default_rng(0))
    low, high = map(float, found.confidence_interval)
    return {name: float(values.mean()), f"{name}_low": low, f"{name}_high": high}


def _summary(scenario: Scenario, records: Sequence[Record]) -> dict[str, float]:
    designs, budget = unpack([record["design"] for record in records]), scenario.max_power_w
    rate, sum_rate, feasible = (np.array([r[key] for r in records]) for key in ("rate", "sum_rate", "feasible"))
    return {
        **_with_interval("rate", rate),
        **_with_interval("unzeroed_rate", sum_rate),
        "feasible_share": float(feasible.mean()),
        **_with_interval("beam_share", (np.abs(designs.w) ** 2).sum(axis=(1, 2)) / budget),
        **_with_interval("noise_share", np.trace(designs.Z, axis1=1, axis2=2).real / budget),
        "reflecting": float((designs.theta != 0).sum(axis=1).mean()),
    }


def run_sweep(sweep: Sweep, base: Scenario, draws: int, seed: int, transfer: bool, runner: Runner) -> list[Record]:
    """A row for each series and value, in that order."""
    points = [(series, value) for series in sweep.series for value in sweep.values]
    scenarios = sweep.scenarios(base)
    for scenario in scenarios:
        refuse_sequential(scenario, "a sweep")
    token = uuid.uuid4().hex
    _enter_sweep(token)
    jobs = [
        job
        for (series, _), scenario, channels in zip(points, scenarios, common_draws(scenarios, draws, seed), strict=True)
        for job in _jobs(scenario, channels, series.scheme, transfer, token)
    ]
    records = runner.run(jobs, f"sweep of {sweep.key}")
    rows = []
    for index, ((series, value), scenario) in enumerate(zip(points, scenarios, strict=True)):
        shown = json.dumps(value) if isinstance(value, list | bool) else value
        head = {"scheme": series.label, sweep.key: shown, "draws": draws, "seed": seed}
        rows.append(head | _summary(scenario, records[index * draws : (index + 1) * draws]))
    return rows
