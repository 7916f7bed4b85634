"""The split rule: from a surface and K + J + 2 power shares to beams. docs/environment.md states it.

Every step works on a group of instances in lanes, so its shapes have no instance axis.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._beams.harvesting import energy_direction, harvesting_gram
from irs_env._beams.limits import Limits
from irs_env._compiled import (
    LANES,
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
    scatter,
    where,
)
from irs_env._system import Balls

# Errors add to a residual in amplitude, so nulls pay far below the error floor.
_NULL_DEPTH = 30.0
# Leaning back towards an eavesdropper uses this much of the estimated room, after this many error radii.
_ROOM_USED = 0.8
_RADII_KEPT = 2.0
_TILT = 1.2  # on the move that `_move_nulls` derives to first order


class _Receivers(NamedTuple):
    """The effective channels, users first."""

    units: np.ndarray  # (R, M), h/‖h‖
    error: np.ndarray  # (R,), ε²/‖h‖²
    floor: np.ndarray  # (R,), the noise over the most power that can arrive
    depth: np.ndarray  # (R,), of the null that each deserves
    standing: np.ndarray  # (K,), from 1 for the user with the largest share down to 0


class _Beams(NamedTuple):
    """Unit directions and their shares of the power."""

    w: np.ndarray  # (K, M)
    noise: np.ndarray  # (J + 1, M), the energy beam last
    shares: np.ndarray  # (K + J + 2,)


@jit
def _receivers(h: np.ndarray, radius: np.ndarray, shares: np.ndarray, limits: Limits) -> _Receivers:
    """Scales `h` to unit rows."""
    users, each = len(limits.max_sinr), (len(h),)
    error, floor, depth = lane_empty(each, np.float64), lane_empty(each, np.float64), lane_empty(each, np.float64)
    for r in range(len(h)):
        gain, spread = max(normalise(h[r]), 1e-200), radius[r] * radius[r]
        error[r] = min(spread / gain, 0.5)
        floor[r] = 1 / (gain * limits.power_w)
        depth[r] = min(gain / (spread / _NULL_DEPTH + 1 / limits.power_w), 1e14)
    standing, lead = lane_empty((users,), np.float64), 1e-300
    for k in range(users):
        lead = max(lead, shares[k])
    for k in range(users):
        ratio = shares[k] / lead
        standing[k] = ratio * ratio * ratio
    return _Receivers(h, error, floor, depth, standing)


@jit_borrowing
def _null(vectors: np.ndarray, units: np.ndarray, index: int, depth: Lanes) -> None:
    """Add depth · uuᴴ to S in every S⁻¹t, by Sherman-Morrison. Row `index` is S⁻¹u itself."""
    shrink = 1 / (1 + depth * abs(dot(units[index], vectors[index]).real))
    for t in range(len(vectors)):
        if t != index:
            add(vectors[t], -depth * shrink * dot(units[index], vectors[t]), vectors[index])
    assign(vectors[index], shrink, vectors[index])


@jit
def _noise_directions(wanted: np.ndarray) -> np.ndarray:
    """Unit rows, orthogonal but for the energy beam: users suffer from Z's largest eigenvalue, which that keeps low."""
    noise = lane_empty(wanted.shape, np.complex128)
    for j in range(len(wanted)):
        assign(noise[j], 1.0, wanted[j])
        for earlier in range(j if j < len(wanted) - 1 else 0):
            add(noise[j], -dot(noise[earlier], noise[j]), noise[earlier])
        no_room = norm2(noise[j]) < 1e-20 * norm2(wanted[j])
        for m in range(noise.shape[1]):
            noise[j, m] = where(no_room, wanted[j, m], noise[j, m])
        normalise(noise[j])
    return noise


@jit
def _null_all(vectors: np.ndarray, receivers: _Receivers, shares: np.ndarray) -> _Beams:
    """Noise that avoids the users, and beams that avoid everyone else. `vectors` ends as every unit S⁻¹u.

    It is (R + 1, M), and comes with the energy beam's direction in its last row.
    """
    units, users = receivers.units, len(receivers.standing)
    for r in range(len(units)):
        assign(vectors[r], 1.0, units[r])
    for k in range(users):
        _null(vectors, units, k, receivers.standing[k] * receivers.depth[k])
    noise = _noise_directions(vectors[users:])
    for r in range(users, len(units)):
        _null(vectors[: len(units)], units, r, receivers.depth[r])
    for r in range(len(units)):
        normalise(vectors[r])
    return _Beams(vectors[:users], noise, shares)


