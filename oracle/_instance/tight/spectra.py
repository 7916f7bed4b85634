"""Bounds on the unweighted sum-rate, in nats, over boxes of designs.

Step 9. Three numbers. Let t be the largest eigenvalue of ΣW_k + Z, and m_k that of user k's interference. The *lead*
has the strongest beam, of power P, and μ is the least m_k. Then P ≤ t ≤ P + μ ≤ 1. The other beams' powers, λ and, by
interlacing, all other eigenvalues are at most μ. The other users have m_k ≥ P. Branch and bound over t, P and μ, under
step 4, gives the greatest sum that steps 3, 10 and 11 allow.

Step 10. Decoding together. Put user k's error along m_k's eigenvector, and average over its phase. With a_k = 1 + ε²m_k
and b_k = 1 + ε²t, its 1 + SINR is at most b_k/a_k times what it would be with no error and noise b_k.
- Users who decode together earn no less, so the latter's product is at most det(I + B⁻¹HWWᴴHᴴ). The product of that
  matrix term's j largest eigenvalues is at most E_j, which is D_j times the like products for B⁻¹ and WWᴴ. Step 9 and
  Hadamard's inequality bound the last. By Weyl's inequality the determinant is at most Π(1 + E_j/E_{j−1}).
- If beam k holds the share s_k of t, then a_k/b_k ≥ max(r, 1 − s_k) ≥ r^(s_k/(1 − r)) with r = μ/t. Since Σs_k ≤ 1, Π
  b_k/a_k ≤ r^(−1/(1 − r)).

Step 11. The lead's areas. By the same error, the lead's SINR is at most ε²P/a + x, where x = P‖h‖²/(a + I) and I is its
interference at h. Let Y be Z or another beam's W_k, and h′ any channel. Split h′ along and across h. Cauchy–Schwarz
then gives `x·h′ᴴYh′ ≤ P(‖h′‖² + μV/a)`, where V is the determinant of the two channels' Gram matrix.
- Step 4's average needs hₑᴴZhₑ ≥ εₑ²(P/γ − μ) − 1, which caps x. The eavesdroppers share the surface, so step 8 bounds
  a weighted sum of their V.
- For another user, V ≤ D₂. That caps the product of the two users' SINRs without their error terms, and so the terms of
  Π(1 + SINR) that hold both.

A box (3, 2) holds the least and the greatest of three numbers: t, P/t and μ/t.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle._instance.bound import least_sinr_bound
from oracle._instance.surfaces import BUDGET
from oracle._instance.tight.geometry import Geometry


class Powers(NamedTuple):
    """The ranges of a box, in columns, once each design is scaled up to the greatest t. That lowers no user's rate."""

    top: np.ndarray  # t
    lead_low: np.ndarray  # P
    lead: np.ndarray
    rival_low: np.ndarray  # μ
    rival: np.ndarray
    raised: np.ndarray  # the most by which a design was scaled up

    @property
    def other(self) -> np.ndarray:
        """The most power in a beam that is not the lead's."""
        return np.minimum(self.lead, self.rival)

    @property
    def other_rival(self) -> np.ndarray:
        """The least interference eigenvalue for a user who is not the lead."""
        return np.maximum(self.lead_low, self.rival_low)


def narrowed(known: Geometry, box: np.ndarray) -> np.ndarray:
    """What P ≤ t ≤ P + μ ≤ 1 and secrecy leave of boxes (count, 3, 2). If nothing, some range is reversed."""
    (top_low, top), (lead_low, lead), (rival_low, rival) = box.transpose(1, 2, 0)
    lead_low = np.maximum(lead_low, 1 - rival)
    noise = (known.exposure * lead_low[:, None] - 1 / top_low[:, None]) / known.hearing
    rival_low = np.maximum(np.maximum(rival_low, 1 - lead), noise.max(axis=1, initial=0))
    top = np.minimum(top, BUDGET / np.maximum(lead_low + rival_low, 1))
    lead = np.minimum(lead, BUDGET / top_low - rival_low)
    rival = np.minimum(rival, BUDGET / top_low - lead_low)
    return np.array([[top_low, top], [lead_low, lead], [rival_low, rival]]).transpose(2, 0, 1)


def powers_of(box: np.ndarray) -> Powers:
    (top_low, top), (lead_low, lead), (rival_low, rival) = box.transpose(1, 2, 0)[..., None]
    return Powers(top, top * lead_low, top * lead, top * rival_low, top * rival, top / top_low)


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 1e-300))


def _others(values: np.ndarray) -> np.ndarray:
    """For each lead, the sum over the other users. Subtracting the lead's own from the whole would cancel."""
    return values @ (1 - np.eye(values.shape[1]))


