"""What a policy is known to cover, and the warnings when it is used beyond that."""

import functools
import hashlib
import math
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from agents._arrays import Tensors
from irs_env._base import read_json
from irs_env._observing import LINK, parts_of, situation_of
from irs_env._system import SIZES, Scenario, draw_deployments

RANGES_FILE = Path(__file__).parents[1] / "weights" / "ranges.json"  # from benchmarks/elements.py

_USERS, _EAVESDROPPERS = range(2)
# The link features that tell a channel's strength: whose, which, the dB in one unit of it, and its name.
_STRENGTHS = (
    (_USERS, LINK.direct_snr, 50, "the users' direct paths"),
    (_USERS, LINK.element_snr, 50, "the users' paths through the surface"),
    (_USERS, LINK.supply, 20, "the supply to each element"),
    (_EAVESDROPPERS, LINK.direct_snr, 50, "the eavesdroppers' direct paths"),
    (_EAVESDROPPERS, LINK.element_snr, 50, "the eavesdroppers' paths through the surface"),
)
_FAR = 3.0  # in the training draws' deviations; a whole episode in one place stays within it


def digest_of(weights: Tensors) -> str:
    """Names a policy by its weights, so that a copy keeps its measured range and a retrained one loses it."""
    return hashlib.sha256(b"".join(weights[name].tobytes() for name in sorted(weights))).hexdigest()[:16]


def check_elements(name: str, weights: Tensors, trained_on: int, elements: int) -> None:
    """Warns unless the policy was trained on this many elements, or was measured to hold there."""
    if elements == trained_on:
        return
    measured = {entry["weights"]: entry["elements"] for entry in read_json(RANGES_FILE).values()}
    known = "was not measured with any other number"
    if ends := measured.get(digest_of(weights)):
        if ends[0] <= elements <= ends[1]:
            return
        known = f"was measured to hold from {ends[0]} to {ends[1]}"
    warnings.warn(
        f"{name} was trained with {trained_on} elements and {known}; with {elements} it may earn little or nothing, "
        "so compare it with the method fast, or train a policy for this size",
        stacklevel=2,
    )


@functools.cache
def _drawn_sizes() -> dict[str, list[int]]:
    drawn = draw_deployments(64, stream="validation")  # Enough to meet every size.
    return {axis: [getattr(scenario, axis) for scenario in drawn] for axis in SIZES}


def check_mixed_sizes(name: str, fixed: Mapping[str, Any], scenario: Scenario) -> None:
    """For a policy that was trained across deployments with the keys `fixed`: warns of a size beyond all of theirs."""
    for axis, drawn in _drawn_sizes().items():
        met, size = [fixed[axis]] if axis in fixed else drawn, getattr(scenario, axis)
        if not min(met) <= size <= max(met):
            span = " to ".join(map(str, sorted({min(met), max(met)})))
            warnings.warn(
                f"{name} was trained with {span} {axis}; with {size}, compare it with the method fast", stacklevel=2
            )


class StrengthCheck:
    """Warns once if the channels that a policy meets are far stronger or weaker than those that it was trained on.

    The scenario cannot show that, since channels may come from a file, in training or in use. The element network's
    weights can: they hold the mean and the inverse deviation of each link feature, for users and for eavesdroppers.
    """

    def __init__(self, name: str, scenario: Scenario, weights: Tensors, trained_on: int) -> None:
        self._name, self._scenario = name, scenario
        self._centre, self._scale = weights["centre"].astype(float), weights["scale"]
        # The supply is the whole surface's, in half decades.
        self._centre[_USERS, LINK.supply] += math.log10(max(scenario.elements, 1) / max(trained_on, 1)) / 2
        self._total = np.zeros((scenario.users + scenario.eavesdroppers, len(LINK)))
        self._count, self._warned = 0, False

    @staticmethod
    def can_read(weights: Tensors) -> bool:
        return all(key in weights and weights[key].shape == (2, len(LINK)) for key in ("centre", "scale"))

    def _departures(self) -> Iterator[str]:
        users, means = self._scenario.users, self._total / self._count
        limit = _FAR * (1 + 1 / math.sqrt(self._count))  # A few draws may all be in a fade.
        groups = means[:users].T.tolist(), means[users:].T.tolist()
        for kind, feature, db, what in _STRENGTHS:
            if (group := groups[kind][feature]) and (self._scenario.elements or feature == LINK.direct_snr):
                shift = sum(group) / len(group) - self._centre[kind, feature]
                if abs(shift * self._scale[kind, feature]) > limit:
                    yield f"{what} {db * shift:+.0f} dB"

    def __call__(self, observations: np.ndarray) -> None:
        """Takes a batch."""
        if self._warned or not len(observations):
            return
        channels = situation_of(observations, self._scenario.users)[0] if self._scenario.sequential else observations
        self._total += parts_of(channels, len(self._total)).links.sum(axis=0)
        self._count += len(observations)
        if found := ", ".join(self._departures()):
            self._warned = True
            warnings.warn(
                f"these channels are unlike those that {self._name} was trained on ({found}); it may earn little or "
                "nothing, so compare it with the method fast, or train a policy on them",
                stacklevel=3,
            )
