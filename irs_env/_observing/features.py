"""The default observation: a row for each element, a row for each receiver, and the surface's size.

`entries.py` names the entries. Every step works on a group of instances in lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import (
    LANES,
    Lanes,
    abs2,
    dot,
    gather,
    jit,
    jit_borrowing,
    lane_empty,
    lane_zeros,
    norm2,
    normalise,
    scatter,
    where,
)
from irs_env._observing.entries import BOUND, HARVEST, LINK, PATH
from irs_env._observing.probe import (
    Probe,
    Scaled,
    find_arrivals,
    find_contributions,
    probe_of,
    scale_matrix,
    scaled_links,
)
from irs_env._system import Links, error_radius


class Context(NamedTuple):
    """What the features take from the scenario."""

    weights: np.ndarray  # (K,), the largest 1
    stakes: np.ndarray  # (R,), `LINK.stake`
    snr: float  # P/σ²
    supply: float  # P over one element's consumption


class _Incoming(NamedTuple):
    """G, scaled as in `Scaled`."""

    G: np.ndarray  # (M, N)
    size: Lanes


class _Rows(NamedTuple):
    """An observation, by its parts."""

    paths: np.ndarray  # (R, N, PATH)
    harvest: np.ndarray  # (N, HARVEST)
    links: np.ndarray  # (R, LINK)


@jit_borrowing
def _decades(x: Lanes) -> Lanes:
    return math.log10(min(max(x, 1e-12), 1e24))


@jit_borrowing
def _describe_paths(rows: _Rows, links: Scaled, probe: Probe) -> None:
    added = probe.amplitudes
    for r in range(len(rows.paths)):
        find_contributions(links, probe, r)
        for n in range(len(added)):
            size = math.sqrt(abs2(added[n]))
            phase = where(size > 0, added[n] / size, 0)
            rows.paths[r, n, PATH.gain] = min(size, BOUND)
            rows.paths[r, n, PATH.cosine] = phase.real
            rows.paths[r, n, PATH.sine] = phase.imag


@jit_borrowing
def _describe_harvest(rows: _Rows, incoming: _Incoming, probe: Probe, context: Context) -> None:
    """Each element's `HARVEST`, and each user's `LINK.supply`."""
    harvest, users, amplitudes = rows.harvest, len(probe.aims), probe.amplitudes
    for k in range(users):
        find_arrivals(incoming.G, probe.units[k], amplitudes)
        rows.links[k, LINK.supply] = _decades(context.supply * (norm2(amplitudes) * incoming.size) * incoming.size) / 2
        for n in range(len(harvest)):
            harvest[n, HARVEST.under_beams] += abs2(amplitudes[n])
    for n in range(len(harvest)):
        overall = 0.0
        for m in range(len(incoming.G)):
            overall += abs2(incoming.G[m, n])
        harvest[n, HARVEST.overall] = min(overall, BOUND)
        harvest[n, HARVEST.under_beams] = min(harvest[n, HARVEST.under_beams] / users, BOUND)


@jit_borrowing
def _describe_strengths(rows: _Rows, links: Scaled, probe: Probe, errors: np.ndarray, context: Context) -> None:
    snr, reflecting = context.snr, norm2(probe.theta)
    for r in range(len(rows.links)):
        radius = error_radius(errors[:, r], reflecting)
        rows.links[r, LINK.direct_snr] = _decades(snr * norm2(links.direct[r])) / 5
        rows.links[r, LINK.element_snr] = _decades(snr * links.typical[r] * links.typical[r]) / 5
        rows.links[r, LINK.probe_snr] = _decades(snr * probe.strength[r]) / 5
        rows.links[r, LINK.clearance] = _decades(probe.strength[r] / (radius * radius + 1 / snr)) / 2
        rows.links[r, LINK.stake] = context.stakes[r]


@jit_borrowing
def _describe_overlaps(rows: _Rows, units: np.ndarray, users: int, entries: tuple[int, int]) -> None:
    """How much each unit channel shares with the other users', and with the other eavesdroppers'."""
    for r in range(len(units)):
        for other in range(len(units)):
            if other != r:
                rows.links[r, entries[0] if other < users else entries[1]] += abs2(dot(units[r], units[other]))


@jit
def _incoming(links: Links, first: int, scaled: Scaled, size: Lanes) -> _Incoming:
    if len(scaled.rows) < len(scaled.via):  # The matrix that several receivers share is G.
        return _Incoming(scaled.rows[0], size)
    G = lane_empty(scaled.rows.shape[1:], np.complex64)
    return _Incoming(G, scale_matrix(links.G[:, None], first, 0, G))


@jit_borrowing
def _write(out: np.ndarray, first: int, rows: _Rows) -> None:
    """Lay the parts end to end, as `parts_of` reads them."""
    receivers, elements = rows.paths.shape[:2]
    at = 0
    for n in range(elements):
        for r in range(receivers):
            at = _append(out, first, at, rows.paths[r, n])
        at = _append(out, first, at, rows.harvest[n])
    for r in range(receivers):
        at = _append(out, first, at, rows.links[r])
    scatter(out, first, (at,), math.log10(1 + elements) / 2)


@jit_borrowing
def _append(out: np.ndarray, first: int, at: int, values: np.ndarray) -> int:
    for entry in range(len(values)):
        scatter(out, first, (at + entry,), values[entry])
    return at + len(values)


@jit
def features(links: Links, context: Context, out: np.ndarray) -> None:
    """Write each instance's observation to its row of `out`, which is (I, N(3R + 2) + 10R + 1)."""
    count, receivers, elements = links.via.shape
    users = len(context.weights)
    for first in range(0, count, LANES):
        scaled, size = scaled_links(links, first)
        probe = probe_of(scaled, context.weights)
        rows = _Rows(
            paths=lane_empty((receivers, elements, len(PATH)), np.float32),
            harvest=lane_zeros((elements, len(HARVEST)), np.float32),
            links=lane_zeros((receivers, len(LINK)), np.float32),
        )
        _describe_paths(rows, scaled, probe)
        _describe_harvest(rows, _incoming(links, first, scaled, size), probe, context)
        _describe_strengths(rows, scaled, probe, gather(links.errors, first, ()), context)
        _describe_overlaps(rows, probe.units, users, (LINK.user_overlap, LINK.eavesdropper_overlap))
        for r in range(receivers):
            normalise(scaled.direct[r])
        _describe_overlaps(rows, scaled.direct, users, (LINK.direct_user_overlap, LINK.direct_eavesdropper_overlap))
        _write(out, first, rows)
