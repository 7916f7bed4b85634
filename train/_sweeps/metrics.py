"""What a sweep can plot besides the worst-case sum-rate."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs_env._base import InputError, check_name, choice
from irs_env._exact import Outcome, evaluate
from irs_env._system import Channels, Designs, Scenario, user_weights
from irs_env._truth import simulate

RATE = "rate"
_SAMPLES = 1000  # true channels for each draw


@dataclass
class Judged:
    """One point's designs, on the case that their scheme is judged on."""

    scenario: Scenario
    channels: Channels
    designs: Designs
    seed: int

    @functools.cached_property
    def outcome(self) -> Outcome:
        return evaluate(self.scenario, self.channels, self.designs)

    @functools.cached_property
    def truth(self) -> dict[str, np.ndarray]:
        found = simulate(self.scenario, self.channels, self.designs, _SAMPLES, self.seed)
        return {"rate": found.sum_rate.mean(axis=1), "outage": found.outage}


@dataclass(frozen=True)
class Metric:
    column: str
    label: str  # of its axis
    values: Callable[[Judged], np.ndarray]  # one for each draw


def _secrecy_rate(judged: Judged) -> np.ndarray:
    return judged.outcome.feasible * (judged.outcome.secrecy_rates @ user_weights(judged.scenario))


def _least_rate(judged: Judged) -> np.ndarray:
    return judged.outcome.feasible * judged.outcome.rates.min(axis=1)


METRICS = {
    RATE: Metric(RATE, "worst-case sum-rate (bit/s/Hz)", lambda judged: judged.outcome.earned),
    "true-rate": Metric("true_rate", "true mean sum-rate (bit/s/Hz)", lambda judged: judged.truth["rate"]),
    "outage": Metric("outage", "greatest outage probability", lambda judged: judged.truth["outage"]),
    "secrecy-rate": Metric("secrecy_rate", "worst-case secrecy sum-rate (bit/s/Hz)", _secrecy_rate),
    "least-rate": Metric("least_rate", "least user's worst-case rate (bit/s/Hz)", _least_rate),
}


def _own(label: str, function: Callable[[Outcome], Any]) -> Metric:
    def values(judged: Judged) -> np.ndarray:
        found = function(judged.outcome)
        try:
            array = np.asarray(found, float)
        except (TypeError, ValueError):
            raise InputError(f"the metric {label} must return numbers, not {type(found).__name__}") from None
        if array.shape != (wanted := (len(judged.channels),)):
            raise InputError(f"the metric {label} must return a number for each draw, {wanted}, not {array.shape}")
        return array

    return Metric(label, label, values)


def _metric(given: Any, label: str | None = None) -> Metric:
    if isinstance(given, str) and label is None:
        return METRICS[choice("metric", given.replace("_", "-"), METRICS)]
    if not callable(given):
        kinds = "a name, a function of an Outcome, a list of those, or a dict from labels to functions"
        raise InputError(f"metric must be {kinds}, not {given!r:.60}")
    name = getattr(given, "__name__", "")
    return _own(check_name(label if label is not None else name if name.isidentifier() else "metric"), given)


def metrics_of(given: Any, taken: set[str]) -> list[Metric]:
    """From `sweep`'s argument `metric`. The user's own may not have a column that is `taken`."""
    if isinstance(given, Mapping):
        metrics = [_metric(function, str(label)) for label, function in given.items()]
    else:
        metrics = [_metric(each) for each in (given if isinstance(given, list | tuple) else [given])]
    if not metrics:
        raise InputError(f"give at least one metric, such as {', '.join(METRICS)}")
    for metric in metrics:
        columns = {metric.column + part for part in ("", "_low", "_high")}
        if metric is not METRICS[RATE] and columns & taken:
            raise InputError(f"the sweep has a column {metric.column} already; give the metric another name, in a dict")
        taken = taken | columns
    return metrics


def try_out(metrics: list[Metric], scenario: Scenario, channels: Channels) -> None:
    """On silent designs, so that a fault in the user's function shows before anything is solved."""
    count, sizes = len(channels), channels.sizes
    shapes = {name: [count, *(sizes[axis] for axis in axes)] for name, axes in Designs.AXES.items()}
    silence = Judged(scenario, channels, Designs(**{name: np.zeros(shape) for name, shape in shapes.items()}), 0)
    with np.errstate(all="ignore"):
        for metric in metrics:
            if metric not in METRICS.values():
                metric.values(silence)
