"""A sketch of the rate that a surface allows: a closed form for good beams, at a tiny share of their search's cost.

The beams are equal in power, null the other users, and null each eavesdropper to some depth. The noise fills the
space that no user hears, and takes as much of the budget as C5 needs. So an eavesdropper close to the users' span is
dear, and the sketch has a slope towards clearing it even where the exact rate has none. Each worst case is replaced by
its leading term, and everything follows from the Gram matrix of the channels.

The sketch only proposes surfaces. It runs for eight at once, in lanes, and in single precision.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, abs2, dot, jit_borrowing, pivot, where
from irs_env._system import error_radius

USER_DAMPING = 1e-5  # of a channel's power; it keeps the Gram matrix invertible in single precision
# One error cannot both raise a leak and lower the jamming in full. These shares of it were fitted to exact values.
_LEAKED_ERROR, _UNJAMMED_ERROR = 0.95, 0.6
_OVERLAP_GRAIN = 0.2  # An element moves the users' overlaps by less than it moves a leak.
_LEAST_SINR = 0.05  # In place of the rate's 1, under which it would be flat.
_STIFFNESS = 10.0  # of C3's penalty
# The last two knobs: the noise's extra power along the harvest direction, against its power along any other; and the
# least power of all the noise, against one beam's.
FOCUS, LEAST_NOISE = -2, -1


class Sketch(NamedTuple):
    """One choice of users on one instance. Each receiver has a unit of its own, in which its channel is about 1."""

    direct: np.ndarray  # (R + 1, M); the last row is the direction that the surface harvests most from
    paths: np.ndarray  # (N, R, M)
    errors: np.ndarray  # (TERMS, R)
    noise: np.ndarray  # (R,)
    weights: np.ndarray  # (K,)
    max_sinr: np.ndarray  # (K, J)
    noise_rank: int
    harvests: np.ndarray  # (N, 2): what an element receives from that direction, and from any other
    harvest_radius: float
    grain: np.ndarray  # (R,), the power of one element's path
    # Leaks and overlaps have kinks at zero, whose barriers would freeze a surface. This many grains round them off.
    smoothing: float


class Guess(NamedTuple):
    """What the sketch needs of a surface and its beams."""

    h: np.ndarray  # (R + 1, M)
    knobs: np.ndarray  # (J + 2,): each eavesdropper's damping, 0 for a full null; then `FOCUS` and `LEAST_NOISE`
    reflecting: Lanes
    squared_norm: Lanes  # ‖θ‖²
    along: Lanes  # the sums of `harvests` over the harvesting elements
    across: Lanes
    needed: Lanes  # the amplitude that C3 needs at the harvester


class Work(NamedTuple):
    gram: np.ndarray  # (R + 1, R + 1), its lower triangle
    column: np.ndarray  # (R + 1,)
    damping: np.ndarray  # (R,)
    outside: np.ndarray  # (R + 1,): outside the users' span, the share of a beam's power or another channel's power
    gains: np.ndarray  # (K,): |hᴴw|² of unit beams
    jamming: np.ndarray  # (J,): what each eavesdropper hears of noise whose top eigenvalue is 1
    overlaps: np.ndarray  # (K,): a beam's Σ cos² with the others


@jit_borrowing
def _log(x: Lanes) -> Lanes:
    """Within 0.1% up to 10⁴, and rising for ever. The library's logarithm would take the lanes one by one."""
    root = math.sqrt(math.sqrt(math.sqrt(x)))
    z = (root - 1) / (root + 1)
    square = z * z
    return 16 * z * (1 + square * (1 / 3 + square * (1 / 5 + square / 7)))


