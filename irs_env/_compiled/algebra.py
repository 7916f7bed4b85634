"""Vector operations for compiled code, on arrays of lanes or of plain numbers. At these sizes BLAS would be slower.

Every sum runs from the first entry to the last.
"""

import math

import numpy as np

from irs_env._compiled.decorators import jit_borrowing
from irs_env._compiled.lanes import Lanes, any_lane, where

_ORTHOGONAL = 1e-22  # Rows count as orthogonal below this squared cosine. It distorts a ball by the cosine, 1e-11.
_JACOBI_SWEEPS = 40  # only a guard: the sweeps converge quadratically
_NEGLIGIBLE_POWER = 1e-30  # A row with this share of the total is rounding error.


@jit_borrowing
def abs2(z: Lanes) -> Lanes:
    return z.real * z.real + z.imag * z.imag


@jit_borrowing
def times(z: complex, x: float) -> complex:
    """z · x for plain numbers, for which Numba would make a complex product of it."""
    return complex(z.real * x, z.imag * x)


@jit_borrowing
def dot(a: np.ndarray, b: np.ndarray) -> Lanes:
    """aᴴb."""
    total = 0j
    for m in range(len(a)):
        total += a[m].conjugate() * b[m]
    return total


@jit_borrowing
def bilinear(a: np.ndarray, b: np.ndarray) -> Lanes:
    """aᵀb."""
    total = 0j
    for m in range(len(a)):
        total += a[m] * b[m]
    return total


@jit_borrowing
def norm2(a: np.ndarray) -> Lanes:
    total = 0.0
    for m in range(len(a)):
        total += abs2(a[m])
    return total


@jit_borrowing
def add(target: np.ndarray, factor: Lanes, source: np.ndarray) -> None:
    """target += factor · source."""
    for m in range(len(target)):
        target[m] += factor * source[m]


@jit_borrowing
def assign(target: np.ndarray, factor: Lanes, source: np.ndarray) -> None:
    """target = factor · source."""
    for m in range(len(target)):
        target[m] = factor * source[m]


@jit_borrowing
def normalise(a: np.ndarray) -> Lanes:
    """Scale `a` to unit length, unless it is zero, and return its squared length before."""
    size = norm2(a)
    assign(a, where(size > 0, 1 / math.sqrt(size), 1.0), a)
    return size


@jit_borrowing
def pivot(gram: np.ndarray, column: np.ndarray, p: int) -> None:
    """A step of Gauss-Jordan elimination on a Hermitian matrix's lower triangle. `column` is to work in.

    The rows done hold minus their inverse, and the others the Schur complement.
    """
    inverse = 1 / gram[p, p].real
    for i in range(len(gram)):
        column[i] = gram[p, i].conjugate() if i < p else gram[i, p]
    for i in range(len(gram)):
        factor = column[i] * inverse
        if i != p:
            for j in range(i + 1):
                gram[i, j] -= factor * column[j].conjugate()
    for i in range(len(gram)):
        if i < p:
            gram[p, i] = column[i].conjugate() * inverse
        else:
            gram[i, p] = column[i] * inverse
    gram[p, p] = -inverse


@jit_borrowing
def _part(first: np.ndarray, second: np.ndarray, negligible: Lanes, running: Lanes) -> tuple[Lanes, Lanes]:
    """Rotate two rows until orthogonal. Returns the squares of their cosine before, and of the rotation's sine."""
    a, b, c = norm2(first), norm2(second), dot(first, second)
    overlap = abs2(c)
    turns = running & (a > negligible) & (b > negligible) & (overlap > _ORTHOGONAL * a * b)
    if not any_lane(turns):
        return 0.0, 0.0
    half = (b - a) / 2
    root = math.sqrt(half * half + overlap)
    adjacent = abs(half) + root
    scale = 1 / math.sqrt(2 * root * adjacent)
    cosine, sine = where(turns, adjacent * scale, 1), where(turns, c * where(half < 0, -scale, scale), 0)
    for m in range(len(first)):
        x, y = first[m], second[m]
        first[m], second[m] = cosine * x - sine.conjugate() * y, sine * x + cosine * y
    return where(turns, overlap / (a * b), 0), abs2(sine)


@jit_borrowing
def orthogonalise(rows: np.ndarray) -> None:
    """Rotate the rows f until they are orthogonal. Σ f fᴴ is unchanged, so they end as its eigenvectors.

    One-sided Jacobi: it keeps small eigenvalues accurate beside large ones, as deep nulls need. A lane stops turning
    as soon as it would alone.
    """
    count, negligible = len(rows), 0.0
    for i in range(count):
        negligible += _NEGLIGIBLE_POWER * norm2(rows[i])
    running = negligible > 0
    for _ in range(_JACOBI_SWEEPS):
        skew = turn = 0.0
        # Pairs with the same i + j share no row, so the processor overlaps their rotations.
        for total in range(1, 2 * count - 2):
            for i in range(max(total - count + 1, 0), (total + 1) >> 1):
                cosine, sine = _part(rows[i], rows[total - i], negligible, running)
                skew, turn = max(skew, cosine), max(turn, sine)
        running = skew * max(skew, turn) >= _ORTHOGONAL  # A sweep leaves only what its later rotations mixed back in.
        if not any_lane(running):
            break
    for i in range(count):
        assign(rows[i], where(norm2(rows[i]) <= negligible, 0.0, 1.0), rows[i])
