"""The plain upper bound on the sum-rate of every feasible design, which solvers use. docs/bounds.md derives it.

The budget and the receivers' noise are 1. The evaluator's tolerances are granted to the design.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._exact import TOLERANCE
from irs_env._system import error_radius, leakage_limits, user_weights
from oracle._instance.problem import Problem
from oracle._instance.surfaces import BUDGET, powered_surfaces, reflected

_GAP = 2e-3  # of the bound; the search for the worst powers stops here
_MOST_BOXES = 200_000  # limits the memory; a bound that is cut short is still valid
_SAMPLED_COUNTS = np.array([0, 0.4, 1])


class Families(NamedTuple):
    """Families of surfaces: bounds on each receiver's ‖h‖, and its exact radius. Both are (families, R)."""

    reach: np.ndarray
    radius: np.ndarray
    # The users share one surface: Σ_k ‖h_k‖²/reach_k² is at most this. (families,)
    shared: np.ndarray | None = None


def least_sinr_bound(power: np.ndarray, rival: np.ndarray, reach: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """A bound on the least SINR of a beam of this `power`, beside interference with an eigenvalue `rival`.

    The error spends a of its radius against the beam and the rest along that eigenvector.
    """
    # a solves H·rival·a² − (H² + ε²)·rival·a + H(1 + rival·ε²) = 0, or is ε. Any a in [0, ε] is valid.
    with np.errstate(divide="ignore", invalid="ignore"):
        half, product = (reach**2 + radius**2) / (2 * reach), 1 / rival + radius**2
        against = np.fmin(product / (half + np.sqrt(half**2 - product)), radius)
    left = (reach - against) ** 2 + (radius**2 - against**2)
    return np.where(reach > radius, power * left / (1 + rival * (radius**2 - against**2)), 0.0)


def _water_filled(weights: np.ndarray, base: np.ndarray, slope: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """A bound on Σ weight · log2(base + slope · x) over x in [0, 1] with Σ x ≤ shared. Any price is valid."""
    low, high, offset = np.full(len(base), -12.0), np.full(len(base), 12.0), base / np.maximum(slope, 1e-300)
    for _ in range(12):
        middle = (low + high) / 2
        price = np.exp(middle) * weights.max()
        x = (weights / np.maximum(price[:, None], 1e-300) - offset).clip(0, 1)
        spare = shared - x.sum(axis=1)
        low, high = np.where(spare < 0, middle, low), np.where(spare < 0, high, middle)
    return (np.log(base + slope * x) @ weights + price * spare) / math.log(2)


def _rates(
    balls: Families, weights: np.ndarray, limits: np.ndarray, family: np.ndarray, lead: np.ndarray, box: np.ndarray
) -> np.ndarray:
    """Bounds for boxes (count, 2, 2) that hold the powers of the strongest beam, user `lead`'s, and the next."""
    users = len(weights)
    (low, high), (next_low, next_high) = box.transpose(1, 2, 0)
    reach, radius = balls.reach[family], balls.radius[family]
    # C5 needs noise, or an error that turns an eavesdropper towards the beam would leak.
    square = radius[:, users:] ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        noise = np.fmax((square * low[:, None] / limits[lead] - 1) / (reach[:, users:] ** 2 + square), 0)
    noise = noise.max(axis=1, initial=0)
    leads = np.arange(users) == lead[:, None]
    rest = np.minimum(np.minimum(next_high, high), np.maximum(BUDGET - low - noise, 0))
    power = np.where(leads, np.minimum(high, np.maximum(BUDGET - next_low - noise, 0))[:, None], rest[:, None])
    rival = np.maximum(np.where(leads, next_low[:, None], low[:, None]), noise[:, None])
    rates = np.log2(1 + least_sinr_bound(power, rival, reach[:, :users], radius[:, :users])) @ weights
    if balls.shared is not None:
        gain = power / (1 + rival * radius[:, :users] ** 2)
        base, slope = 1 + gain * radius[:, :users] ** 2, gain * reach[:, :users] ** 2
        rates = np.minimum(rates, _water_filled(weights, base, slope, balls.shared[family]))
    return np.where((next_low <= high) & (low + next_low + noise <= BUDGET), rates, 0.0)


def bound_for(problem: Problem, balls: Families, enough: float | None = None, *, hasty: bool = False) -> np.ndarray:
    """A bound for each family, by branch and bound over the two strongest beams' powers.

    No bound is refined below `enough`, which is by default the largest family's. If `hasty`, none is refined at all
    once some family is sure to stay above it.
    """
    weights, limits = user_weights(problem.scenario), 2 ** (leakage_limits(problem.scenario) + TOLERANCE) - 1
    family, lead = np.indices((len(balls.reach), len(weights))).reshape(2, -1)
    box = np.tile([[0, BUDGET], [0, BUDGET * (len(weights) > 1)]], (len(family), 1, 1))
    bounds, reached = np.zeros((2, len(balls.reach)))
    for depth in range(61):
        upper = _rates(balls, weights, limits, family, lead, box)
        np.maximum.at(reached, family, _rates(balls, weights, limits, family, lead, box[..., [0, 0]]))
        target = np.maximum(reached[family] * (1 + _GAP), reached.max() * (1 + _GAP) if enough is None else enough)
        still = (upper > target + 1e-9) & (depth < 60) & (len(box) * len(weights) < _MOST_BOXES)
        still &= not (hasty and reached.max() > (enough or 0))
        np.maximum.at(bounds, family[~still], upper[~still])
        if not still.any():
            break
        family, lead, box = (array[still].repeat(2, axis=0) for array in (family, lead, box))
        low, high = box[::2, depth % 2].T
        middle = np.where(low > 0, np.sqrt(low * high), high / 16)  # Powers matter by their ratios.
        box[::2, depth % 2, 1] = box[1::2, depth % 2, 0] = middle
    return bounds


def _balls_by_count(problem: Problem, shares: np.ndarray | None = None) -> Families:
    """For each family of surfaces that could be powered, or for those at these `shares` of the greatest ‖θ‖²."""
    system = problem.system(np.arange(problem.scenario.users))
    surfaces = powered_surfaces(problem, system)
    if shares is not None:
        surfaces = surfaces.take(np.unique(np.searchsorted(surfaces.high, surfaces.high[-1] * shares)))
    reach = np.linalg.norm(system.direct, axis=1) + np.array([reflected(rows, surfaces) for rows in system.cascade]).T
    radius = error_radius(system.errors, surfaces.low[:, None])
    users, shared = len(system.weights), None
    if users > 2 and len(system.G):
        scale = 1 / np.maximum(reach[-1, :users], 1e-100)
        stacked = np.concatenate(system.cascade[:users] * scale[:, None, None], axis=1)
        together = np.linalg.norm(system.direct[:users] * scale[:, None]) + reflected(stacked, surfaces)
        shared = (together / np.maximum((reach[:, :users] * scale).min(axis=1), 1e-100)) ** 2
    return Families(reach, radius, shared)


def upper_bound_of(problem: Problem) -> float:
    return math.nextafter(float(bound_for(problem, _balls_by_count(problem)).max()) * (1 + 1e-9), math.inf)


def may_exceed(problem: Problem, rate: float) -> bool:
    """Whether the upper bound, taken at a few counts only, is above `rate`. It is quick, and proves nothing."""
    return bool(bound_for(problem, _balls_by_count(problem, _SAMPLED_COUNTS), rate, hasty=True).max() > rate + 1e-9)
