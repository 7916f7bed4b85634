"""The three exact worst cases. docs/model.md derives them.

Noise has unit power. A covariance is passed as orthogonal rows f (see `orthogonalise`), Q = Σ f fᴴ.
Each case is the S-lemma's dual in one multiplier, so an unfinished search errs on the safe side.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import abs2, add, assign, dot, jit, jit_borrowing, norm2, times

# How near to an eigenvalue the multiplier may come: it balances this bias against cancellation.
_NEAREST = 1e-8
_STEPS = 120  # enough for bisection alone to reach double precision
# The slopes that end a search. The worst channel errs in proportion to the slope, and its SINR by the square.
_FLAT_FOR_CHANNEL, _FLAT_FOR_SINR = 1e-8, 1e-5
_OUTSIDE = 1e3  # the slope that stands for a multiplier outside the dual's domain

# One of Q's eigenvectors: its eigenvalue λ, and the parts of h, w and the error along it. `scale` is 1 over its
# row's length, and `inverse` is 1 over the multiplier's distance from λ. The last axis is w's part in the null space.
_AXIS = np.dtype([("value", "f8"), ("scale", "f8"), ("inverse", "f8"), ("h", "c16"), ("w", "c16"), ("error", "c16")])


class _Dual(NamedTuple):
    """The dual at one multiplier. The error that goes with it is the axes' `error` over `y`."""

    value: float
    slope: float  # has the sign of the dual's slope
    y: complex


class _Search(NamedTuple):
    """A search for the root of a rising function, between `low` and `high`."""

    here: float
    low: float
    high: float
    before: float
    slope_before: float


@jit_borrowing
def _advance(search: _Search, slope: float, taken: int) -> _Search:
    """A safeguarded secant step from `search.here`, where the function's value is `slope`."""
    here, low, high, before, slope_before = search
    if slope > 0:
        high = here
    else:
        low = here
    step = here - slope / 2  # Far from the root the functions searched rise at about 2.
    if abs(slope_before) < _OUTSIDE:
        step = here - slope * (here - before) / (slope - slope_before)
    # A search that drags on bisects every second step, which bounds its length.
    if not (low < step < high and abs(slope) < _OUTSIDE) or (taken >= 10 and taken % 2 == 0):
        step = (low + high) / 2
    return _Search(step, low, high, here, slope)


@jit_borrowing
def _resolve(axes: np.ndarray, h: np.ndarray, w: np.ndarray, rows: np.ndarray, rest: np.ndarray) -> None:
    """Write h and w along Q's eigenvectors into `axes`, and w's part in the null space into `rest`."""
    assign(rest, 1.0, w)
    for i in range(len(rows)):
        axis = axes[i]
        axis.value = norm2(rows[i])
        axis.scale = 1 / math.sqrt(axis.value) if axis.value > 0 else 0.0
        axis.h, axis.w = times(dot(rows[i], h), axis.scale), times(dot(rows[i], rest), axis.scale)
        add(rest, times(axis.w, -axis.scale), rows[i])
    null, length = axes[len(rows)], math.sqrt(norm2(rest))
    null.value, null.scale = 0.0, 1 / length if length > 1e-12 * math.sqrt(norm2(w)) else 0.0
    null.h, null.w = times(dot(rest, h), 1 / length) if length > 0 else 0j, length


@jit_borrowing
def _displace(
    worst: np.ndarray, radius: float, y: complex, axes: np.ndarray, rows: np.ndarray, rest: np.ndarray
) -> None:
    """Move `worst` from the ball's centre to its surface, along the axes' error over y."""
    size, turn = 0.0, y.conjugate() if abs2(y) > 0 else 1 + 0j
    for i in range(len(axes)):
        size += abs2(axes[i].error * turn)
    turn = times(turn, radius / math.sqrt(size) if size > 0 else 0.0)
    for i in range(len(axes)):
        add(worst, times(axes[i].error * turn, axes[i].scale), rows[i] if i < len(rows) else rest)


@jit_borrowing
def _nominal_sinr(h: np.ndarray, w: np.ndarray, rows: np.ndarray) -> float:
    interference = 1.0
    for i in range(len(rows)):
        interference += abs2(dot(rows[i], h))
    return abs2(dot(h, w)) / interference


@jit_borrowing
def _nominal_level(axes: np.ndarray) -> float:
    """Interference plus noise at the ball's centre."""
    level = 1.0
    for i in range(len(axes)):
        level += axes[i].value * abs2(axes[i].h)
    return level


