"""The joint rule's directions: each row avoids each receiver as far as the prices make that worth its power."""

import math

import numpy as np

from irs_env._beams.records import TINY, Draft, Prices, Task, Totals
from irs_env._compiled import (
    Lanes,
    abs2,
    add,
    any_lane,
    assign,
    dot,
    jit_borrowing,
    norm2,
    normalise,
    orthogonalise,
    where,
)

# Errors add to a residual in amplitude, so nulls pay far below the error floor, but no further than this.
NULL_DEPTH = 50.0
_DEEPEST = 1e8  # A deeper null would drown in rounding.
_TILTS = 2  # With one step, surfaces that scatter richly are often left just short of C3.
# These three were tuned on validation draws of the presets and of `mixed`, where none has a sharp optimum.
_ERROR_SHARE = 0.35  # of the interference through a user's error, that one row is taken to cause
_SECRECY_DEPTH = 0.7  # The noise's price is a little too high, since more noise also lets the beams relax.
_KNEE = 0.15  # Noise eigenvalues above this share of the largest are levelled.


@jit_borrowing
def _push_null(nulls: np.ndarray, channel: np.ndarray, depth: Lanes) -> None:
    """Write the last row of `nulls`, so that S gains depth · channel channelᴴ.

    S is a row's price in each direction, and its inverse is I − Σ v vᴴ over the rows v of `nulls`.
    """
    last = nulls[len(nulls) - 1]
    assign(last, 1.0, channel)
    for v in range(len(nulls) - 1):
        add(last, -dot(nulls[v], channel), nulls[v])
    depth = min(depth, _DEEPEST / (norm2(channel) + TINY))
    assign(last, math.sqrt(depth / (1 + depth * abs(dot(channel, last).real))), last)


@jit_borrowing
def _point(row: np.ndarray, target: np.ndarray, nulls: np.ndarray) -> None:
    """The unit vector along S⁻¹ · target."""
    assign(row, 1.0, target)
    for v in range(len(nulls)):
        add(row, -dot(nulls[v], target), nulls[v])
    normalise(row)


@jit_borrowing
def _tilt(task: Task, row: np.ndarray, amount: Lanes, nulls: np.ndarray, spare: np.ndarray) -> None:
    """Move a unit row up the slope of its harvest, as far as the nulls let it. `spare` is two rows to work in."""
    if not any_lane(amount > 0):
        return
    start, slope = spare[0], spare[1]
    assign(start, 1.0, row)
    for _ in range(_TILTS):
        for m in range(len(row)):
            slope[m] = amount * dot(task.gram[m], row)
        assign(row, 1.0, start)
        add(row, 1.0, slope)
        for v in range(len(nulls)):
            add(row, -dot(nulls[v], slope), nulls[v])
        assign(row, where(amount > 0, 1 / math.sqrt(norm2(row) + TINY), 1.0), row)


@jit_borrowing
def _shape_noise(task: Task, draft: Draft, prices: Prices, aims: np.ndarray) -> None:
    """Turn a unit aim at each eavesdropper into the eigenvectors of their weighted sum, and level its eigenvalues.

    Aims that overlap then share their noise, and users, who suffer from Z's largest eigenvalue, suffer less.
    """
    for j in range(len(aims)):
        weight = TINY
        for k in range(len(prices.blame)):
            weight += prices.blame[k, j]
        assign(aims[j], math.sqrt(weight), aims[j])
    orthogonalise(aims)
    largest = total = TINY
    for j in range(len(aims)):
        draft.shape[j] = normalise(aims[j])
        largest = max(largest, draft.shape[j])
    for j in range(len(aims)):
        draft.shape[j] /= draft.shape[j] + _KNEE * task.wishes.knee * largest
        total += draft.shape[j]
    for j in range(len(aims)):
        draft.shape[j] /= total


@jit_borrowing
def _aim_beam(task: Task, draft: Draft, prices: Prices, totals: Totals, k: int, room: np.ndarray) -> None:
    """`room` starts with the users' nulls, and takes this beam's own on the eavesdroppers."""
    users, eavesdroppers = prices.blame.shape
    own = draft.paid[k] + totals.energy * draft.wanted[k] + TINY  # what the beam would cost in any direction
    for j in range(eavesdroppers):
        exposed = draft.exposed[k, j]
        own += totals.secrecy * prices.blame[k, j] * exposed / (prices.residual[k, j] + exposed + TINY)
    for j in range(eavesdroppers):
        residual, exposed = prices.residual[k, j], draft.exposed[k, j]
        leak = residual * (residual + exposed) + exposed * exposed / NULL_DEPTH + TINY
        price = _SECRECY_DEPTH * task.wishes.eavesdropper_depth[j] * totals.secrecy * prices.blame[k, j]
        _push_null(room[: users + j + 1], prices.worst[users + j], price / (leak * own))
    nulls = room[: users + eavesdroppers]
    _point(draft.rows[k], prices.worst[k], nulls)
    _tilt(task, draft.rows[k], totals.energy * draft.wanted[k] / own, nulls, room[len(nulls) :])
    for j in range(eavesdroppers):
        prices.residual[k, j] = math.sqrt(abs2(dot(prices.worst[users + j], draft.rows[k])))


@jit_borrowing
def aim(task: Task, draft: Draft, prices: Prices, totals: Totals, room: np.ndarray) -> None:
    """Write the draft's rows, and what each receiver and each other row hears of them. `room` is (R + 2, M)."""
    users, rows = len(prices.blame), draft.rows
    energy, own = len(rows) - 1, totals.energy + TINY
    for k in range(users):
        own += prices.interference[k] * (1 + _ERROR_SHARE * task.radius[k] * task.radius[k])
    for k in range(users):
        depth = task.wishes.user_depth * prices.depth[k] * prices.interference[k] / own
        _push_null(room[: k + 1], prices.worst[k], depth)
    for r in range(users, energy):
        _point(rows[r], prices.worst[r], room[:users])
        _tilt(task, rows[r], totals.energy / own, room[:users], room[energy:])
    _shape_noise(task, draft, prices, rows[users:energy])
    if any_lane(draft.wanted[energy] > 0):
        _point(rows[energy], task.energy_direction, room[:users])
    for k in range(users):
        if any_lane(draft.wanted[k] > 0):
            _aim_beam(task, draft, prices, totals, k, room)
    for f in range(len(rows)):
        if (users <= f < energy) or any_lane(draft.wanted[f] > 0):
            for r in range(energy):
                draft.heard[r, f] = dot(task.h[r], rows[f])
            for other in range(f + 1):
                draft.overlap[other, f] = dot(rows[other], rows[f])
                draft.overlap[f, other] = draft.overlap[other, f].conjugate()
