"""The shield's kernels: keep what is certainly feasible, and move towards the limits.

They read the exact evaluator's figures for the round's designs. No instance's result depends on another's.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._base import abs2, assign, bilinear, dot, jit, jit_borrowing, jit_inline, norm2, over
from irs_env._beams.limits import Limits
from irs_env._system import Links

# A mended design stays this far inside each limit, so that storing Z and factoring it again cannot carry it over.
_INSIDE = 1 - 1e-5
_LEAST_GAIN_BITS = 1e-6  # A smaller gain may be the evaluator's rounding.
_NOISE_STEPS = (0.1, 30.0)  # The least and the most by which one round multiplies a noise beam's power.
_OVERSHOOT = 1.003
_FIRST_NOISE = 1e-3  # The share of the budget at which a needed noise beam starts if it was off.
_SAVING = 0.6  # What an element stops consuming when it harvests, in units of a mean element's harvest.


class Tried(NamedTuple):
    """One round's designs, and the evaluator's figures for them."""

    theta: np.ndarray  # (I, N)
    w: np.ndarray  # (I, K, M)
    noise: np.ndarray  # (I, F, M)
    h: np.ndarray  # (I, R, M)
    rates: np.ndarray  # (I, K)
    leakage: np.ndarray  # (I, K, J)
    received_w: np.ndarray  # (I,)
    reflecting: np.ndarray  # (I,)


class Kept(NamedTuple):
    """The best feasible designs so far."""

    theta: np.ndarray
    w: np.ndarray
    noise: np.ndarray
    floor: np.ndarray  # (I,), a lower bound on the sum-rate; negative until a design is kept


@jit_inline
def _sinr(bits: float) -> float:
    return math.expm1(bits * math.log(2))


@jit_borrowing
def _secrecy_scales(scales: np.ndarray, leakage: np.ndarray, max_sinr: np.ndarray) -> None:
    """The share of each beam's power that meets C5: a beam's worst leakage SINR is proportional to its power."""
    for k in range(len(scales)):
        scales[k] = 1.0
        for j in range(leakage.shape[1]):
            sinr = _sinr(leakage[k, j])
            if not sinr * scales[k] <= _INSIDE * max_sinr[k, j]:
                scales[k] = _INSIDE * max_sinr[k, j] / sinr


@jit_borrowing
def _still_powered(tried: Tried, links: Links, i: int, scales: np.ndarray, needed_w: float) -> bool:
    """Whether C3 must hold once the beams are scaled, by either of two lower bounds on the worst harvest."""
    least = 1.0
    for k in range(len(scales)):
        least = min(least, scales[k])
    spare_w = tried.received_w[i] - needed_w
    if least * tried.received_w[i] >= needed_w or not spare_w > 0:
        return spare_w >= 0
    for k in range(len(scales)):  # Take away the most that the power removed could have brought.
        if scales[k] < 1:
            nominal = 0.0
            for n in range(tried.theta.shape[1]):
                if tried.theta[i, n] == 0:
                    nominal += abs2(bilinear(links.G[i, n], tried.w[i, k]))
            most = math.sqrt(nominal) + links.G_radius[i] * math.sqrt(norm2(tried.w[i, k]))
            spare_w -= (1 - scales[k]) * most * most
    return spare_w >= 0


@jit
def keep_better(kept: Kept, places: np.ndarray, tried: Tried, links: Links, limits: Limits) -> np.ndarray:
    """Scale the beams into C5, and keep each design that then must be feasible and must earn more than the last kept.

    Instance i of `tried` is `places[i]` of `kept`. Scaling lowers no user's SINR by more than its own beam's scale.
    Returns which of the scaled designs are certain to meet C3.
    """
    scales, powered = np.empty(tried.w.shape[1]), np.empty(len(places), np.bool_)
    for i in range(len(places)):
        _secrecy_scales(scales, tried.leakage[i], limits.max_sinr)
        floor, place = 0.0, places[i]
        for k in range(len(scales)):
            floor += limits.weights[i, k] * math.log1p(scales[k] * _sinr(tried.rates[i, k])) / math.log(2)
        powered[i] = _still_powered(tried, links, i, scales, limits.needed_w[i, tried.reflecting[i]] / _INSIDE)
        if powered[i] and floor > kept.floor[place] + _LEAST_GAIN_BITS:
            kept.floor[place] = floor
            for n in range(tried.theta.shape[1]):
                kept.theta[place, n] = tried.theta[i, n]
            for k in range(len(scales)):
                assign(kept.w[place, k], math.sqrt(scales[k]), tried.w[i, k])
            for f in range(tried.noise.shape[1]):
                assign(kept.noise[place, f], 1.0, tried.noise[i, f])
    return powered


@jit
def _row(tried: Tried, i: int, row: int) -> np.ndarray:
    """One of all that is sent: the beams, then the noise beams."""
    users = tried.w.shape[1]
    return tried.w[i, row] if row < users else tried.noise[i, row - users]


@jit_borrowing
def _noise_step(leakage: np.ndarray, max_sinr: np.ndarray, j: int) -> float:
    """The factor on eavesdropper j's jamming that would bring its worst leakage to the limit."""
    excess = 0.0
    for k in range(len(leakage)):
        excess = max(excess, _sinr(leakage[k, j]) / max(max_sinr[k, j], 1e-300))
    return min(max(_OVERSHOOT * excess, _NOISE_STEPS[0]), _NOISE_STEPS[1])


