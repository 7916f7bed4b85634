"""Instances in the network's units: the power budget is 1, and so is the size of each receiver's links."""

import math
from typing import NamedTuple

import numpy as np

from agents._arrays import TINY
from irs_env._system import Links, Scenario, error_radius


class Scene(NamedTuple):
    """Axes of length 1 stand for the candidates that are tried on each instance."""

    scenario: Scenario
    direct: np.ndarray  # (I, 1, R, M)
    cascade: np.ndarray  # (I, N, R, M), such that h = direct + conj(θ) @ cascade
    errors: np.ndarray  # (TERMS, I, 1, R), the terms of `error_radius`
    noise: np.ndarray  # (I, 1, R), its power
    G: np.ndarray  # (I, N, M), such that |G f|² is in watts
    G_radius: np.ndarray  # (I, 1, 1)

    @property
    def typical_radius(self) -> np.ndarray:
        """(I, 1, R), if half of the elements reflect. The layers need one before they have chosen how many do."""
        return error_radius(self.errors, self.scenario.elements / 2)


def scene_of(scenario: Scenario, links: Links) -> Scene:
    amplitude = math.sqrt(scenario.max_power_w)
    gains = np.vecdot(links.rows, links.rows).real * np.abs(links.via) ** 2
    size = np.sqrt(np.vecdot(links.direct, links.direct).real + gains.sum(axis=2)) + 1e-100
    via = (links.via * (gains > 0) / size[..., None]).astype(np.complex64)
    return Scene(
        scenario,
        direct=(links.direct / size[..., None]).astype(np.complex64)[:, None],
        cascade=via.mT[..., None] * links.rows.astype(np.complex64).conj().swapaxes(1, 2),
        errors=(links.errors.swapaxes(0, 1) / size)[:, :, None].clip(TINY),  # A radius of 0 has no gradient.
        noise=(math.sqrt(scenario.noise_w) / (amplitude * size)).clip(1e-6, 1e6)[:, None] ** 2,
        G=amplitude * links.G,
        G_radius=amplitude * links.G_radius[:, None, None],
    )
