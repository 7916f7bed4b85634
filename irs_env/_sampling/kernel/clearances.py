"""The local model that a chain climbs: a weighted sum of the logarithms of its receivers' clearances.

A *clearance* is 1 plus the power of a receiver's channel outside the span of some others, over its error and noise.
Each receiver has three: from nobody, from the served users, and from everyone. All follow from the Gram matrix.
"""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, dot, jit, jit_borrowing, lane_zeros, pivot

_DAMPING = 1 + 3e-5  # of a channel's power; it keeps the Gram matrix invertible in single precision


class LocalModel(NamedTuple):
    """For R receivers, users first, in lanes. A Hermitian matrix holds its lower triangle."""

    values: np.ndarray  # (3, R)
    among_users: np.ndarray  # (R, R), the Gram matrix with the users eliminated
    among_all: np.ndarray  # (R, R), minus its inverse
    slope: np.ndarray  # (R, R), the gradient of the weighted sum in the Gram matrix
    column: np.ndarray  # (R,), to work in


@jit
def empty_model(receivers: int) -> LocalModel:
    square = (receivers, receivers)
    return LocalModel(
        values=lane_zeros((3, receivers), np.float32),
        among_users=lane_zeros(square, np.complex64),
        among_all=lane_zeros(square, np.complex64),
        slope=lane_zeros(square, np.complex64),
        column=lane_zeros((receivers,), np.complex64),
    )


@jit_borrowing
def measure(found: LocalModel, h: np.ndarray, scales: np.ndarray, users: int) -> None:
    """Of channels `h` (R, M), each times its entry of `scales`."""
    gram = found.among_all
    for r in range(len(h)):
        for q in range(r + 1):
            gram[r, q] = dot(h[q], h[r]) * (scales[r] * scales[q])
        found.values[0, r] = gram[r, r].real * _DAMPING + 1
        gram[r, r] = found.values[0, r]
    for k in range(users):
        pivot(gram, found.column, k)
    for r in range(len(h)):
        found.values[1, r] = max(-1 / gram[r, r].real if r < users else gram[r, r].real, 1.0)
        for q in range(r + 1):
            found.among_users[r, q] = gram[r, q]
    for r in range(users, len(h)):
        pivot(gram, found.column, r)
    for r in range(len(h)):
        found.values[2, r] = max(-1 / gram[r, r].real, 1.0)


@jit_borrowing
def _add_outer(slope: np.ndarray, column: np.ndarray, size: int, weight: Lanes) -> None:
    for i in range(size):
        factor = column[i] * weight
        for j in range(i + 1):
            slope[i, j] += factor * column[j].conjugate()


@jit_borrowing
def _read_column(column: np.ndarray, matrix: np.ndarray, r: int, size: int) -> None:
    for i in range(size):
        column[i] = matrix[r, i].conjugate() if i < r else matrix[i, r]


@jit_borrowing
def aim(
    aims: np.ndarray, found: LocalModel, h: np.ndarray, scales: np.ndarray, users: int, weights: np.ndarray
) -> None:
    """Write `aims` (R, M), so that a change δ of `h` adds about 2 Re(aimsᴴδ) to the sum with `weights` (3, R)."""
    slope = found.slope
    column = found.column
    for r in range(len(h)):
        for q in range(r):
            slope[r, q] = 0.0
        slope[r, r] = weights[0, r] / found.values[0, r]
    for r in range(len(h)):
        _read_column(column, found.among_users, r, users)
        if r < users:
            _add_outer(slope, column, users, weights[1, r] * found.values[1, r])
        else:  # The column goes on with −1 at r.
            weight = weights[1, r] / found.values[1, r]
            _add_outer(slope, column, users, weight)
            slope[r, r] += weight
            for k in range(users):
                slope[r, k] -= column[k].conjugate() * weight
        _read_column(column, found.among_all, r, len(h))
        _add_outer(slope, column, len(h), weights[2, r] * found.values[2, r])
    for r in range(len(h)):
        for q in range(r + 1):
            slope[r, q] *= scales[r] * scales[q]
    for r in range(len(h)):
        _read_column(column, slope, r, len(h))
        for m in range(h.shape[1]):
            total = 0j
            for q in range(len(h)):
                total += column[q].conjugate() * h[q, m]
            aims[r, m] = total
