"""The joint rule: from a surface and a few levels to beams, and one noise covariance for all eavesdroppers.

docs/environment.md states it. Every step works on a group of instances in lanes, so its shapes have no instance axis.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._beams.aiming import aim
from irs_env._beams.harvesting import energy_direction, harvesting_gram
from irs_env._beams.levels import wishes_of
from irs_env._beams.limits import Limits
from irs_env._beams.powers import keep_secret, least_harvest, settle_noise
from irs_env._beams.pricing import FIRST_EIGENVALUE, FIRST_NOISE, first_prices, price_users, reprice
from irs_env._beams.records import TINY, Draft, Prices, Task, empty_draft, empty_prices
from irs_env._compiled import (
    LANES,
    Lanes,
    add,
    any_lane,
    assign,
    dot,
    gather,
    in_lanes,
    jit,
    jit_borrowing,
    lane_zeros,
    norm2,
    normalise,
    scatter,
    where,
)
from irs_env._system import Balls, Links

_ROUNDS = 6  # Twice as many add under 1% on validation draws.
_SHORTFALL_NATS = 3.5  # What a set of users is marked down for lacking all of C3's harvest; the rounds recover some.
_NEAR = 0.85  # of C3's harvest; from further off, more rounds seldom get there with a rate worth having
_UNPOWERED = 1e6  # puts every design that may break C3 below every one that cannot


class Joint(NamedTuple):
    """The joint rule's designs for I instances, each as rows (I, K + J + 1, M): beams, noise, and the energy beam."""

    rows: np.ndarray  # within C1 and C5, and within C3 if the rule found a way
    unpowered_rows: np.ndarray  # the best that it found if C3 is ignored
    energy_cost_nats: np.ndarray  # (I,), how much more those would earn; vast where `rows` may break C3


class _Best(NamedTuple):
    """The best design of the rounds so far under C3, and the best regardless of it."""

    rows: np.ndarray  # (2, F, M), with their powers
    merits: np.ndarray  # (2,)


class _Work(NamedTuple):
    draft: Draft
    prices: Prices
    best: _Best
    vectors: np.ndarray  # (R + 2, M), to work in
    numbers: np.ndarray  # (2, F), likewise


@jit
def _task_of(links: Links, theta: np.ndarray, balls: Balls, levels: np.ndarray, limits: Limits, first: int) -> Task:
    h, radius, needed_w = gather(balls[0], first, ()), gather(balls[1], first, ()), gather(limits.needed_w, first, (0,))
    for r in range(len(h)):
        assign(h[r], math.sqrt(limits.power_w), h[r])
    assign(radius, math.sqrt(limits.power_w), radius)
    gram, direction = harvesting_gram(links.G, theta, first), lane_zeros(h.shape[1:], np.complex128)
    energy_direction(gram, direction)
    scale = where(needed_w > 0, limits.power_w / (needed_w + TINY), 0.0)
    for m in range(len(gram)):
        assign(gram[m], scale, gram[m])
    G_radius = math.sqrt(scale) * gather(links.G_radius, first, ())
    wishes = wishes_of(gather(levels, first, ()), gather(limits.weights, first, ()), limits.max_sinr.shape[1])
    return Task(h, radius, limits.max_sinr, gram, G_radius, needed_w > 0, direction, wishes)


@jit_borrowing
def _keep(best: _Best, place: int, draft: Draft, merit: Lanes) -> None:
    better = merit > best.merits[place]
    if any_lane(better):
        best.merits[place] = max(best.merits[place], merit)
        for f in range(len(draft.rows)):
            amplitude = math.sqrt(draft.sent[f])
            for m in range(draft.rows.shape[1]):
                best.rows[place, f, m] = where(better, amplitude * draft.rows[f, m], best.rows[place, f, m])


@jit_borrowing
def _play(task: Task, work: _Work, served: np.ndarray, rounds: int, further: int) -> Lanes:
    """Run the rounds for these users, and keep their best designs. Returns the last one's promise, in nats.

    An instance takes up to `further` more while it has no design that meets C3, and is near one.
    """
    draft, prices = work.draft, work.prices
    totals, promise = first_prices(task, draft, prices, served), 0.0
    noise, barred = in_lanes(FIRST_NOISE if len(draft.shape) else 0.0), in_lanes(0.0)
    for turn in range(rounds + further):
        aim(task, draft, prices, totals, work.vectors)
        noise = settle_noise(task, draft, prices, noise)
        keep_secret(task, draft)
        harvest = least_harvest(task, draft, work.vectors[0])
        rate = price_users(task, draft, prices, work.numbers)
        promise = rate - _SHORTFALL_NATS * max(1 - harvest, 0.0)
        _keep(work.best, 0, draft, where(harvest >= 1, rate, promise - _UNPOWERED) - barred)
        _keep(work.best, 1, draft, rate - barred)
        if turn >= rounds - 1:
            barred = where((work.best.merits[0] < -_UNPOWERED / 2) & (harvest > _NEAR), barred, math.inf)
            if turn == rounds + further - 1 or not any_lane(barred == 0):
                break
        totals = reprice(task, draft, prices, totals, harvest)
    return promise


