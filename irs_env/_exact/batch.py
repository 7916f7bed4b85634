"""The worst cases of a batch of designs.

The eigenvectors that they need are found for a group of instances at once, in lanes. The searches differ too much
between instances to share lanes, so each instance then runs its own.
"""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import (
    LANES,
    abs2,
    any_lane,
    assign,
    dot,
    empty_like,
    gather,
    jit,
    lane_empty,
    lane_zeros,
    norm2,
    orthogonalise,
    scatter,
    where,
)
from irs_env._exact.metrics import Metrics, bits_of
from irs_env._exact.worst_case import greatest_sinr, least_power, least_sinr
from irs_env._system import Balls, Designs, Links, covariance


class Decision(NamedTuple):
    """A batch of designs as the evaluator takes them, with Z as noise beams."""

    theta: np.ndarray  # (I, N)
    w: np.ndarray  # (I, K, M)
    noise: np.ndarray  # (I, ·, M)
    balls: Balls  # the receivers' channels under θ, from `effective`

    def designs(self) -> Designs:
        return Designs(theta=self.theta, w=self.w, Z=covariance(self.noise))

    def take(self, index: np.ndarray) -> "Decision":
        h, radius = self.balls
        return Decision(self.theta[index], self.w[index], self.noise[index], (h[index], radius[index]))


@jit
def covariance_rows(w: np.ndarray, noise: np.ndarray, without: int) -> np.ndarray:
    """Orthogonal rows for Z plus every beam but `without` (−1 keeps all), in lanes or for one instance."""
    rows, filled = empty_like((len(noise) + len(w) - (without >= 0), w.shape[1]), w), len(noise)
    for f in range(filled):
        assign(rows[f], 1.0, noise[f])
    for k in range(len(w)):
        if k != without:
            assign(rows[filled], 1.0, w[k])
            filled += 1
    orthogonalise(rows)
    return rows


@jit
def _by_instance(rows: np.ndarray) -> np.ndarray:
    plain = np.empty((LANES, *rows.shape), np.complex128)
    scatter(plain, 0, (), rows)
    return plain


@jit
def _find_leakage(found: Metrics, decision: Decision, first: int, jamming: np.ndarray) -> None:
    rows, (h, radius), unwanted = _by_instance(jamming), decision.balls, np.empty(0, np.complex128)
    count, users, eavesdroppers = found.leakage.shape
    for i in range(first, min(first + LANES, count)):
        for k in range(users):
            for r in range(users, users + eavesdroppers):
                sinr = greatest_sinr(h[i, r], radius[i, r], decision.w[i, k], rows[i - first], unwanted)
                found.leakage[i, k, r - users] = bits_of(sinr)


@jit
def _find_rate(found: Metrics, decision: Decision, first: int, k: int, interference: np.ndarray) -> None:
    rows, (h, radius), unwanted = _by_instance(interference), decision.balls, np.empty(0, np.complex128)
    for i in range(first, min(first + LANES, len(h))):
        found.rates[i, k] = bits_of(least_sinr(h[i, k], radius[i, k], decision.w[i, k], rows[i - first], unwanted))


@jit
def _harvested_powers(G: np.ndarray, theta: np.ndarray, first: int, rows: np.ndarray) -> np.ndarray:
    """The power that each row brings to the harvesting elements."""
    channel, powers = lane_empty(G.shape[2:], np.complex128), lane_zeros(rows.shape[:1], np.float64)
    for n in range(G.shape[1]):
        harvests = abs2(gather(theta, first, (n,))) == 0
        if any_lane(harvests):
            for m in range(len(channel)):
                channel[m] = gather(G, first, (n, m)).conjugate()
            for f in range(len(rows)):
                powers[f] += where(harvests, abs2(dot(channel, rows[f])), 0)
    return powers


@jit
def _find_powers(found: Metrics, links: Links, theta: np.ndarray, first: int, rows: np.ndarray) -> None:
    """`rows` are those of everything that is sent."""
    values, powers, sent = np.empty((LANES, len(rows))), np.empty((LANES, len(rows))), 0.0
    scatter(powers, 0, (), _harvested_powers(links.G, theta, first, rows))
    for f in range(len(rows)):
        value = norm2(rows[f])
        scatter(values, 0, (f,), value)
        sent += value
    scatter(found.power_margin_w, first, (), -sent)
    for i in range(first, min(first + LANES, len(theta))):
        found.received_w[i] = least_power(values[i - first], powers[i - first], links.G_radius[i])[0]
        for n in range(theta.shape[1]):
            found.reflecting[i] += abs2(theta[i, n]) > 0


@jit
def find_worst_cases(found: Metrics, links: Links, decision: Decision) -> None:
    """Write the metrics that `complete` starts from."""
    count, users = found.rates.shape
    for first in range(0, count, LANES):
        w, jamming = gather(decision.w, first, ()), gather(decision.noise, first, ())
        orthogonalise(jamming)
        _find_leakage(found, decision, first, jamming)
        interference = jamming
        for k in range(users):
            interference = covariance_rows(w, jamming, k)
            _find_rate(found, decision, first, k, interference)
        # The last user's interference lacks only that user's beam, and is orthogonal already.
        _find_powers(found, links, decision.theta, first, covariance_rows(w[users - 1 :], interference, -1))
