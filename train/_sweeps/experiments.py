"""What a sweep is to vary and over which schemes: the paper's figures, or the user's own."""

import dataclasses
import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents._loading import built_in_agent
from irs_env._base import InputError, check_name, choice, known_keys, whole
from irs_env._system import KEYS, PLACE_KEYS, Scenario
from oracle._solving import METHODS


@dataclass(frozen=True)
class Series:
    """One curve: a method, an agent's name or file, or the user's own agent; with any keys that it alone changes."""

    scheme: Any
    changes: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None

    @property
    def label(self) -> str:
        return ", ".join([self.name or self.scheme, *(f"{key} = {value}" for key, value in self.changes.items())])


def _changed(base: Scenario, changes: dict[str, Any]) -> Scenario:
    """A smaller system is a part of the largest, so fewer receivers take the first of the scenario's places."""
    for receivers, key in PLACE_KEYS.items():
        if receivers in changes and key not in changes and (places := getattr(base, key)) is not None:
            changes[key] = places[: whole(receivers, changes[receivers])]
    return base.replace(**changes)


@dataclass(frozen=True)
class Experiment:
    key: str
    values: Sequence[Any]
    series: Sequence[Series]
    changes: Mapping[str, Any] = field(default_factory=dict)
    shows: str = "rate"  # or "shares"

    def keys_set(self, changes: Mapping[str, Any] | None) -> list[str]:
        """Those that the user chose: the one that is varied, and the `changes` that were asked for."""
        return [self.key, *known_keys("scenario key", changes or {}, KEYS)]

    def scenarios(self, base: Scenario) -> list[Scenario]:
        """For each series and value, in that order."""
        points = itertools.product(self.series, self.values)
        return [_changed(base, {**self.changes, **series.changes, self.key: value}) for series, value in points]


def _series(*schemes: str) -> list[Series]:
    return [Series(scheme) for scheme in schemes]


_DISTANCES = (2, 10, 20, 30, 45, 58)
_LIMITS = (0.25, 0.5, 1, 1.5, 2, 3)
_LEAKAGE = {"elements": 20, "irs_distance_m": 15, "max_power_dbm": 36}
# The paper's figures with its stated settings. It lists no grid of values, so those are ours.
NAMED = {
    "distance": Experiment(
        "irs_distance_m",
        _DISTANCES,
        _series("fast", "sca", "ao", "upper-bound-1", "baseline-1", "baseline-2", "baseline-4", "baseline-5"),
    ),
    "distance-users": Experiment("irs_distance_m", _DISTANCES, [Series("fast", {"users": users}) for users in (2, 8)]),
    "elements": Experiment(
        "elements",
        (10, 25, 50, 100, 150),
        [*(Series("fast", {"phase_bits": bits}) for bits in (1, 2, 3, 4)), Series("upper-bound-1")],
        {"irs_distance_m": 15, "max_power_dbm": 36},
    ),
    "leakage": Experiment(
        "max_leakage_bits", _LIMITS, _series("fast", "upper-bound-2", "baseline-1", "baseline-2"), _LEAKAGE
    ),
    "leakage-shares": Experiment("max_leakage_bits", _LIMITS, _series("fast"), _LEAKAGE, "shares"),
    "csi-error": Experiment(
        "csi_error",
        (0, 0.01, 0.05, 0.1, 0.2),
        _series("fast", "baseline-2", "baseline-3"),
        {"irs_distance_m": 10, "max_power_dbm": 30},
    ),
}


def with_algorithm(figure: Experiment) -> Experiment:
    """Adds Algorithm 1 to a paper's figure, for each number of users in it, unless it is there already."""
    if Series("sca") in figure.series:
        return figure
    added = [Series("sca", one.changes) for one in figure.series if "users" in one.changes] or [Series("sca")]
    return dataclasses.replace(figure, series=[*figure.series, *added])


def _named(scheme: Any) -> Any:
    return built_in_agent(scheme, METHODS) or str(scheme) if isinstance(scheme, str | os.PathLike) else scheme


def _series_of(schemes: Any) -> list[Series]:
    if isinstance(schemes, Mapping):
        return [Series(_named(scheme), name=check_name(label)) for label, scheme in schemes.items()]
    listed = [schemes] if isinstance(schemes, str | os.PathLike) else schemes
    if not (isinstance(listed, list | tuple) and all(isinstance(scheme, str | os.PathLike) for scheme in listed)):
        raise InputError(
            'schemes must be a list of names, or a dict of labels such as {"Ours": agent, "Oracle": "fast"}'
        )
    return [Series(_named(scheme)) for scheme in listed]


def experiment_of(figure: Any, key: Any, values: Any, schemes: Any, changes: Any) -> Experiment:
    """From `sweep`'s arguments of these names, checked."""
    if values is not None:
        values = values.tolist() if isinstance(values, np.ndarray) and values.ndim == 1 else values
        if isinstance(values, str) or not (isinstance(values, Sequence) and values):
            raise InputError(f"values must be a list of one or more values, not {values!r:.60}")
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if figure is not None and key is None:
        experiment = NAMED[choice("sweep", figure, NAMED)]
    elif figure is None and key is not None and values:
        experiment = Experiment(next(iter(known_keys("scenario key", {str(key): None}, KEYS))), (), [Series("fast")])
    else:
        raise InputError(f"give either a key with its values, or figure= one of {', '.join(NAMED)}")
    series = ([] if schemes is None else _series_of(schemes)) or experiment.series
    changes = known_keys("scenario key", {} if changes is None else changes, KEYS)
    for varied in changes.keys() & {experiment.key, *(name for one in series for name in one.changes)}:
        raise InputError(f"the sweep varies {varied}, so it cannot also be fixed")
    changes = {**experiment.changes, **changes}
    return dataclasses.replace(experiment, values=values or experiment.values, series=series, changes=changes)