@jit_borrowing
def _serve_next(task: Task, served: np.ndarray, rest: np.ndarray, chosen: np.ndarray) -> None:
    """Add the user who would earn most from `rest`, the channels' parts outside the served users' span."""
    best, place, weights = -math.inf, -1.0, task.wishes.weights
    for k in range(len(served)):
        sinr = norm2(rest[k]) / (1 + FIRST_EIGENVALUE * task.radius[k] * task.radius[k])
        merit = weights[k] * math.log(10) * math.log10(1 + sinr) + task.wishes.bonus[k]
        better = (served[k] == 0) & (weights[k] > 0) & (merit > best)
        best, place = where(better, merit, best), where(better, k, place)
    assign(chosen, 0.0, rest[0])
    for k in range(len(served)):
        served[k] = where(place == k, 1.0, served[k])
        add(chosen, where(place == k, 1.0, 0.0), rest[k])
    normalise(chosen)
    for k in range(len(served)):
        add(rest[k], -dot(chosen, rest[k]), chosen)


@jit
def _choose_users(task: Task, work: _Work) -> np.ndarray:
    """1 for each user to serve. Users join one by one, and each of those sets gets a round to show its promise."""
    users, antennas = len(task.max_sinr), task.h.shape[1]
    served, chosen = lane_zeros((users,), np.float64), lane_zeros((users,), np.float64)
    rest, best = lane_zeros((users, antennas), np.complex128), -math.inf
    for k in range(users):
        assign(rest[k], 1.0, task.h[k])
    for _ in range(min(users, antennas)):
        _serve_next(task, served, rest, work.vectors[0])
        promise = _play(task, work, served, 1, 0)
        for k in range(users):
            chosen[k] = where(promise > best, served[k], chosen[k])
        best = max(best, promise)
    return chosen


@jit
def _design(
    links: Links, theta: np.ndarray, balls: Balls, levels: np.ndarray, limits: Limits, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """All that is sent, (I, 2, K + J + 1, M) in √W: the beams, the noise beams and the energy beam. And merits (I, 2).

    Both designs of an instance meet C1 and C5. The first is the best that meets C3, if one does, and the second the
    best regardless. A merit is the estimated weighted sum-rate in nats, and far below zero for a first that may not.
    """
    count, receivers, antennas = balls[0].shape
    users, eavesdroppers = limits.max_sinr.shape
    rows, merits = np.empty((count, 2, receivers + 1, antennas), np.complex128), np.empty((count, 2))
    for first in range(0, count, LANES):
        task = _task_of(links, theta, balls, levels, limits, first)
        best = _Best(lane_zeros(rows.shape[1:], np.complex128), lane_zeros((2,), np.float64))
        best.merits[0] = best.merits[1] = -math.inf
        vectors, numbers = lane_zeros((receivers + 2, antennas), np.complex128), lane_zeros(rows.shape[1:3], np.float64)
        draft, prices = empty_draft(users, eavesdroppers, antennas), empty_prices(users, eavesdroppers, antennas)
        work = _Work(draft, prices, best, vectors, numbers)
        _play(task, work, _choose_users(task, work), rounds, rounds)
        scatter(rows, first, (), best.rows)
        scatter(merits, first, (), best.merits)
    return rows * math.sqrt(limits.power_w), merits


def apply_joint(
    links: Links, theta: np.ndarray, balls: Balls, levels: np.ndarray, limits: Limits, rounds: int = _ROUNDS
) -> Joint:
    """The joint rule for surfaces `theta` (I, N), their `balls` from `effective`, and `levels` (I, K + 2J + 3)."""
    own = np.take_along_axis(limits.needed_w, np.count_nonzero(theta, axis=1, keepdims=True), 1)  # for each one's count
    rows, merits = _design(links, theta, balls, levels.clip(-1, 1), limits._replace(needed_w=own), rounds)
    return Joint(rows[:, 0], rows[:, 1], merits[:, 1] - merits[:, 0])
