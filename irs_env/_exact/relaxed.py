"""From designs with relaxed modes to the evaluator's metrics, and from their gradients back to the designs.

An element reflects to the extent of its mode: that much of it counts towards the channel, the error radius and the
consumption, and the rest of it harvests. At 0 and 1 this is the exact model.
`rows` holds the K beams and then the noise beams.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import add, bilinear, jit, norm2
from irs_env._exact.batch import covariance_rows
from irs_env._exact.danskin import harvest_gradient, sinr_gradient, worst_harvest
from irs_env._exact.metrics import Metrics, bits_of, complete, constants_of, empty_metrics
from irs_env._exact.worst_case import greatest_sinr, least_sinr
from irs_env._system import (
    Links,
    Scenario,
    effective,
    error_radius,
    harvest_slope,
    harvester_of,
    radius_slope,
    user_weights,
)


class RelaxedSurfaces(NamedTuple):
    """I surfaces by their three effects, or a gradient in each."""

    theta: np.ndarray  # (I, N), on the channels: each element's coefficient times its mode
    modes: np.ndarray  # (I, N), on the energy
    squared_norm: np.ndarray  # (I,), on the error radius: Σ mode · |coefficient|²


class RelaxedDesigns(NamedTuple):
    """I designs. Column 0 of a beam's worst cases is its own user, and column 1 + j is eavesdropper j."""

    theta: np.ndarray  # (I, N)
    squared_norm: np.ndarray  # (I,)
    rows: np.ndarray  # (I, ·, M)
    columns: np.ndarray  # (I, M, N), of G
    shares: np.ndarray  # (I, N), how much of each element harvests
    worst: np.ndarray  # (I, K, 1 + J, M): the channels that attain the worst cases, with the noise scaled to 1
    metrics: Metrics


@jit
def _find(links: Links, h: np.ndarray, radius: np.ndarray, designs: RelaxedDesigns) -> None:
    """Write the worst channels, and the metrics that `complete` starts from."""
    (count, users, eavesdroppers), found = designs.metrics.leakage.shape, designs.metrics
    for i in range(count):
        w, x = designs.rows[i, :users], designs.worst[i]
        jamming = covariance_rows(w[:0], designs.rows[i, users:], -1)
        for k in range(users):
            found.rates[i, k] = bits_of(
                least_sinr(h[i, k], radius[i, k], w[k], covariance_rows(w, jamming, k), x[k, 0])
            )
            for j in range(eavesdroppers):
                sinr = greatest_sinr(h[i, users + j], radius[i, users + j], w[k], jamming, x[k, 1 + j])
                found.leakage[i, k, j] = bits_of(sinr)
        harvest = worst_harvest(
            designs.columns[i], designs.shares[i], links.G_radius[i], covariance_rows(w, jamming, -1)
        )
        found.received_w[i], found.power_margin_w[i] = harvest.received_w, -norm2(designs.rows[i].ravel())


def assess_relaxed(scenario: Scenario, links: Links, surfaces: RelaxedSurfaces, rows: np.ndarray) -> RelaxedDesigns:
    theta, modes, squared_norm = surfaces
    metrics = empty_metrics(scenario, len(rows), float)
    metrics.reflecting[:] = modes.sum(axis=1)
    worst = np.empty((len(rows), scenario.users, 1 + scenario.eavesdroppers, scenario.antennas), complex)
    designs = RelaxedDesigns(theta, squared_norm, rows, links.G.mT.copy(), 1 - modes, worst, metrics)
    radius = error_radius(links.errors.swapaxes(0, 1), squared_norm[:, None]) / math.sqrt(scenario.noise_w)
    _find(links, effective(links, theta, scenario.noise_w)[0], radius, designs)
    complete(metrics, constants_of(scenario))
    return designs


@jit
def _pull_rates(
    links: Links, designs: RelaxedDesigns, d_sinr: np.ndarray, d_rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add the gradient of Σ d_sinr · SINR to `d_rows`. Returns those in θ and in the radii, if the noise were 1."""
    (count, users, columns), d_x = d_sinr.shape, np.empty(d_rows.shape[2], np.complex128)
    d_theta, d_radius = np.zeros(designs.theta.shape, np.complex128), np.zeros(links.via.shape[:2])
    for i in range(count):
        d_h = np.zeros(links.direct.shape[1:], np.complex128)
        for k in range(users):
            for column in range(columns):
                weight, x = d_sinr[i, k, column], designs.worst[i, k, column]
                if weight != 0:
                    r, first, sign = (users + column - 1, users, 1.0) if column else (k, 0, -1.0)
                    size = sinr_gradient(x, designs.rows[i], k, first, weight, d_rows[i], d_x)
                    d_radius[i, r] += sign * math.copysign(size, weight)
                    add(d_h[r], 1.0, d_x)
        for r in range(len(d_h)):
            paths = links.rows[i, min(r, links.rows.shape[1] - 1)]
            for n in range(len(paths) if norm2(d_h[r]) else 0):
                d_theta[i, n] += links.via[i, r, n] * bilinear(paths[n], d_h[r]).conjugate()
    return d_theta, d_radius


@jit
def _pull_harvests(links: Links, designs: RelaxedDesigns, d_received: np.ndarray, d_rows: np.ndarray) -> np.ndarray:
    """Likewise for Σ d_received · received. Returns the gradient in the harvesting shares."""
    d_shares = np.zeros(designs.shares.shape)
    for i in range(len(d_rows)):
        if d_received[i] != 0:
            rows = designs.rows[i]
            eigenrows = covariance_rows(rows[:0], rows, -1)
            harvest = worst_harvest(designs.columns[i], designs.shares[i], links.G_radius[i], eigenrows)
            harvest_gradient(harvest, rows, d_received[i], d_rows[i], d_shares[i])
    return d_shares


def relaxed_gradients(
    scenario: Scenario, links: Links, designs: RelaxedDesigns, d: Metrics
) -> tuple[RelaxedSurfaces, np.ndarray]:
    """The gradients in the surfaces and in the rows, given those in the metrics."""
    found, harvester, scale = designs.metrics, harvester_of(scenario), 1 / math.sqrt(scenario.noise_w)
    bits = np.concatenate([found.rates[..., None], found.leakage], axis=2)
    d_rates = d.rates + d.sum_rate[:, None] * user_weights(scenario)
    d_bits = np.concatenate([d_rates[..., None], d.leakage - d.leakage_margin_bits], axis=2)
    d_sinr = d_bits * (bits > 0) / (np.exp2(bits) * math.log(2))  # An SINR of zero is flat.
    d_received = d.received_w + (d.harvested_w + d.energy_margin_w) * harvest_slope(harvester, found.received_w)

    d_rows = -2 * d.power_margin_w[:, None, None] * designs.rows
    d_theta, d_radius = _pull_rates(links, designs, d_sinr, d_rows)
    growth = radius_slope(links.errors.swapaxes(0, 1), designs.squared_norm[:, None])
    d_reflecting = d.reflecting - d_received * scenario.noise_w - d.energy_margin_w * harvester.element_w
    d_modes = d_reflecting[:, None] - _pull_harvests(links, designs, d_received, d_rows)
    return RelaxedSurfaces(scale * d_theta, d_modes, scale * (d_radius * growth).sum(axis=1)), d_rows
