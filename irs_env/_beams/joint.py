"""The joint rule: from a surface and a few levels to beams, and one noise covariance for all eavesdroppers.

docs/environment.md states it. Every step works on a group of instances in lanes, so its shapes have no instance axis.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._beams.aiming import aim
from irs_env._beams.harvesting import energy_direction, harvesting_gram
from irs_env._beams.powers import keep_secret, least_harvest, settle_noise
from irs_env._beams.pricing import FIRST_EIGENVALUE, FIRST_NOISE, first_prices, price_users, reprice
from irs_env._beams.records import TINY, Choices, Draft, Prices, Scene, empty_draft, empty_prices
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

ROUNDS = 6  # Twice as many add under 1% on validation draws.
_SHORTFALL_NATS = 3.5  # What a set of users is marked down for lacking all of C3's harvest; the rounds recover some.
_NEAR = 0.85  # of C3's harvest; from further off, more rounds seldom get there with a rate worth having
_UNPOWERED = 1e6  # puts every design that may break C3 below every one that cannot


class Task(NamedTuple):
    """I surfaces, and what their designs must meet."""

    theta: np.ndarray  # (I, N)
    h: np.ndarray  # (I, R, M), from `effective`
    radius: np.ndarray  # (I, R)
    G: np.ndarray  # (I, N, M)
    G_radius: np.ndarray  # (I,)
    needed_w: np.ndarray  # (I,), the RF input that C3 needs
    max_sinr: np.ndarray  # (K, J)
    power_w: float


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
def _scene(task: Task, choices: Choices, first: int) -> Scene:
    h, radius, needed_w = gather(task.h, first, ()), gather(task.radius, first, ()), gather(task.needed_w, first, ())
    for r in range(len(h)):
        assign(h[r], math.sqrt(task.power_w), h[r])
    assign(radius, math.sqrt(task.power_w), radius)
    gram, direction = harvesting_gram(task.G, task.theta, first), lane_zeros(h.shape[1:], np.complex128)
    chosen = Choices(
        gather(choices.weights, first, ()),
        gather(choices.bonus, first, ()),
        gather(choices.cover, first, ()),
        gather(choices.eavesdropper_depth, first, ()),
        gather(choices.user_depth, first, ()),
        gather(choices.knee, first, ()),
        gather(choices.energy, first, ()),
    )
    energy_direction(gram, direction)
    scale = where(needed_w > 0, task.power_w / (needed_w + TINY), 0.0)
    for m in range(len(gram)):
        assign(gram[m], scale, gram[m])
    G_radius = math.sqrt(scale) * gather(task.G_radius, first, ())
    return Scene(h, radius, task.max_sinr, gram, G_radius, needed_w > 0, direction, chosen)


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
def _play(scene: Scene, work: _Work, served: np.ndarray, rounds: int, further: int) -> Lanes:
    """Run the rounds for these users, and keep their best designs. Returns the last one's promise, in nats.

    An instance takes up to `further` more while it has no design that meets C3, and is near one.
    """
    draft, prices = work.draft, work.prices
    totals, promise = first_prices(scene, draft, prices, served), 0.0
    noise, barred = in_lanes(FIRST_NOISE if len(draft.shape) else 0.0), in_lanes(0.0)
    for turn in range(rounds + further):
        aim(scene, draft, prices, totals, work.vectors)
        noise = settle_noise(scene, draft, prices, noise)
        keep_secret(scene, draft)
        harvest = least_harvest(scene, draft, work.vectors[0])
        rate = price_users(scene, draft, prices, work.numbers)
        promise = rate - _SHORTFALL_NATS * max(1 - harvest, 0.0)
        _keep(work.best, 0, draft, where(harvest >= 1, rate, promise - _UNPOWERED) - barred)
        _keep(work.best, 1, draft, rate - barred)
        if turn >= rounds - 1:
            barred = where((work.best.merits[0] < -_UNPOWERED / 2) & (harvest > _NEAR), barred, math.inf)
            if turn == rounds + further - 1 or not any_lane(barred == 0):
                break
        totals = reprice(scene, draft, prices, totals, harvest)
    return promise


@jit_borrowing
def _serve_next(scene: Scene, served: np.ndarray, rest: np.ndarray, chosen: np.ndarray) -> None:
    """Add the user who would earn most from `rest`, the channels' parts outside the served users' span."""
    best, place, weights = -math.inf, -1.0, scene.choices.weights
    for k in range(len(served)):
        sinr = norm2(rest[k]) / (1 + FIRST_EIGENVALUE * scene.radius[k] * scene.radius[k])
        merit = weights[k] * math.log(10) * math.log10(1 + sinr) + scene.choices.bonus[k]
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
def _choose_users(scene: Scene, work: _Work) -> np.ndarray:
    """1 for each user to serve. Users join one by one, and each of those sets gets a round to show its promise."""
    users, antennas = len(scene.max_sinr), scene.h.shape[1]
    served, chosen = lane_zeros((users,), np.float64), lane_zeros((users,), np.float64)
    rest, best = lane_zeros((users, antennas), np.complex128), -math.inf
    for k in range(users):
        assign(rest[k], 1.0, scene.h[k])
    for _ in range(min(users, antennas)):
        _serve_next(scene, served, rest, work.vectors[0])
        promise = _play(scene, work, served, 1, 0)
        for k in range(users):
            chosen[k] = where(promise > best, served[k], chosen[k])
        best = max(best, promise)
    return chosen


@jit
def joint_beams(task: Task, choices: Choices, rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """All that is sent, (I, 2, K + J + 1, M) in √W: the beams, the noise beams and the energy beam. And merits (I, 2).

    Both designs of an instance meet C1 and C5. The first is the best that meets C3, if one does, and the second the
    best regardless. A merit is the estimated weighted sum-rate in nats, and far below zero for a first that may not.
    """
    count, receivers, antennas = task.h.shape
    users, eavesdroppers = task.max_sinr.shape
    rows, merits = np.empty((count, 2, receivers + 1, antennas), np.complex128), np.empty((count, 2))
    for first in range(0, count, LANES):
        scene = _scene(task, choices, first)
        best = _Best(lane_zeros(rows.shape[1:], np.complex128), lane_zeros((2,), np.float64))
        best.merits[0] = best.merits[1] = -math.inf
        vectors, numbers = lane_zeros((receivers + 2, antennas), np.complex128), lane_zeros(rows.shape[1:3], np.float64)
        draft, prices = empty_draft(users, eavesdroppers, antennas), empty_prices(users, eavesdroppers, antennas)
        work = _Work(draft, prices, best, vectors, numbers)
        _play(scene, work, _choose_users(scene, work), rounds, rounds)
        scatter(rows, first, (), best.rows)
        scatter(merits, first, (), best.merits)
    return rows * math.sqrt(task.power_w), merits