@jit_borrowing
def _jamming(beams: _Beams, unit: np.ndarray) -> tuple[Lanes, Lanes]:
    """The share of the power that reaches a receiver as noise, and the typical share of the beams that bring it."""
    total, weighted = 0.0, 0.0
    for j in range(len(beams.noise)):
        share = beams.shares[len(beams.w) + j]
        part = share * abs2(dot(unit, beams.noise[j]))
        total += part
        weighted += part * share
    return total, where(total > 0, weighted / total, 0.0)


@jit_borrowing
def _lean_back(beams: _Beams, receivers: _Receivers, r: int, dual: np.ndarray, limits: Limits) -> None:
    """Undo as much of each beam's null on eavesdropper r as the noise that reaches it covers. `dual` is its S⁻¹u."""
    w, shares = beams.w, beams.shares
    jamming, typical = _jamming(beams, receivers.units[r])
    reach = math.sqrt(abs2(dot(receivers.units[r], dual)))
    for k in range(len(w)):
        ratio = limits.max_sinr[k, r - len(w)] / shares[k]
        allowed = math.sqrt(ratio * (jamming + receivers.floor[r]))
        room = allowed - _RADII_KEPT * math.sqrt(receivers.error[r] * (1 + ratio * typical))
        step = -dot(dual, w[k])
        exposure = math.sqrt(abs2(step)) * reach
        leans = (shares[k] > 0) & (room > 0) & (exposure > 0) & (exposure < 0.99 * reach)
        add(w[k], where(leans, step * min(1.0, _ROOM_USED * room / exposure), 0), dual)
        normalise(w[k])


@jit_borrowing
def _tilt(targets: np.ndarray, towards: np.ndarray, amount: Lanes) -> None:
    for t in range(len(targets)):
        add(targets[t], _TILT * amount * dot(towards, targets[t]), towards)
        normalise(targets[t])


@jit_borrowing
def _move_nulls(beams: _Beams, receivers: _Receivers) -> None:
    """The worst channel is the estimate less about ε²/‖h‖ of the wanted beam: move the nulls there."""
    users = len(beams.w)
    for k in range(users):
        _tilt(beams.noise, beams.w[k], receivers.standing[k] * receivers.error[k])
    for j in range(len(beams.noise) - 1):
        _tilt(beams.w, beams.noise[j], receivers.error[users + j])


@jit
def _give_power(directions: np.ndarray, shares: np.ndarray, power_w: float) -> np.ndarray:
    for d in range(len(directions)):
        assign(directions[d], math.sqrt(power_w * shares[d]), directions[d])
    return directions


@jit
def split_beams(
    G: np.ndarray, theta: np.ndarray, balls: Balls, shares: np.ndarray, limits: Limits
) -> tuple[np.ndarray, np.ndarray]:
    """Beams (I, K, M) and noise beams (I, J + 1, M), the last of them the energy beam.

    `shares` is (I, K + J + 2). Of the `limits`, it reads only the budget and C5's.
    """
    h, radius = balls
    count, antennas = len(h), h.shape[2]
    users, eavesdroppers = limits.max_sinr.shape
    w = np.empty((count, users, antennas), np.complex128)
    noise = np.empty((count, eavesdroppers + 1, antennas), np.complex128)
    for first in range(0, count, LANES):
        split = gather(shares, first, ())
        receivers = _receivers(gather(h, first, ()), gather(radius, first, ()), split, limits)
        vectors = lane_zeros((users + eavesdroppers + 1, antennas), np.complex128)
        energy_direction(harvesting_gram(G, theta, first), vectors[-1])
        beams = _null_all(vectors, receivers, split)
        for r in range(users, users + eavesdroppers):
            _lean_back(beams, receivers, r, vectors[r], limits)
        _move_nulls(beams, receivers)
        scatter(w, first, (), _give_power(beams.w, split, limits.power_w))
        scatter(noise, first, (), _give_power(beams.noise, split[users:], limits.power_w))
    return w, noise
