"""Channels in the form that the kernels read, with their error radii."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import (
    LANES,
    Lanes,
    abs2,
    add,
    any_lane,
    assign,
    gather,
    jit,
    jit_borrowing,
    lane_zeros,
    scatter,
    where,
)
from irs_env._system.errors import TERMS, error_factors, error_radius, write_terms
from irs_env._system.records import Channels, check_harvest, require_record
from irs_env._system.scenario import Scenario

Balls = tuple[np.ndarray, np.ndarray]  # as `effective` gives them
_UNIT_ROUNDING = 1e-12  # So that a lossless surface's ‖θ‖² is exactly its count.


class Links(NamedTuple):
    """A batch of I instances with R = K + J receivers, users first.

    Receiver r's cascade is diag(via_rᴴ) rows_r. `rows` holds G alone, shared by all receivers,
    unless cascades were given; then it holds those and `via` is 1.
    """

    G: np.ndarray  # (I, N, M)
    direct: np.ndarray  # (I, R, M)
    via: np.ndarray  # (I, R, N)
    rows: np.ndarray  # (I, 1 or R, N, M)
    errors: np.ndarray  # (I, TERMS, R), the terms of each receiver's `error_radius`
    G_radius: np.ndarray  # (I,)

    def take(self, index: np.ndarray | slice) -> "Links":
        """Some instances: a copy, or a view for a slice."""
        if isinstance(index, slice) and index == slice(None):
            return self
        G = self.G[index]
        rows = G[:, None] if self.rows.shape[1] < self.via.shape[1] else self.rows[index]
        return Links(G, self.direct[index], self.via[index], rows, self.errors[index], self.G_radius[index])

    def cascades(self) -> np.ndarray:
        """(I, R, N, M)."""
        return self.via.conj()[..., None] * self.rows

    def channels(self, users: int) -> Channels:
        shared = {"G": self.G, "h_d": self.direct[:, :users], "h_ed": self.direct[:, users:]}
        if np.array_equal(self.rows, self.G[:, None]):
            return Channels(**shared, h_r=self.via[:, :users], h_re=self.via[:, users:])
        return Channels(**shared, G_cu=self.rows[:, :users], G_ce=self.rows[:, users:])


@jit_borrowing
def _row_power(matrices: np.ndarray, first: int, row: tuple[int, ...]) -> Lanes:
    total = 0.0
    for m in range(matrices.shape[-1]):
        total += abs2(gather(matrices, first, (*row, m)))
    return total


@jit
def set_radii(links: Links, factors: np.ndarray, G_factor: float) -> None:
    """Write the errors that go with the channels of `links`, given `error_factors`."""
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
        scatter(links.G_radius, first, (), G_factor * math.sqrt(of_G))
        terms = lane_zeros(factors.shape, np.float64)
        for r in range(receivers):
            write_terms(terms[:, r], factors[:, r], _row_power(links.direct, first, (r,)), of_cascades[r])
        scatter(links.errors, first, (), terms)


def _without_radii(G: np.ndarray, direct: np.ndarray, via: np.ndarray, rows: np.ndarray) -> Links:
    return Links(G, direct, via, rows, np.empty((len(G), TERMS, via.shape[1])), np.empty(len(G)))


def empty_links(scenario: Scenario, count: int) -> Links:
    """Room for `count` instances whose receivers share G."""
    receivers, elements, antennas = scenario.users + scenario.eavesdroppers, scenario.elements, scenario.antennas
    G = np.empty((count, elements, antennas), complex)
    direct, via = np.empty((count, receivers, antennas), complex), np.empty((count, receivers, elements), complex)
    return _without_radii(G, direct, via, G[:, None])


def links_of(scenario: Scenario, channels: Channels) -> Links:
    """`scenario` must have the sizes of `channels`."""
    check_harvest(scenario, require_record("channels", channels, Channels))
    if channels.G is None:
        G = np.zeros((len(channels), scenario.elements, scenario.antennas), complex)
    else:
        G = channels.G.copy()  # Read-only arrays would be compiled for separately.
    direct = np.concatenate([channels.h_d, channels.h_ed], axis=1)
    if channels.h_r is not None and channels.h_re is not None:
        links = _without_radii(G, direct, np.concatenate([channels.h_r, channels.h_re], axis=1), G[:, None])
    else:
        pairs = ((channels.h_r, channels.G_cu), (channels.h_re, channels.G_ce))
        cascades = [np.asarray(given) if h is None else h.conj()[..., None] * G[:, None] for h, given in pairs]
        rows = np.concatenate(cascades, axis=1)
        links = _without_radii(G, direct, np.ones(rows.shape[:3], complex), rows)
    set_radii(links, *error_factors(scenario))
    return links


@jit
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
def _fill_balls(h: np.ndarray, radius: np.ndarray, links: Links, theta: np.ndarray, scale: float) -> None:
    for first in range(0, len(h), LANES):
        channels, surface = gather(links.direct, first, ()), gather(theta, first, ())
        _add_reflections(channels, links, first, surface)
        squared_norm = 0.0
        for n in range(len(surface)):
            power = abs2(surface[n])
            squared_norm += where(abs(power - 1) < _UNIT_ROUNDING, 1.0, power)
        terms = gather(links.errors, first, ())
        for r in range(len(channels)):
            assign(channels[r], scale, channels[r])
            scatter(radius, first, (r,), scale * error_radius(terms[:, r], squared_norm))
        scatter(h, first, (), channels)


def effective(links: Links, theta: np.ndarray, noise_w: float) -> Balls:
    """Each receiver's channel h (I, R, M) and error radius ε (I, R), with noise scaled to 1."""
    h, radius = np.empty(links.direct.shape, complex), np.empty(links.direct.shape[:2])
    _fill_balls(h, radius, links, theta, 1 / math.sqrt(noise_w))
    return h, radius
