"""BFGS with a weak Wolfe search, which copes with the kinks that worst cases have at their optima.

It is compiled here because SciPy's overhead for one iteration is many times the cost of the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import add, dot, jit, jit_borrowing, times
from oracle._search.landscape import Landscape, objective
from oracle._search.merit import Lagrangian

_CHECK_EVERY = 10  # iterations, since a single one may gain nothing at a kink
_TRIALS = 20  # of a line search, by when its step is lost in rounding
_FLATTER = 0.7  # Wolfe's second condition


class Stopping(NamedTuple):
    iterations: int
    tolerance: float  # stop when the iterations between two checks gain less
    ceiling: float  # stop when a merit below this is out of sight,
    sight: float  # that is, further off than this many times the last such gain


class Curvature(NamedTuple):
    """A guess at the inverse Hessian: a Hermitian block for each row, then a constant diagonal."""

    blocks: np.ndarray
    diagonal: float


@jit_borrowing
def add_guess(inverse: np.ndarray, guess: Curvature, weight: float) -> None:
    count, antennas, _ = guess.blocks.shape
    for c in range(count):
        for m in range(antennas):
            for n in range(antennas):
                entry, i, j = times(guess.blocks[c, m, n], weight), 2 * (c * antennas + m), 2 * (c * antennas + n)
                inverse[i, j] += entry.real
                inverse[i, j + 1] -= entry.imag
                inverse[i + 1, j] += entry.imag
                inverse[i + 1, j + 1] += entry.real
    for i in range(2 * count * antennas, len(inverse)):
        inverse[i, i] += weight * guess.diagonal


@jit_borrowing
def _update_and_apply(inverse: np.ndarray, s: np.ndarray, v: np.ndarray, g: np.ndarray, out: np.ndarray) -> None:
    """inverse += s vᵀ + v sᵀ, then out = inverse · g, in one pass over memory.

    The matrix is symmetric, so the product is a sum of its rows. That vectorises, which a dot product would not.
    """
    for j in range(len(out)):
        out[j] = 0
    for i in range(len(s)):
        row, s_i, v_i, g_i = inverse[i], s[i], v[i], g[i]
        for j in range(len(row)):
            row[j] += s_i * v[j] + v_i * s[j]
            out[j] += g_i * row[j]


class _Probe(NamedTuple):
    """A point on the line searched."""

    length: float
    value: float
    slope: float


@jit
def _line_search(
    landscape: Landscape, prices: Lagrangian, x: np.ndarray, step: np.ndarray, start: _Probe, after: np.ndarray
) -> _Probe:
    """The point accepted along `step`, with its gradient in `after`; or one of length 0.

    `start` has the merit and the slope at x, and the length to try first.
    """
    length = start.length
    low, high = _Probe(0.0, start.value, start.slope), _Probe(math.inf, math.inf, 0.0)
    for _ in range(_TRIALS):
        trial = x.copy()
        add(trial, length, step)
        value = objective(landscape, prices, trial, after)
        probe = _Probe(length, value, dot(step, after).real)
        if not value <= start.value + 1e-4 * length * start.slope:
            high = probe
        elif probe.slope < _FLATTER * start.slope:
            low = probe
        else:
            return probe
        if high.length == math.inf:
            length *= 3
        else:  # To the lowest point of a parabola, but not too near either end.
            width = high.length - low.length
            share = low.slope * width / (2 * (low.value + low.slope * width - high.value))
            length = low.length + width * (min(share, 0.6) if share > 0.1 else 0.1)
    return _Probe(0.0, start.value, start.slope)


@jit
def bfgs(landscape: Landscape, prices: Lagrangian, x: np.ndarray, inverse: np.ndarray, limits: Stopping) -> float:
    """Descend from `x`, updating it and the `inverse` Hessian in place. Returns the merit reached."""
    work = np.zeros((6, len(x)))
    gradient, after, step, image, s, v = work[0], work[1], work[2], work[3], work[4], work[5]
    value = checkpoint = objective(landscape, prices, x, gradient)
    _update_and_apply(inverse, s, v, gradient, image)
    add(step, -1.0, image)
    length = 1.0
    for done in range(1, limits.iterations + 1):
        slope = dot(step, gradient).real
        if not slope < 0 or landscape.system.halt[0]:
            break
        # Near kinks a whole step is far too long for many iterations in a row.
        first = _Probe(min(1.0, -1 / slope, 2 * length), value, slope)
        length, value, _ = _line_search(landscape, prices, x, step, first, after)
        if not length:
            objective(landscape, prices, x, after)  # The constraints' values belong to x.
            break
        add(x, length, step)
        _update_and_apply(inverse, s, v, after, image)  # Each update waits for the next pass.
        add(gradient, -1.0, after)  # Now −y, in the usual notation; and inverse · y = image + step.
        curvature = -length * dot(step, gradient).real
        half = (1 - (dot(gradient, image).real + dot(gradient, step).real) / curvature) / 2
        for i in range(len(x)):
            s[i] = step[i] * length
            v[i] = (s[i] * half - image[i] - step[i]) / curvature
        along_s, along_v = dot(s, after).real, dot(v, after).real
        for i in range(len(x)):
            step[i], gradient[i] = -(image[i] + s[i] * along_v + v[i] * along_s), after[i]
        if done % _CHECK_EVERY == 0:
            gain, checkpoint = checkpoint - value, value
            if gain < limits.tolerance or value - limits.sight * gain > limits.ceiling:
                break
    _update_and_apply(inverse, s, v, gradient, image)
    return value
