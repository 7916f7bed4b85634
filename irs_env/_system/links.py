"""Channels in the form that the kernels read, with their error radii."""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._base import jit
from irs_env._lanes import (
    LANES,
    Lanes,
    abs2,
    add,
    any_lane,
    assign,
    gather,
    jit_short_step,
    jit_step,
    lane_zeros,
    scatter,
    where,
)
from irs_env._system.records import Channels, require_record
from irs_env._system.scenario import Scenario


class Links(NamedTuple):
    """A batch of I instances with R = K + J receivers, users first.

    Receiver r's cascade is diag(via_rᴴ) rows_r. `rows` holds G alone, shared by all receivers,
    unless cascades were given; then it holds those and `via` is 1.
    """

    G: np.ndarray  # (I, N, M)
    direct: np.ndarray  # (I, R, M)
    via: np.ndarray  # (I, R, N)
    rows: np.ndarray  # (I, 1 or R, N, M)
    direct_radius: np.ndarray  # (I, R)
    cascade_radius: np.ndarray  # (I, R)
    G_radius: np.ndarray  # (I,)

    def take(self, index: np.ndarray | slice) -> "Links":
        """Some instances: a copy, or a view for a slice."""
        if isinstance(index, slice) and index == slice(0, len(self.G)):
            return self
        G = self.G[index]
        rows = G[:, None] if self.rows.shape[1] < self.via.shape[1] else self.rows[index]
        radii = self.direct_radius[index], self.cascade_radius[index], self.G_radius[index]
        return Links(G, self.direct[index], self.via[index], rows, *radii)

    def cascades(self) -> np.ndarray:
        """(I, R, N, M)."""
        return self.via.conj()[..., None] * self.rows

    def channels(self, users: int) -> Channels:
        shared = {"G": self.G, "h_d": self.direct[:, :users], "h_ed": self.direct[:, users:]}
        if np.array_equal(self.rows, self.G[:, None]):
            return Channels(**shared, h_r=self.via[:, :users], h_re=self.via[:, users:])
        return Channels(**shared, G_cu=self.rows[:, :users], G_ce=self.rows[:, users:])


class _Kappas(NamedTuple):
    """Each error radius over the norm of its estimate."""

    direct: np.ndarray  # (R,)
    cascade: np.ndarray  # (R,)
    G: float


@functools.lru_cache(maxsize=64)
def _kappas(scenario: Scenario) -> _Kappas:
    def kappa(kind: str) -> float:
        error = getattr(scenario, f"csi_error_{kind}")
        return math.sqrt(scenario.csi_error if error is None else error)

    counts = [scenario.users, scenario.eavesdroppers]
    direct = np.repeat([kappa("user_direct"), kappa("eavesdropper_direct")], counts)
    cascade = np.repeat([kappa("user_cascade"), kappa("eavesdropper_cascade")], counts)
    return _Kappas(direct, cascade, kappa("irs"))


@jit_short_step
def _row_power(matrices: np.ndarray, first: int, row: tuple[int, ...]) -> Lanes:
    total = 0.0
    for m in range(matrices.shape[-1]):
        total += abs2(gather(matrices, first, (*row, m)))
    return total


@jit
def _set_radii(links: Links, kappas: _Kappas) -> None:
    count, receivers, elements = links.via.shape
    for first in range(0, count, LANES):
        of_G, of_cascades = 0.0, lane_zeros((receivers,), np.float64)
        for n in range(elements):
            power = _row_power(links.G, first, (n,))
            of_G += power
            for r in range(receivers):
                if not links.rows.shape[1] < receivers:  # The matrix that several receivers share is G.
                    power = _row_power(links.rows, first, (r, n))
                of_cascades[r] += abs2(gather(links.via, first, (r, n))) * power
        scatter(links.G_radius, first, (), kappas.G * math.sqrt(of_G))
        for r in range(receivers):
            of_direct = _row_power(links.direct, first, (r,))
            scatter(links.direct_radius, first, (r,), kappas.direct[r] * math.sqrt(of_direct))
            scatter(links.cascade_radius, first, (r,), kappas.cascade[r] * math.sqrt(of_cascades[r]))


