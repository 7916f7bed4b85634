"""The gradients of the worst cases, for the solvers and for `irs_env.autograd` alike.

By Danskin's theorem, a worst case has the gradient of the plain formula at its worst channel. The gradient in a
complex entry is ∂/∂Re + j ∂/∂Im, as in torch. `rows` holds a design's K beams and then its noise beams.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import abs2, add, assign, dot, jit, jit_borrowing, norm2, times
from irs_env._exact.worst_case import least_power


class WorstHarvest(NamedTuple):
    """The worst harvest of one design, with what its gradient needs."""

    received_w: float
    multiplier: float  # `least_power`'s μ
    columns: np.ndarray  # (M, any): rows of G as columns, or others with the same Gram matrix
    shares: np.ndarray  # how much of each of those elements harvests
    eigenrows: np.ndarray  # (F, M), of all that is sent
    amplitudes: np.ndarray  # (F, any), of each eigenrow at each element


@jit_borrowing
def sinr_gradient(
    x: np.ndarray, rows: np.ndarray, wanted: int, first: int, weight: float, d_rows: np.ndarray, d_x: np.ndarray
) -> float:
    """Add weight · ∇SINR to `d_rows`, and write it to `d_x`, at a worst channel x where rows from `first` on interfere.

    Returns the length of `d_x`. The worst error lies along that, so it is also the size of the slope in the radius.
    """
    level = 1.0
    for c in range(first, len(rows)):
        if c != wanted:
            level += abs2(dot(x, rows[c]))
    sinr = abs2(dot(x, rows[wanted])) / level
    assign(d_x, 0.0, x)
    for c in range(len(rows)):
        if c == wanted or c >= first:
            factor = times(dot(x, rows[c]), (2.0 if c == wanted else -2 * sinr) * (weight / level))
            add(d_rows[c], factor, x)
            add(d_x, factor.conjugate(), rows[c])
    return math.sqrt(norm2(d_x))


@jit
def worst_harvest(columns: np.ndarray, shares: np.ndarray, radius: float, eigenrows: np.ndarray) -> WorstHarvest:
    count = len(eigenrows)
    amplitudes, values, powers = np.zeros((count, len(shares)), np.complex128), np.empty(count), np.empty(count)
    for f in range(count):
        for m in range(len(columns)):
            add(amplitudes[f], eigenrows[f, m], columns[m])
        power = 0.0
        for n in range(len(shares)):
            power += shares[n] * abs2(amplitudes[f, n])
        values[f], powers[f] = norm2(eigenrows[f]), max(power, 0.0)
    received_w, multiplier = least_power(values, powers, radius)
    return WorstHarvest(received_w, multiplier, columns, shares, eigenrows, amplitudes)


@jit
def harvest_gradient(
    harvest: WorstHarvest, rows: np.ndarray, weight: float, d_rows: np.ndarray, d_shares: np.ndarray
) -> None:
    """Add weight · ∇`received_w`. The worst G is the estimate times μ(X + μ)⁻¹, where X is all that is sent."""
    _, multiplier, columns, shares, eigenrows, amplitudes = harvest
    collected, pulled = np.empty(len(shares), np.complex128), np.empty(len(columns), np.complex128)
    for f in range(len(eigenrows)):
        value = norm2(eigenrows[f])
        if value > 0 and multiplier > 0:
            kept = 1 / (1 + value / multiplier)
            for n in range(len(shares)):
                d_shares[n] += weight * kept * abs2(amplitudes[f, n])
                collected[n] = times(amplitudes[f, n], kept * shares[n])
            for m in range(len(pulled)):
                pulled[m] = dot(columns[m], collected)
            for e in range(len(eigenrows)):
                add(pulled, times(dot(eigenrows[e], pulled), -1 / (norm2(eigenrows[e]) + multiplier)), eigenrows[e])
            for c in range(len(rows)):
                add(d_rows[c], times(dot(eigenrows[f], rows[c]), 2 * weight / value), pulled)