@jit_borrowing
def _least_dual(axes: np.ndarray, top: int, radius: float, shift: float) -> _Dual:
    """The dual at ν = λmax + shift. The `top` axis's pole is cancelled by hand, so the form holds below λmax too."""
    peak, h, w = axes[top].value, axes[top].h, axes[top].w
    nu = peak + shift
    own, cross, depth = 0.0, 0j, 1 + nu * radius * radius
    for i in range(len(axes)):
        if i != top:
            axis = axes[i]
            axis.inverse = 1 / (peak - axis.value + shift)
            own += abs2(axis.w) * axis.inverse
            cross += times(axis.h.conjugate() * axis.w, axis.inverse)
            depth += nu * axis.value * abs2(axis.h) * axis.inverse
    denominator = depth * shift + nu * peak * abs2(h)
    if denominator <= 0:
        return _Dual(-math.inf, _OUTSIDE, 0j)
    pair = h.conjugate() * w
    numerator = nu * nu * (abs2(cross) * shift + 2 * (cross.conjugate() * pair).real)
    numerator += abs2(w) * (nu * abs2(h) - depth)
    y, size = times(times(cross, shift) + pair, -nu / denominator), 0.0
    for i in range(len(axes)):
        axis = axes[i]
        if i == top:
            axis.error = times(times(w, depth) - times(h * cross, nu * peak), 1 / denominator)
        else:
            axis.error = times(axis.w + times(axis.h, axis.value) * y, axis.inverse)
        size += abs2(axis.error)
    return _Dual(numerator / denominator - own, math.log(size / (radius * radius * abs2(y))), y)


@jit_borrowing
def _top_two(axes: np.ndarray) -> tuple[int, float]:
    """Which axis has the largest eigenvalue, and the next largest."""
    top, second = 0, 0.0
    for i in range(1, len(axes)):
        second = max(second, min(axes[i].value, axes[top].value))
        if axes[i].value > axes[top].value:
            top = i
    return top, second


@jit_borrowing
def _least_shift(axes: np.ndarray, radius: float, margin: float, flat: float) -> tuple[float, float]:
    """The best multiplier less λmax, and the dual's value there. `margin` is |hᴴw|/‖w‖ − radius."""
    top, second = _top_two(axes)
    peak, level = axes[top].value, _nominal_level(axes)
    shift = nearest = _NEAREST * peak
    best, slope, _ = _least_dual(axes, top, radius, shift)
    side, low = 1.0, math.log(nearest)
    if slope > 0:
        guess = max(math.log(level / (radius * margin)), low + 1)
        high = guess + 60
    else:  # The best multiplier lies at λmax (the hard case) or below it (a heavily interfered user).
        side, high = -1.0, math.log(max(peak - second - nearest, nearest))
        if _least_dual(axes, top, radius, -nearest).slope > 0:
            high = low
        pole = peak * peak * abs2(axes[top].h) / (level + peak * radius * radius)
        guess = max(min(math.log(pole), high) - 1, low)
    search = _Search(guess, low, high, 0.0, _OUTSIDE)
    for taken in range(_STEPS):
        if search.high - search.low < 1e-11:
            break
        trial = side * math.exp(search.here)
        value, slope, _ = _least_dual(axes, top, radius, trial)
        if abs(slope) < flat:
            return trial, value
        if value > best:
            best, shift = value, trial
        search = _advance(search, -side * slope, taken)
    return shift, best


@jit_borrowing
def _least_error(axes: np.ndarray, radius: float, shift: float) -> complex:
    """Write the minimiser's error into the axes, and return its y."""
    top = _top_two(axes)[0]
    y = _least_dual(axes, top, radius, shift).y
    missing, axis = radius * radius * abs2(y), axes[top]
    for i in range(len(axes)):
        missing -= abs2(axes[i].error)
    if missing > 0 and abs(shift) < 2 * _NEAREST * axis.value:  # The hard case spends the rest on the top interferer.
        size = math.sqrt(abs2(axis.error))
        axis.error = times(times(axis.error, 1 / size) if size > 0 else 1 + 0j, math.sqrt(size * size + missing))
    return y


@jit
def least_sinr(h: np.ndarray, radius: float, w: np.ndarray, rows: np.ndarray, worst: np.ndarray) -> float:
    """min |xᴴw|²/(xᴴQx + 1) over ‖x − h‖ ≤ radius. Unless `worst` is empty, it receives the minimiser."""
    signal, length = dot(w, h), math.sqrt(norm2(w))
    clear = math.sqrt(abs2(signal)) - radius * length
    assign(worst, 1.0, h)
    if not clear > 0:
        return 0.0
    if radius * radius <= 1e-40 * norm2(h):
        return _nominal_sinr(h, w, rows)
    axes, rest = np.empty(len(rows) + 1, _AXIS), np.empty(len(w), np.complex128)
    _resolve(axes, h, w, rows, rest)
    if axes[_top_two(axes)[0]].value * (norm2(h) + radius * radius) < 1e-17:  # Nothing interferes.
        add(worst, times(signal, -radius / (length * math.sqrt(abs2(signal)))), w)
        return clear * clear
    shift, sinr = _least_shift(axes, radius, clear / length, _FLAT_FOR_CHANNEL if len(worst) else _FLAT_FOR_SINR)
    if len(worst):
        _displace(worst, radius, _least_error(axes, radius, shift), axes, rows, rest)
    return max(sinr, 0.0)


