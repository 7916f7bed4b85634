"""Steering: a small network that watches each receiver's clearance, and corrects every layer of the surface by it.

The layers' schedules treat all eavesdroppers alike, and all deployments. But the noise must cover the eavesdropper who
is least clear of the users, so that one needs the most pull. A policy file may have no steering.
"""

import math
from typing import NamedTuple

import numpy as np

from agents._arrays import Array, Backend, Weights
from agents._unfolded.scene import Scene
from irs_env._exact import max_leakage_sinr
from irs_env._observing import clearances
from irs_env._system import error_power, user_weights

PREFIX = "steering."
_SPANS = 3  # nobody, the leading users, and those with the eavesdroppers
_MEASURED, _GIVEN = 3 * _SPANS + 3, 10  # inputs that change from layer to layer, and those that do not
_LEAST_ERROR = 1e-4  # of a channel's power; with less, single precision could not invert the Gram matrix
# The typical value and the spread of a clearance's logarithm, and its spread among receivers of a kind.
_TYPICAL, _SPREAD, _CONTRAST = 1.6, 1.0, 0.3
_STEP_SCALE = 0.3  # The schedules are sensitive to small changes.


def shapes(width: int, steps: int) -> dict[str, tuple[int, ...]]:
    """`steps` is the number of a layer's settings."""
    outputs = {"pulls_out": _SPANS, "steps_out": steps, "count_out": 1}
    inputs = {f"{PREFIX}measured": (_MEASURED, width), f"{PREFIX}given": (_GIVEN, width)}
    return inputs | {PREFIX + name: (width, size) for name, size in outputs.items()}


def is_steered(weights: Weights) -> bool:
    return any(name.startswith(PREFIX) for name in weights)


class Correction(NamedTuple):
    aims: Array  # (I, S, R, M), added to the layer's own
    steps: Array  # (settings, I, S, 1), likewise
    count: Array  # (I, S), added to the logarithm of the number of reflecting elements


def _given(scene: Scene, lead: np.ndarray, eavesdropper: np.ndarray) -> np.ndarray:
    scenario, weights = scene.scenario, user_weights(scene.scenario)
    limits = np.log(max_leakage_sinr(scenario).clip(0.02, 100) / 2).min(axis=0)
    inputs = (
        lead,
        eavesdropper,
        np.r_[weights / (weights.max() or 1) - 1, limits],
        np.vecdot(scene.direct, scene.direct).real,  # the direct path's share
        scene.noise / (scene.noise + error_power(scene.errors, scenario.elements / 2)),
        np.log(lead.sum(axis=2, keepdims=True) / 2),
        math.log((1 + scenario.eavesdroppers) / 3),
        math.log(scenario.antennas / 6),
        math.log(scenario.elements / 64),
        4 / (scenario.phase_levels or math.inf) - 1,
    )
    return np.stack(np.broadcast_arrays(*inputs), axis=3)


class Steering:
    """`lead` (I, S, R) and `eavesdropper` (R,) are 1 for those receivers. Nobody else counts."""

    def __init__(
        self, backend: Backend, weights: Weights, scene: Scene, lead: np.ndarray, eavesdropper: np.ndarray
    ) -> None:
        self._backend, self._weights, constant = backend, weights, backend.constant
        self._active = active = lead + eavesdropper
        direct, half = np.vecdot(scene.direct, scene.direct).real, scene.scenario.elements / 2
        error = scene.typical_radius**2 + scene.noise + _LEAST_ERROR * (direct + half * (1 - direct))
        self._scale = constant(active / np.sqrt(error))[..., None]
        self._spans = constant(np.stack([0 * lead, lead, active], axis=2))
        self._given = constant(_given(scene, lead, eavesdropper)) @ weights[f"{PREFIX}given"]
        self._shares = constant(active / active.sum(axis=2, keepdims=True))[:, :, None]
        # Entry [r, s] is 1 where both are leading users, or both eavesdroppers.
        self._alike = lead[..., None] * lead[..., None, :] + eavesdropper[:, None] * eavesdropper

    def _measured(self, squared: np.ndarray, depth: float, reflecting: np.ndarray) -> np.ndarray:
        logs, alike = np.log(squared.mT) / 2, self._alike
        means = alike @ logs / np.maximum(alike.sum(axis=3, keepdims=True), 1)
        least = np.minimum(np.where(alike[..., None] > 0, logs[:, :, None], np.inf).min(axis=3), logs)
        overall = np.stack(np.broadcast_arrays(2 * depth - 1, 4 * reflecting[..., None] - 2, self._active), axis=3)
        contrasts = np.arcsinh(np.concatenate([logs - means, logs - least], axis=3) / _CONTRAST)
        return np.concatenate([(logs - _TYPICAL) / _SPREAD, contrasts, overall], axis=3)

    def correction(self, h: Array, depth: float, reflecting: np.ndarray) -> Correction:
        """At the channels `h` (I, S, R, M), a share `depth` of the layers, and `reflecting` (I, S) of the elements."""
        backend, weights, xp = self._backend, self._weights, self._backend.xp
        found = clearances(xp, h * self._scale, self._spans)
        measured = backend.constant(self._measured(backend.plain(found.squared), depth, reflecting))
        hidden = xp.tanh(measured @ weights[f"{PREFIX}measured"] + self._given)
        emphasis = (hidden @ weights[f"{PREFIX}pulls_out"]).mT / found.squared
        aims = (found.mix.conj().mT @ (found.residual * emphasis[..., None])).sum(2) * self._scale
        summary = _STEP_SCALE * (self._shares @ hidden)
        steps = xp.moveaxis(summary @ weights[f"{PREFIX}steps_out"], 3, 0)
        return Correction(aims, steps, (summary @ weights[f"{PREFIX}count_out"])[..., 0, 0])