@jit_borrowing
def _share_power(shares: np.ndarray, tried: Tried, i: int, limits: Limits) -> None:
    """Move the noise towards the secrecy limit, and spend the whole budget."""
    users, total = tried.w.shape[1], 1e-300
    for row in range(len(shares)):
        shares[row] = norm2(_row(tried, i, row)) / limits.power_w
    for j in range(min(limits.max_sinr.shape[1], tried.noise.shape[1])):
        step = _noise_step(tried.leakage[i], limits.max_sinr, j)
        if shares[users + j] > 0:
            shares[users + j] *= step
        elif step > 1:
            shares[users + j] = _FIRST_NOISE
    for row in range(len(shares)):
        total += shares[row]
    for row in range(len(shares)):
        shares[row] /= total


@jit_borrowing
def _harvests(harvests: np.ndarray, tried: Tried, links: Links, i: int, gains: np.ndarray) -> float:
    """Write what each element would collect once the rows' powers change by `gains`, by the estimate of G.

    Returns the amplitude that G's error now takes from the harvest.
    """
    nominal = 0.0
    for n in range(len(harvests)):
        harvests[n] = 0.0
    for row in range(len(gains)):
        sent = _row(tried, i, row)
        if gains[row] > 0:
            for n in range(len(harvests)):
                power = abs2(bilinear(links.G[i, n], sent))
                harvests[n] += gains[row] * power
                nominal += power * (tried.theta[i, n] == 0)
    return max(math.sqrt(nominal) - math.sqrt(tried.received_w[i]), 0.0)


@jit_borrowing
def _uses(uses: np.ndarray, tried: Tried, links: Links, i: int, weights: np.ndarray) -> None:
    """Write the slope of the sum-rate in each element's amplitude, up to a factor, with the interference held."""
    for n in range(len(uses)):
        uses[n] = 0.0
    for k in range(len(weights)):
        w, rows = tried.w[i, k], links.rows[i, min(k, links.rows.shape[1] - 1)]
        heard = dot(tried.h[i, k], w)
        pull = heard.conjugate() * (weights[k] * -math.expm1(-tried.rates[i, k] * math.log(2)) / (abs2(heard) + 1))
        if pull != 0:
            for n in range(len(uses)):
                if tried.theta[i, n] != 0:
                    uses[n] += (pull * tried.theta[i, n] * links.via[i, k, n].conjugate() * bilinear(rows[n], w)).real