@jit_borrowing
def _greatest_dual(axes: np.ndarray, radius: float, nu: float) -> _Dual:
    own, cross, depth = 0.0, 0j, 1 - nu * radius * radius
    for i in range(len(axes)):
        axis = axes[i]
        axis.inverse = 1 / (axis.value + nu)
        own += abs2(axis.w) * axis.inverse
        cross += times(axis.h.conjugate() * axis.w, axis.inverse)
        depth += nu * axis.value * abs2(axis.h) * axis.inverse
    if depth <= 0:
        return _Dual(math.inf, _OUTSIDE, 0j)
    y, size = times(cross, nu / depth), 0.0
    for i in range(len(axes)):
        axis = axes[i]
        axis.error = times(axis.w - times(axis.h, axis.value) * y, axis.inverse)
        size += abs2(axis.error)
    return _Dual(own + abs2(y) * depth, math.log(radius * radius * abs2(y) / size), y)


@jit_borrowing
def _greatest_end(axes: np.ndarray, radius: float) -> float:
    """Where the dual ends, since its concave denominator reaches zero. Newton's method gets there from the right."""
    end = _nominal_level(axes) / (radius * radius)
    for _ in range(_STEPS):
        offset, fall = 1.0, radius * radius
        for i in range(len(axes)):
            value, heard = axes[i].value, abs2(axes[i].h)
            inverse = 1 / (value + end)
            offset += value * heard * (end * inverse) * (end * inverse)
            fall -= heard * (value * inverse) * (value * inverse)
        if not (fall > 0 and offset < end * fall):
            break
        end, before = offset / fall, end
        if end > before * (1 - 1e-8):  # Convergence is quadratic: this step has finished the job.
            break
    return end


@jit_borrowing
def _best_greatest_dual(axes: np.ndarray, radius: float, flat: float) -> _Dual:
    """The dual at its best multiplier. Its error is left in the axes."""
    end = _greatest_end(axes, radius)
    best, nu = math.inf, end / 2
    search = _Search(0.0, -80.0, 28.0, 0.0, _OUTSIDE)
    for taken in range(_STEPS):
        trial = end / (1 + math.exp(-search.here))
        dual = _greatest_dual(axes, radius, trial)
        if abs(dual.slope) < flat:
            return dual
        if dual.value < best:
            best, nu = dual.value, trial
        if search.high - search.low < 1e-5:
            break
        search = _advance(search, dual.slope, taken)
    return _greatest_dual(axes, radius, nu)


@jit
def greatest_sinr(h: np.ndarray, radius: float, w: np.ndarray, rows: np.ndarray, worst: np.ndarray) -> float:
    """max |xᴴw|²/(xᴴQx + 1) over ‖x − h‖ ≤ radius. Unless `worst` is empty, it receives the maximiser."""
    assign(worst, 1.0, h)
    if radius * radius <= 1e-40 * norm2(h) or not norm2(w) > 0:
        return _nominal_sinr(h, w, rows)
    axes, rest = np.empty(len(rows) + 1, _AXIS), np.empty(len(w), np.complex128)
    _resolve(axes, h, w, rows, rest)
    dual = _best_greatest_dual(axes, radius, _FLAT_FOR_CHANNEL if len(worst) else _FLAT_FOR_SINR)
    if len(worst):
        _displace(worst, radius, dual.y, axes, rows, rest)
    return dual.value


@jit_borrowing
def least_power(values: np.ndarray, powers: np.ndarray, radius: float) -> tuple[float, float]:
    """min Tr((G + Δ) X (G + Δ)ᴴ) over ‖Δ‖_F ≤ radius, and its multiplier μ.

    `values` are X's eigenvalues λ_m and `powers` the nominal powers λ_m ‖G u_m‖².
    """
    nominal, reach = 0.0, 0.0
    for m in range(len(values)):
        if values[m] > 0:
            nominal += powers[m]
            reach += powers[m] / values[m]
    if radius * radius >= reach:
        return 0.0, 0.0
    if radius * radius <= 1e-40 * reach:
        return nominal, math.inf
    mu = 0.0
    for _ in range(_STEPS):  # 1/‖Δ(μ)‖ is concave, so Newton's method climbs to 1/radius without overshoot.
        size, fall = 0.0, 0.0
        for m in range(len(values)):
            if values[m] > 0:
                inverse = 1 / (values[m] + mu)
                term = powers[m] * inverse * (values[m] * inverse)
                size += term
                fall += term * inverse
        excess = math.sqrt(size) / radius - 1
        if not excess > 1e-10:
            break
        mu += excess * size / fall
    total = -mu * radius * radius
    for m in range(len(values)):
        if values[m] > 0:
            total += powers[m] * mu / (values[m] + mu)
    return max(total, 0.0), mu