def set_radii(scenario: Scenario, links: Links) -> Links:
    """Write the error radii that go with the channels of `links`."""
    _set_radii(links, _kappas(scenario))
    return links


def _without_radii(G: np.ndarray, direct: np.ndarray, via: np.ndarray, rows: np.ndarray) -> Links:
    return Links(G, direct, via, rows, np.empty(via.shape[:2]), np.empty(via.shape[:2]), np.empty(len(G)))


def empty_links(scenario: Scenario, count: int) -> Links:
    """Room for `count` instances whose receivers share G."""
    receivers, elements, antennas = scenario.users + scenario.eavesdroppers, scenario.elements, scenario.antennas
    G = np.empty((count, elements, antennas), complex)
    direct, via = np.empty((count, receivers, antennas), complex), np.empty((count, receivers, elements), complex)
    return _without_radii(G, direct, via, G[:, None])


def links_of(scenario: Scenario, channels: Channels) -> Links:
    """`scenario` must have the sizes of `channels`."""
    require_record("channels", channels, Channels)
    G = channels.G.copy()  # Read-only arrays would be compiled for separately.
    direct = np.concatenate([channels.h_d, channels.h_ed], axis=1)
    if channels.h_r is not None and channels.h_re is not None:
        via = np.concatenate([channels.h_r, channels.h_re], axis=1)
        return set_radii(scenario, _without_radii(G, direct, via, G[:, None]))
    pairs = ((channels.h_r, channels.G_cu), (channels.h_re, channels.G_ce))
    cascades = [np.asarray(given) if h is None else h.conj()[..., None] * G[:, None] for h, given in pairs]
    rows = np.concatenate(cascades, axis=1)
    return set_radii(scenario, _without_radii(G, direct, np.ones(rows.shape[:3], complex), rows))


@jit_short_step
def error_radius(links: Links, first: int, r: int, reflecting: Lanes) -> Lanes:
    """ε = ρ_d + ρ_c√n for receiver r in the group from `first`, with n reflecting elements."""
    direct, cascade = gather(links.direct_radius, first, (r,)), gather(links.cascade_radius, first, (r,))
    return direct + cascade * math.sqrt(reflecting)


@jit_step
def _add_reflections(h: np.ndarray, links: Links, first: int, theta: np.ndarray) -> None:
    """Add what the surface reflects to a group's channels `h` (R, M)."""
    row = lane_zeros(h.shape[1:], np.complex128)
    for n in range(len(theta)):
        if not any_lane(abs2(theta[n]) > 0):
            continue
        for r in range(len(h)):
            if r < links.rows.shape[1]:
                for m in range(len(row)):
                    row[m] = gather(links.rows, first, (r, n, m)).conjugate()
            add(h[r], gather(links.via, first, (r, n)) * theta[n].conjugate(), row)


@jit
def effective(links: Links, theta: np.ndarray, noise_w: float) -> tuple[np.ndarray, np.ndarray]:
    """Each receiver's channel h (I, R, M) and error radius ε (I, R), with noise scaled to 1."""
    count, receivers, antennas = links.direct.shape
    h, radius = np.empty((count, receivers, antennas), np.complex128), np.empty((count, receivers))
    scale = 1 / math.sqrt(noise_w)
    for first in range(0, count, LANES):
        channels, surface, reflecting = gather(links.direct, first, ()), gather(theta, first, ()), 0.0
        _add_reflections(channels, links, first, surface)
        for n in range(len(surface)):
            reflecting += where(abs2(surface[n]) > 0, 1.0, 0.0)
        for r in range(receivers):
            assign(channels[r], scale, channels[r])
            scatter(radius, first, (r,), scale * error_radius(links, first, r, reflecting))
        scatter(h, first, (), channels)
    return h, radius
