"""The augmented Lagrangian of the exact problem, with its gradient.

An element may reflect to any extent in [0, 1], and harvests the rest; at 0 and 1 the model is exact.
Constraints are ordered: power, energy, then leakage for each user and eavesdropper.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import abs2, add, assign, dot, jit, jit_borrowing, norm2
from irs_env._exact import covariance_rows, greatest_sinr, harvest_gradient, least_sinr, sinr_gradient, worst_harvest
from irs_env._system import consumed_w, error_radius, harvest_slope, harvested_w, radius_slope
from oracle._instance import System

# The search aims this far inside C3, since a shortfall is dearer to repair than the other two, and scaling a beam
# into C5 takes a little of the harvest.
_ENERGY_MARGIN = 6e-5


class SurfaceTerms(NamedTuple):
    """All that the merit needs of a surface."""

    h: np.ndarray  # (R, M), the channels under it
    reflecting: float  # the sum of its modes
    squared_norm: float  # ‖θ‖², with each element counted by its mode
    harvesters: np.ndarray  # (M, any): rows of G as columns, or others with the same Gram matrix
    shares: np.ndarray  # how much of each harvests


class Lagrangian(NamedTuple):
    multipliers: np.ndarray
    stiffness: float
    values: np.ndarray  # receives the constraints' values, which are at most 0 where met


class Gradient(NamedTuple):
    rows: np.ndarray
    h: np.ndarray
    reflecting: np.ndarray  # (1,)
    squared_norm: np.ndarray  # (1,)
    shares: np.ndarray


@jit_borrowing
def _charge(prices: Lagrangian, index: int, value: float) -> tuple[float, float]:
    """Record a constraint's value, and return its term and that term's slope."""
    prices.values[index], multiplier = value, prices.multipliers[index]
    slope = max(multiplier + prices.stiffness * value, 0.0)
    return (slope * slope - multiplier * multiplier) / (2 * prices.stiffness), slope


@jit
def _energy(
    system: System,
    rows: np.ndarray,
    eigenrows: np.ndarray,
    surface: SurfaceTerms,
    prices: Lagrangian,
    gradient: Gradient,
) -> float:
    """C3's term."""
    harvest, harvester = worst_harvest(surface.harvesters, surface.shares, system.G_radius, eigenrows), system.harvester
    unit = harvester.element_w * max(len(system.G) / 4, 1)
    lacking = consumed_w(harvester, surface.reflecting) - harvested_w(harvester, harvest.received_w)
    term, slope = _charge(prices, 1, lacking / unit + _ENERGY_MARGIN)
    if slope > 0:
        gradient.reflecting[0] += slope * harvester.element_w / unit
        weight = -slope / unit * harvest_slope(harvester, harvest.received_w)
        harvest_gradient(harvest, rows, weight, gradient.rows, gradient.shares)
    return term


@jit_borrowing
def _greatest_sinr_bound(h: np.ndarray, radius: float, w: np.ndarray, jamming: np.ndarray) -> float:
    """A quick bound on `greatest_sinr`: the whole error raises the signal, and lowers the jamming too."""
    heard = strongest = 0.0
    for f in range(len(jamming)):
        heard, strongest = heard + abs2(dot(h, jamming[f])), max(strongest, norm2(jamming[f]))
    signal = math.sqrt(abs2(dot(h, w))) + radius * math.sqrt(norm2(w))
    noise = max(math.sqrt(heard) - radius * math.sqrt(strongest), 0.0)
    return signal * signal / (1 + noise * noise)


@jit_borrowing
def _excess(sinr: float, limit: float) -> float:
    """C5's value."""
    return math.log((sinr + limit / 4) / (1.25 * limit))


@jit
def _leakage(
    system: System, rows: np.ndarray, jamming: np.ndarray, surface: SurfaceTerms, prices: Lagrangian, gradient: Gradient
) -> float:
    """C5's terms."""
    (users, eavesdroppers), total = system.max_sinr.shape, 0.0
    x, d_x = np.empty(rows.shape[1], np.complex128), np.empty(rows.shape[1], np.complex128)
    for k in range(users):
        for j in range(eavesdroppers):
            r, index, limit = users + j, 2 + k * eavesdroppers + j, system.max_sinr[k, j]
            h, radius = surface.h[r], error_radius(system.errors[:, r], surface.squared_norm)
            term, slope = _charge(prices, index, _excess(_greatest_sinr_bound(h, radius, rows[k], jamming), limit))
            if slope > 0:  # Otherwise the term is flat, and the exact value would change nothing.
                sinr = greatest_sinr(h, radius, rows[k], jamming, x)
                term, slope = _charge(prices, index, _excess(sinr, limit))
                if slope > 0:
                    widening = sinr_gradient(x, rows, k, users, slope / (sinr + limit / 4), gradient.rows, d_x)
                    add(gradient.h[r], 1.0, d_x)
                    gradient.squared_norm[0] += widening * radius_slope(system.errors[:, r], surface.squared_norm)
            total += term
    return total


@jit
def merit(system: System, rows: np.ndarray, surface: SurfaceTerms, prices: Lagrangian) -> tuple[float, Gradient]:
    """−Σ weight · ln(1 + SINR) plus the constraints' terms. `rows` holds the beams, then the noise beams."""
    users = len(system.weights)
    d_rows, d_h = np.empty(rows.shape, np.complex128), np.zeros(surface.h.shape, np.complex128)
    gradient = Gradient(d_rows, d_h, np.zeros(1), np.zeros(1), np.zeros(len(surface.shares)))
    x, d_x = np.empty(rows.shape[1], np.complex128), np.empty(rows.shape[1], np.complex128)

    power = norm2(rows.ravel())
    total, slope = _charge(prices, 0, math.log(power))
    assign(d_rows.ravel(), 2 * slope / power, rows.ravel())

    jamming = others = covariance_rows(rows[:0], rows[users:], -1)
    for k in range(users):
        others = covariance_rows(rows[:users], jamming, k)
        sinr = least_sinr(surface.h[k], error_radius(system.errors[:, k], surface.squared_norm), rows[k], others, x)
        if sinr > 0:
            total -= system.weights[k] * math.log1p(sinr)
            widening = sinr_gradient(x, rows, k, 0, -system.weights[k] / (1 + sinr), d_rows, d_x)
            add(d_h[k], 1.0, d_x)
            gradient.squared_norm[0] += widening * radius_slope(system.errors[:, k], surface.squared_norm)
    total += _leakage(system, rows, jamming, surface, prices, gradient)

    prices.values[1] = -1.0
    if system.self_powered and surface.reflecting:
        total += _energy(system, rows, covariance_rows(rows[users - 1 : users], others, -1), surface, prices, gradient)
    return total, gradient
