"""The probe that observations take their phases against: a few rounds of turning every element towards the users.

Under it receiver r has the unit channel v_r, and element n adds the amplitude c_rnᴴ a_r, where the aim a_r is v_r for
an eavesdropper and `_aim`'s for a user. Every step works on a group of instances in lanes. Whatever has an entry for
each element is scaled to about 1 and kept in single precision.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import (
    Lanes,
    abs2,
    add,
    assign,
    dot,
    gather,
    jit,
    jit_borrowing,
    lane_empty,
    lane_zeros,
    norm2,
    normalise,
    single,
    where,
)
from irs_env._system import Links

# These are part of the released observation. The aims move with momentum, or they would swing from round to round.
_ROUNDS, _REPULSION, _MOMENTUM = 6, 1.5, 0.4


class Scaled(NamedTuple):
    """`Links`, with the matrices transposed and their rows, like the entries of `via`, at an rms length of 1."""

    direct: np.ndarray  # (R, M), not scaled
    via: np.ndarray  # (R, N)
    rows: np.ndarray  # (1 or R, M, N)
    typical: np.ndarray  # (R,), what each cascade was divided by: the amplitude of a typical element's path


class Probe(NamedTuple):
    theta: np.ndarray  # (N,), of length up to 1
    units: np.ndarray  # (R, M), v
    strength: np.ndarray  # (R,), the squared length of each channel
    aims: np.ndarray  # (K, M)
    amplitudes: np.ndarray  # (N,), room for the steps


@jit_borrowing
def _inverse(size: Lanes) -> Lanes:
    return where(size > 0, 1 / size, 0.0)


@jit_borrowing
def scale_matrix(matrices: np.ndarray, first: int, index: int, out: np.ndarray) -> Lanes:
    """Write one of (I, ·, N, M) `matrices` to `out` as `Scaled` holds it, and return its rms row length before."""
    antennas, elements = out.shape
    total = 0.0
    for n in range(elements):
        for m in range(antennas):
            total += abs2(gather(matrices, first, (index, n, m)))
    size = math.sqrt(total / max(elements, 1))
    scale = _inverse(size)
    for n in range(elements):
        for m in range(antennas):
            out[m, n] = gather(matrices, first, (index, n, m)) * scale
    return size


@jit
def scaled_links(links: Links, first: int) -> tuple[Scaled, Lanes]:
    """The group's links, and the size of the last matrix of `rows`."""
    receivers, elements = links.via.shape[1:]
    rows = lane_empty((links.rows.shape[1], links.rows.shape[3], elements), np.complex64)
    via, typical = lane_empty((receivers, elements), np.complex64), lane_empty((receivers,), np.float64)
    matrix_size = 0.0
    for r in range(receivers):
        if r < len(rows):
            matrix_size = scale_matrix(links.rows, first, r, rows[r])
        given = gather(links.via, first, (r,))
        size = math.sqrt(norm2(given) / max(elements, 1))
        assign(via[r], _inverse(size), given)
        typical[r] = size * matrix_size
    return Scaled(gather(links.direct, first, ()), via, rows, typical), matrix_size


@jit_borrowing
def find_arrivals(matrix: np.ndarray, beam: np.ndarray, out: np.ndarray) -> None:
    """The amplitude that `beam` puts on each element through an (M, N) matrix."""
    assign(out, single(beam[0]), matrix[0])
    for m in range(1, len(beam)):
        add(out, single(beam[m]), matrix[m])


@jit_borrowing
def find_contributions(links: Scaled, probe: Probe, r: int) -> None:
    """Write each element's c_rnᴴ a_r to the probe's `amplitudes`."""
    aim, out = probe.aims[r] if r < len(probe.aims) else probe.units[r], probe.amplitudes
    find_arrivals(links.rows[min(r, len(links.rows) - 1)], aim, out)
    for n in range(len(out)):
        out[n] = links.via[r, n] * out[n].conjugate()


@jit_borrowing
def _listen(links: Scaled, probe: Probe, receivers: int) -> None:
    """Bring the channels of the first `receivers` up to date with the probe's θ."""
    turned = probe.amplitudes
    for r in range(receivers):
        matrix = links.rows[min(r, len(links.rows) - 1)]
        for n in range(len(turned)):
            turned[n] = links.via[r, n] * probe.theta[n].conjugate()
        for m in range(len(matrix)):
            probe.units[r, m] = links.direct[r, m] + links.typical[r] * dot(matrix[m], turned)
        probe.strength[r] = normalise(probe.units[r])


@jit_borrowing
def _aim(probe: Probe, weights: np.ndarray, kept: float) -> None:
    """Move each user's aim to its unit channel, pushed away from the other users'.

    Users who can be told apart are served together, and gain most from orthogonal channels.
    The push fades for users who are nearly parallel, since only one of those is served.
    """
    units, aims, users = probe.units, probe.aims, len(weights)
    push = (1 - kept) * _REPULSION * min(1.0, 3 / max(users - 1, 1))
    for k in range(users):
        for m in range(aims.shape[1]):
            aims[k, m] = kept * aims[k, m] + (1 - kept) * units[k, m]
        for other in range(users):
            if other != k:
                overlap = dot(units[other], units[k])
                add(aims[k], overlap * (push * weights[other] * (abs2(overlap) - 1)), units[other])


@jit_borrowing
def _need(links: Scaled, probe: Probe, k: int) -> Lanes:
    """What a typical element adds to log ‖h_k‖."""
    return links.typical[k] * _inverse(math.sqrt(probe.strength[k]))


@jit_borrowing
def _pull(links: Scaled, probe: Probe, weights: np.ndarray) -> None:
    """Set θ to the gradient of Σ weight · log ‖h‖, up to a factor."""
    greatest = 0.0
    for k in range(len(weights)):
        greatest = max(greatest, weights[k] * _need(links, probe, k))
    assign(probe.theta, 0.0, probe.theta)
    for k in range(len(weights)):
        find_contributions(links, probe, k)
        share = where(greatest > 0, weights[k] * _need(links, probe, k) / greatest, 0.0)
        add(probe.theta, single(share), probe.amplitudes)


@jit_borrowing
def _level(theta: np.ndarray) -> None:
    """Give the strong entries of θ length 1. Weak elements count for less, since they will harvest."""
    middle = max(norm2(theta) / max(len(theta), 1), 1e-30)
    for n in range(len(theta)):
        power = abs2(theta[n])
        theta[n] *= math.sqrt(power) / max(power, middle)


@jit
def probe_of(links: Scaled, weights: np.ndarray) -> Probe:
    (receivers, antennas), users = links.direct.shape, len(weights)
    probe = Probe(
        theta=lane_zeros(links.via.shape[1:], np.complex64),
        units=lane_zeros((receivers, antennas), np.complex128),
        strength=lane_zeros((receivers,), np.float64),
        aims=lane_zeros((users, antennas), np.complex128),
        amplitudes=lane_empty(links.via.shape[1:], np.complex64),
    )
    for n in range(len(probe.theta)):
        probe.theta[n] = 1e-6  # Not quite off, so that a user with no direct path still has a direction.
    for done in range(_ROUNDS):
        _listen(links, probe, users)
        _aim(probe, weights, _MOMENTUM if done else 0.0)
        _pull(links, probe, weights)
        _level(probe.theta)
    _listen(links, probe, receivers)
    _aim(probe, weights, _MOMENTUM)
    return probe