@jit_inline
def _falls_short(nominal_w: float, loss: float, needed_w: float) -> bool:
    return max(math.sqrt(nominal_w) - loss, 0.0) < math.sqrt(needed_w)


@jit
def _switch(theta: np.ndarray, tried: Tried, links: Links, i: int, gains: np.ndarray, limits: Limits) -> None:
    """Have elements harvest until C3 should hold: first those that lose the least rate for the power that they gain."""
    harvests, uses, reflecting = np.empty(len(theta)), np.empty(len(theta)), tried.reflecting[i]
    loss, nominal_w, mean_w = _harvests(harvests, tried, links, i, gains), 0.0, 1e-300
    for n in range(len(theta)):
        nominal_w += harvests[n] * (theta[n] == 0)
        mean_w += harvests[n] / len(theta)
    if not _falls_short(nominal_w, loss, limits.needed_w[i, reflecting]):
        return
    _uses(uses, tried, links, i, limits.weights[i])
    for n in range(len(theta)):
        # Where nobody earns a rate, the harvest alone decides.
        uses[n] = (uses[n] + 1e-30) / (harvests[n] / mean_w + _SAVING)
    while reflecting and _falls_short(nominal_w, loss, limits.needed_w[i, reflecting]):
        cheapest = -1
        for n in range(len(theta)):
            if theta[n] != 0 and (cheapest < 0 or uses[n] < uses[cheapest]):
                cheapest = n
        theta[cheapest] = 0
        nominal_w, reflecting = nominal_w + harvests[cheapest], reflecting - 1


@jit
def next_round(tried: Tried, links: Links, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """The next surfaces (I, N), and the shares (I, K + F + 1) of the beams, the noise beams and unused power."""
    rows = tried.w.shape[1] + tried.noise.shape[1]
    theta, shares, gains = tried.theta.copy(), np.zeros((len(tried.w), rows + 1)), np.empty(rows)
    for i in range(len(theta)):
        _share_power(shares[i, :rows], tried, i, limits)
        least = 1.0
        for row in range(rows):
            before = norm2(_row(tried, i, row)) / limits.power_w
            gains[row] = shares[i, row] / before if before > 0 else 0.0
            least = min(least, gains[row] if before > 0 else 1.0)
        if least * tried.received_w[i] < limits.needed_w[i, tried.reflecting[i]]:
            _switch(theta[i], tried, links, i, gains, limits)
    return theta, shares


@jit
def powered_surfaces(tried: Tried, links: Links, limits: Limits) -> np.ndarray:
    """The surfaces (I, N) on which C3 should hold if all that is sent stays as it is."""
    theta, gains = tried.theta.copy(), np.ones(tried.w.shape[1] + tried.noise.shape[1])
    for i in range(len(theta)):
        _switch(theta[i], tried, links, i, gains, limits)
    return theta


@jit
def with_roles(noise: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Other rows for the same Z, such that none after row j reaches the eavesdropper whose channel is `h[:, j]`.

    Row j is then that eavesdropper's noise beam, as under the split rule, however Z was factored.
    """
    rows = noise.copy()
    for i in range(len(rows)):
        for j in range(h.shape[1]):
            for later in range(j + 1, rows.shape[1]):
                own, other = dot(h[i, j], rows[i, j]), dot(h[i, j], rows[i, later])
                size = math.sqrt(abs2(own) + abs2(other))
                if size > 1e-100:  # A Givens rotation.
                    cosine, sine = over(own, size), over(other, size)
                    for m in range(rows.shape[2]):
                        x, y = rows[i, j, m], rows[i, later, m]
                        rows[i, j, m] = cosine.conjugate() * x + sine.conjugate() * y
                        rows[i, later, m] = cosine * y - sine * x
    return rows
