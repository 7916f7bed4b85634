"""The shield's kernels: keep what is certainly feasible, and move towards the limits.

They read the exact evaluator's metrics for the round's designs. No instance's result depends on another's.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._beams.limits import Limits
from irs_env._compiled import abs2, assign, bilinear, dot, jit, jit_borrowing, norm2, times
from irs_env._exact import INSIDE, secrecy_scale
from irs_env._system import Links

_LEAST_GAIN_BITS = 1e-6  # A smaller gain may be the evaluator's rounding.
_NOISE_STEPS = (0.1, 30.0)  # The least and the most by which one round multiplies a noise beam's power.
_OVERSHOOT = 1.003  # More noise also widens what an error can dodge, so each round adds a little extra.
_FIRST_NOISE = 1e-3  # The share of the budget at which a needed noise beam starts if it was off.
_SAVING = 0.6  # What an element stops consuming when it harvests, in units of a mean element's harvest.


class Candidates(NamedTuple):
    """One round's designs, and the evaluator's metrics for them."""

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


@jit_borrowing
def _sinr(bits: float) -> float:
    return math.expm1(bits * math.log(2))


@jit_borrowing
def _excess(leakage: np.ndarray, max_sinr: np.ndarray) -> float:
    """The greatest of some leakages' SINRs over their limits."""
    excess = 0.0
    for index in range(len(leakage)):
        excess = max(excess, _sinr(leakage[index]) / max(max_sinr[index], 1e-300))
    return excess


@jit_borrowing
def _still_powered(candidates: Candidates, links: Links, i: int, scales: np.ndarray, needed_w: float) -> bool:
    """Whether C3 must hold once the beams are scaled, by either of two lower bounds on the worst harvest."""
    least = 1.0
    for k in range(len(scales)):
        least = min(least, scales[k])
    spare_w = candidates.received_w[i] - needed_w
    if least * candidates.received_w[i] >= needed_w or not spare_w > 0:
        return spare_w >= 0
    for k in range(len(scales)):  # Take away the most that the power removed could have brought.
        if scales[k] < 1:
            nominal = 0.0
            for n in range(candidates.theta.shape[1]):
                if candidates.theta[i, n] == 0:
                    nominal += abs2(bilinear(links.G[i, n], candidates.w[i, k]))
            most = math.sqrt(nominal) + links.G_radius[i] * math.sqrt(norm2(candidates.w[i, k]))
            spare_w -= (1 - scales[k]) * most * most
    return spare_w >= 0


@jit
def keep_better(kept: Kept, places: np.ndarray, candidates: Candidates, links: Links, limits: Limits) -> np.ndarray:
    """Scale the beams into C5, and keep each design that then must be feasible and must earn more than the last kept.

    Candidate i is `places[i]` of `kept`. Scaling lowers no user's SINR by more than its own beam's scale.
    Returns which of the scaled designs are certain to meet C3.
    """
    scales, powered = np.empty(candidates.w.shape[1]), np.empty(len(places), np.bool_)
    for i in range(len(places)):
        floor, place = 0.0, places[i]
        for k in range(len(scales)):
            scales[k] = secrecy_scale(_excess(candidates.leakage[i, k], limits.max_sinr[k]))
            floor += limits.weights[i, k] * math.log1p(scales[k] * _sinr(candidates.rates[i, k])) / math.log(2)
        powered[i] = _still_powered(candidates, links, i, scales, limits.needed_w[i, candidates.reflecting[i]] / INSIDE)
        if powered[i] and floor > kept.floor[place] + _LEAST_GAIN_BITS:
            kept.floor[place] = floor
            for n in range(candidates.theta.shape[1]):
                kept.theta[place, n] = candidates.theta[i, n]
            for k in range(len(scales)):
                assign(kept.w[place, k], math.sqrt(scales[k]), candidates.w[i, k])
            for f in range(candidates.noise.shape[1]):
                assign(kept.noise[place, f], 1.0, candidates.noise[i, f])
    return powered


@jit
def _row(candidates: Candidates, i: int, row: int) -> np.ndarray:
    """One of all that is sent: the beams, then the noise beams."""
    users = candidates.w.shape[1]
    return candidates.w[i, row] if row < users else candidates.noise[i, row - users]


@jit_borrowing
def _share_power(shares: np.ndarray, candidates: Candidates, i: int, limits: Limits) -> None:
    """Move the noise towards the secrecy limit, and spend the whole budget."""
    users, total = candidates.w.shape[1], 1e-300
    for row in range(len(shares)):
        shares[row] = norm2(_row(candidates, i, row)) / limits.power_w
    for j in range(min(limits.max_sinr.shape[1], candidates.noise.shape[1])):
        excess = _excess(candidates.leakage[i, :, j], limits.max_sinr[:, j])
        step = min(max(_OVERSHOOT * excess, _NOISE_STEPS[0]), _NOISE_STEPS[1])
        if shares[users + j] > 0:
            shares[users + j] *= step
        elif step > 1:
            shares[users + j] = _FIRST_NOISE
    for row in range(len(shares)):
        total += shares[row]
    for row in range(len(shares)):
        shares[row] /= total