def log_beam_volumes(powers: Powers, users: int, most: int) -> np.ndarray:
    """Bounds on the logarithms of the products of the 1 to `most` largest eigenvalues of Σ w wᴴ."""
    sizes = np.arange(1, most + 1)
    choices = np.array([math.comb(users - 1, size) for size in range(most + 1)], float)
    by_minors = _log(choices[1:] * powers.other + choices[:-1] * powers.lead) + (sizes - 1) * _log(powers.other)
    by_interlacing = _log(powers.top) + (sizes - 1) * _log(powers.rival)
    total = np.minimum(powers.lead + (users - 1) * powers.other, BUDGET * powers.raised)
    return np.minimum(np.minimum(by_minors, by_interlacing), sizes * _log(total / sizes))


def raising_cost(radius: np.ndarray, powers: Powers) -> np.ndarray:
    """For each lead, a bound on Σ log((1 + ε²t)/(1 + ε²m)) over the users, whose interference eigenvalues are m."""
    raised = np.log1p(radius**2 * powers.top)
    as_lead = raised - np.log1p(radius**2 * powers.rival_low)
    as_other = raised - np.log1p(radius**2 * powers.other_rival)
    share = np.minimum(powers.rival_low / powers.top, 1 - 1e-6)
    shared = np.where(share > 0, -_log(share) / (1 - share), np.inf)
    return np.minimum(as_lead + _others(as_other), shared)


def by_volume(known: Geometry, powers: Powers) -> np.ndarray:
    """(count, K), for each lead: the users' noise is raised to 1 + ε²t, and they decode together."""
    users = known.reach.shape[1]
    most = known.log_volumes.shape[1]
    gains = np.sort(np.log(known.units**2 / (1 + known.radius**2 * powers.top)), axis=1)[:, ::-1]
    products = known.log_volumes + gains[:, :most].cumsum(axis=1) + log_beam_volumes(powers, users, most)
    together = np.logaddexp(0, np.diff(products, axis=1, prepend=0)).sum(axis=1, keepdims=True)
    return together + raising_cost(known.radius, powers)


def _per_area(known: Geometry, powers: Powers) -> np.ndarray:
    """μ/(1 + ε²μ): what another receiver can hear of the lead's interference, for each unit of their area."""
    return powers.rival / (1 + known.radius**2 * powers.rival)


def secret_sinr(known: Geometry, powers: Powers) -> np.ndarray:
    """(count, K): the most nominal SINR that each lead can have while the eavesdroppers hear enough noise."""
    exposure, spread, count, heard, area = known.pooled.transpose(1, 0, 2)
    needed = exposure * powers.lead_low - spread * powers.rival - count * powers.raised
    given = powers.lead_low * (heard + area * _per_area(known, powers))
    return np.divide(given, needed, out=np.full(area.shape, np.inf), where=needed > 0)


def by_areas(known: Geometry, powers: Powers) -> np.ndarray:
    """(count, K), for each lead: it is held back by its areas with the eavesdroppers and with each other user."""
    squares = known.radius**2
    reaches = known.reach**2
    others = _others(np.log1p(least_sinr_bound(powers.other, powers.other_rival, known.reach, known.radius)))
    lead = least_sinr_bound(powers.lead, powers.rival_low, known.reach, known.radius)
    # A SINR is at most its nominal part, plus what strays in through the error.
    gain = powers.lead / (1 + squares * powers.rival_low)
    stray = gain * squares
    nominal = np.minimum(gain * reaches, secret_sinr(known, powers))
    apart = np.log1p(np.minimum(lead, stray + nominal)) + others
    if known.log_volumes.shape[1] < 2:
        return apart

    other_gain = powers.other / (1 + squares * powers.other_rival)
    whole = 1 + other_gain * (squares + reaches)
    parts = powers.lead / (1 + squares * powers.lead) / whole
    areas = np.exp(known.log_volumes[:, 1:2]) * known.units**2 * _others(parts * known.units**2)
    crossed = _others(parts * reaches) + areas * _per_area(known, powers)
    terms = (
        np.log1p(stray) + others,
        _log(nominal) + _others(np.log1p(other_gain * squares)),
        _log(crossed) + _others(np.log(whole)),
    )
    return np.minimum(apart, np.logaddexp.reduce(terms))


def greatest_rates(known: Geometry, box: np.ndarray) -> np.ndarray:
    """A bound for each box, which is not empty."""
    powers = powers_of(box)
    return np.minimum(by_volume(known, powers), by_areas(known, powers)).max(axis=1)
