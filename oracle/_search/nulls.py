"""Beams that follow the channels as the surface moves.

A beam fixed in space loses its aim and its nulls at the least turn of an element, so the merit's valleys are
narrow and curved. Here each row y, given at an anchor, is carried to the channels h in three steps:

1. A beam turns with its own user's channel.
2. It gains Σ α_r h_r, so that the receivers that it must avoid hear from it what they did at the anchor.
3. It is scaled back to the length of y.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import add, assign, bilinear, dot, jit, jit_borrowing, norm2


class Anchor(NamedTuple):
    h: np.ndarray  # (R, M)
    aims: np.ndarray  # (K,): the multiple of its user's channel that each beam holds
    avoided: np.ndarray  # (rows, R): whether the row must avoid the receiver
    damping: np.ndarray  # (R,): keeps α small where channels are nearly parallel


class Carried(NamedTuple):
    """The carried rows, with what their gradient needs."""

    rows: np.ndarray
    turned: np.ndarray  # the rows after the first step
    weights: np.ndarray  # (rows, R), the α
    scales: np.ndarray  # (rows,), of the last step
    inverse: np.ndarray  # (R, R), of the channels' damped Gram matrix


@jit_borrowing
def _invert(matrix: np.ndarray) -> None:
    """Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting."""
    for r in range(len(matrix)):
        scale = 1 / matrix[r, r].real
        matrix[r, r] = 1
        assign(matrix[r], scale, matrix[r])
        for s in range(len(matrix)):
            if s != r:
                factor, matrix[s, r] = matrix[s, r], 0
                add(matrix[s], -factor, matrix[r])


@jit
def carry(anchor: Anchor, rows: np.ndarray, h: np.ndarray) -> Carried:
    receivers = len(h)
    inverse = np.empty((receivers, receivers), np.complex128)
    for r in range(receivers):
        for s in range(r + 1):
            inverse[r, s] = dot(h[r], h[s])
            inverse[s, r] = inverse[r, s].conjugate()
        inverse[r, r] += anchor.damping[r]
    _invert(inverse)
    turned = rows.copy()
    for k in range(len(anchor.aims)):
        add(turned[k], anchor.aims[k], h[k])
        add(turned[k], -anchor.aims[k], anchor.h[k])
    moved, scales = turned.copy(), np.empty(len(rows))
    weights, lost = np.empty((len(rows), receivers), np.complex128), np.empty(receivers, np.complex128)
    for c in range(len(rows)):
        for r in range(receivers):
            lost[r] = dot(anchor.h[r], rows[c]) - dot(h[r], turned[c]) if anchor.avoided[c, r] else 0j
        for r in range(receivers):
            weights[c, r] = bilinear(inverse[r], lost)
            add(moved[c], weights[c, r], h[r])
        size = norm2(moved[c])
        scales[c] = math.sqrt(norm2(rows[c]) / size) if size > 0 else 1.0
        assign(moved[c], scales[c], moved[c])
    return Carried(moved, turned, weights, scales, inverse)


@jit
def carry_back(
    anchor: Anchor, rows: np.ndarray, h: np.ndarray, carried: Carried, d_rows: np.ndarray, d_h: np.ndarray
) -> None:
    """The chain rule through `carry`, in place: from gradients in its result and in h to those in its arguments."""
    receivers = len(h)
    heard, d_lost = np.empty(receivers, np.complex128), np.empty(receivers, np.complex128)
    outside = np.empty(h.shape[1], np.complex128)
    for c in range(len(rows)):
        d_row, row, size = d_rows[c], carried.rows[c], norm2(rows[c])
        stretch = complex(dot(row, d_row).real / size if size > 0 else 0.0)
        add(d_row, -stretch, row)
        assign(d_row, carried.scales[c], d_row)

        assign(outside, 1.0, d_row)
        for r in range(receivers):
            heard[r] = dot(h[r], d_row)
        for r in range(receivers):
            d_lost[r] = bilinear(carried.inverse[r], heard)
            add(outside, -d_lost[r], h[r])
        for r in range(receivers):
            add(d_h[r], carried.weights[c, r].conjugate(), outside)
            add(d_h[r], d_lost[r].conjugate() * (-1 / carried.scales[c]), row)
            if anchor.avoided[c, r]:
                add(d_row, -d_lost[r], h[r])
            else:
                add(d_h[r], d_lost[r].conjugate(), carried.turned[c])

        if c < len(anchor.aims):
            add(d_h[c], anchor.aims[c].conjugate(), d_row)
        for r in range(receivers):
            if anchor.avoided[c, r]:
                add(d_row, d_lost[r], anchor.h[r])
        add(d_row, stretch, rows[c])