@jit_borrowing
def _harvests(harvests: np.ndarray, candidates: Candidates, links: Links, i: int, gains: np.ndarray) -> float:
    """Write what each element would collect once the rows' powers change by `gains`, by the estimate of G.

    Returns the amplitude that G's error now takes from the harvest.
    """
    nominal = 0.0
    for n in range(len(harvests)):
        harvests[n] = 0.0
    for row in range(len(gains)):
        sent = _row(candidates, i, row)
        if gains[row] > 0:
            for n in range(len(harvests)):
                power = abs2(bilinear(links.G[i, n], sent))
                harvests[n] += gains[row] * power
                nominal += power * (candidates.theta[i, n] == 0)
    return max(math.sqrt(nominal) - math.sqrt(candidates.received_w[i]), 0.0)


@jit_borrowing
def _uses(uses: np.ndarray, candidates: Candidates, links: Links, i: int, weights: np.ndarray) -> None:
    """Write the slope of the sum-rate in each element's amplitude, up to a factor, with the interference held."""
    for n in range(len(uses)):
        uses[n] = 0.0
    for k in range(len(weights)):
        w, rows = candidates.w[i, k], links.rows[i, min(k, links.rows.shape[1] - 1)]
        heard = dot(candidates.h[i, k], w)
        pull = heard.conjugate() * (weights[k] * -math.expm1(-candidates.rates[i, k] * math.log(2)) / (abs2(heard) + 1))
        if pull != 0:
            for n in range(len(uses)):
                if candidates.theta[i, n] != 0:
                    uses[n] += (
                        pull * candidates.theta[i, n] * links.via[i, k, n].conjugate() * bilinear(rows[n], w)
                    ).real


@jit_borrowing
def _falls_short(nominal_w: float, loss: float, needed_w: float) -> bool:
    return max(math.sqrt(nominal_w) - loss, 0.0) < math.sqrt(needed_w)


@jit
def _switch(theta: np.ndarray, candidates: Candidates, links: Links, i: int, gains: np.ndarray, limits: Limits) -> None:
    """Have elements harvest until C3 should hold: first those that lose the least rate for the power that they gain."""
    harvests, uses, reflecting = np.empty(len(theta)), np.empty(len(theta)), candidates.reflecting[i]
    loss, nominal_w, mean_w = _harvests(harvests, candidates, links, i, gains), 0.0, 1e-300
    for n in range(len(theta)):
        nominal_w += harvests[n] * (theta[n] == 0)
        mean_w += harvests[n] / len(theta)
    if not _falls_short(nominal_w, loss, limits.needed_w[i, reflecting]):
        return
    _uses(uses, candidates, links, i, limits.weights[i])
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
def next_round(candidates: Candidates, links: Links, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """The next surfaces (I, N), and the shares (I, K + F + 1) of the beams, the noise beams and unused power."""
    rows = candidates.w.shape[1] + candidates.noise.shape[1]
    theta, shares, gains = candidates.theta.copy(), np.zeros((len(candidates.w), rows + 1)), np.empty(rows)
    for i in range(len(theta)):
        _share_power(shares[i, :rows], candidates, i, limits)
        least = 1.0
        for row in range(rows):
            before = norm2(_row(candidates, i, row)) / limits.power_w
            gains[row] = shares[i, row] / before if before > 0 else 0.0
            least = min(least, gains[row] if before > 0 else 1.0)
        if least * candidates.received_w[i] < limits.needed_w[i, candidates.reflecting[i]]:
            _switch(theta[i], candidates, links, i, gains, limits)
    return theta, shares


@jit
def powered_surfaces(candidates: Candidates, links: Links, limits: Limits) -> np.ndarray:
    """The surfaces (I, N) on which C3 should hold if all that is sent stays as it is."""
    theta, gains = candidates.theta.copy(), np.ones(candidates.w.shape[1] + candidates.noise.shape[1])
    for i in range(len(theta)):
        _switch(theta[i], candidates, links, i, gains, limits)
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
                    cosine, sine = times(own, 1 / size), times(other, 1 / size)
                    for m in range(rows.shape[2]):
                        x, y = rows[i, j, m], rows[i, later, m]
                        rows[i, j, m] = cosine.conjugate() * x + sine.conjugate() * y
                        rows[i, later, m] = cosine * y - sine * x
    return rows