@jit_borrowing
def _find_beams(guess: Guess, work: Work) -> None:
    """The beams are the columns of H(HᴴH + damping)⁻¹. Fills `work` with what is known of them."""
    h, gram, users = guess.h, work.gram, len(work.gains)
    for r in range(len(h)):
        for s in range(r + 1):
            gram[r, s] = dot(h[r], h[s])
    for r in range(len(h) - 1):
        size = gram[r, r].real + 1e-9
        work.damping[r] = size * USER_DAMPING if r < users else size * guess.knobs[r - users]
    for k in range(users):
        gram[k, k] += work.damping[k]
    for k in range(users):
        pivot(gram, work.column, k)
    for r in range(len(h)):
        work.outside[r] = abs(gram[r, r].real)
    focus = guess.knobs[FOCUS]
    for r in range(users, len(h) - 1):
        focused = min(abs2(gram[len(h) - 1, r]) / (work.outside[len(h) - 1] + 1e-9), work.outside[r])
        work.jamming[r - users] = (work.outside[r] + focus * focused) / (1 + focus)
    for r in range(users, len(h) - 1):
        gram[r, r] += work.damping[r]
        pivot(gram, work.column, r)
    for k in range(users):
        work.overlaps[k] = 0.0
        for other in range(k, -1, -1):
            product = gram[k, other]
            for r in range(users, len(h) - 1):
                product += gram[r, k].conjugate() * gram[r, other] * work.damping[r]
            if other == k:
                work.gains[k] = 1 / max(-product.real, work.outside[k])
                work.outside[k] = 1 - work.outside[k] * work.gains[k]
            else:
                overlap = abs2(product) * work.gains[k] * work.gains[other]
                work.overlaps[k] += overlap
                work.overlaps[other] += overlap


@jit_borrowing
def _beam_power(sketch: Sketch, guess: Guess, work: Work, peak: Lanes) -> Lanes:
    """The most that C5 allows each beam, if the rest of the budget is noise."""
    users, eavesdroppers = sketch.max_sinr.shape
    power = 1 / (users + guess.knobs[LEAST_NOISE])
    for j in range(eavesdroppers):
        r = users + j
        radius = error_radius(sketch.errors[:, r], guess.squared_norm)
        # About the jamming's amplitude less the error's, but never 0.
        clear = work.jamming[j] / (math.sqrt(work.jamming[j]) + _UNJAMMED_ERROR * radius + 1e-9)
        jamming = clear * clear * peak
        for k in range(users):
            nominal = abs2(work.gram[r, k] * work.damping[r]) * work.gains[k] + sketch.smoothing * sketch.grain[r]
            leak, limit = math.sqrt(nominal) + _LEAKED_ERROR * radius, sketch.max_sinr[k, j]
            power = min(power, limit * (sketch.noise[r] + jamming) / (leak * leak + limit * users * jamming))
    return power


@jit_borrowing
def _shortfall(sketch: Sketch, guess: Guess, work: Work, power: Lanes, noise: Lanes) -> Lanes:
    """About the share of the harvester's input that C3 lacks."""
    last, users = len(guess.h) - 1, len(work.gains)
    along = noise * work.outside[last]
    for k in range(users):
        along += power * work.gains[k] * abs2(work.gram[last, k])
    across = max((1.0 if sketch.noise_rank else users * power) - along, 0.0)
    amplitude = math.sqrt(abs(guess.along * along + guess.across * across))
    lacking = guess.needed + sketch.harvest_radius * math.sqrt(max(power, noise)) - amplitude
    return where(guess.needed > 0, 2 * max(lacking, 0.0) / (amplitude + 0.1 * guess.needed), 0.0)


@jit_borrowing
def sketched(sketch: Sketch, guess: Guess, work: Work) -> tuple[Lanes, Lanes]:
    """About the weighted sum-rate in nats, less a penalty for C3; and each beam's share of the budget."""
    _find_beams(guess, work)
    users, focus = len(work.gains), guess.knobs[FOCUS]
    peak = min(sketch.noise_rank, 1) * (1 + focus) / (sketch.noise_rank + focus)  # top eigenvalue over power
    power = _beam_power(sketch, guess, work, peak)
    noise = max(1 - users * power, 0.0) * peak
    shortfall = _shortfall(sketch, guess, work, power, noise)
    overlaps = outside = value = 0 * power
    for k in range(users):
        overlaps += work.overlaps[k] / 2 + _OVERLAP_GRAIN * sketch.smoothing * sketch.grain[k] / work.gains[k]
        outside += work.outside[k]
    for k in range(users):
        # The worst error lies along the top eigenvector of the other beams and the noise.
        beams = power * min(users - 1, 1) * (1 + math.sqrt(abs(overlaps - work.overlaps[k])))
        shared = abs(outside - work.outside[k]) / max(users - 1, 1)
        top = (beams + noise + math.sqrt((beams - noise) * (beams - noise) + 4 * shared * beams * noise)) / 2
        radius, gain = error_radius(sketch.errors[:, k], guess.squared_norm), work.gains[k]
        sinr = power * gain * gain / ((gain + radius * radius) * (sketch.noise[k] + radius * radius * top))
        value += sketch.weights[k] * (_log(_LEAST_SINR + sinr) - shortfall * (1 + _STIFFNESS * shortfall))
    return value, power
