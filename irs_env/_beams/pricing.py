"""The joint rule's prices: what interference, leakage and harvest cost in rate, by the last round's design."""

import math

import numpy as np

from irs_env._beams.aiming import NULL_DEPTH
from irs_env._beams.records import TINY, Draft, Prices, Task, Totals
from irs_env._compiled import Lanes, abs2, add, any_lane, assign, in_lanes, jit_borrowing, norm2, where

# The first round's guesses: the noise's share of the power, its cost in nats, and its largest eigenvalue.
FIRST_NOISE, _FIRST_SECRECY, FIRST_EIGENVALUE = 0.1, 0.5, 0.05
# The steps' sizes were tuned on validation draws of the presets and of `mixed`. Larger ones make the rounds swing.
_BLAME_GAIN, _POWER_GAIN, _SLACK_GAIN = 0.5, 0.4, 0.8
_ENERGY_GAIN, _ENERGY_BASE_NATS = 6.0, 2.0  # the same for C3's price, and what lets it rise from zero
_MOST_SPARE, _MOST_LACKING = 0.06, 0.6  # of the harvest that a step heeds: its price rises fast and falls slowly
_HARVEST_AIM = 1.015  # The rounds settle from both sides, and only those that meet C3 count.
_LEAST_COST = 0.1  # Noise that also brings a harvest is still charged this share of what it costs the users.


@jit_borrowing
def _damped(ratio: Lanes, gain: float) -> Lanes:
    """About `ratio` to the power `gain` near 1, and bounded far from it."""
    step = gain * (ratio - 1) / (ratio + 1)
    return (1 + step) / (1 - step)


@jit_borrowing
def first_prices(task: Task, draft: Draft, prices: Prices, served: np.ndarray) -> Totals:
    """Start the users for which `served` is 1 with powers by their weights, and blame every leakage alike."""
    users, eavesdroppers = prices.blame.shape
    count, total = 0.0, TINY
    for k in range(users):
        count += served[k]
        total += served[k] * task.wishes.weights[k]
    draft.wanted[users + eavesdroppers] = where(count > 0, task.wishes.energy, 1.0)
    for r in range(users + eavesdroppers):
        assign(prices.worst[r], 1.0, task.h[r])
    for k in range(users):
        weight = served[k] * task.wishes.weights[k]
        draft.wanted[k], draft.paid[k] = weight / total, weight
        others = where(count > 1, 1 / count, 0.0) + FIRST_EIGENVALUE
        prices.interference[k], prices.depth[k] = weight / (1 + task.radius[k] * task.radius[k] * others), NULL_DEPTH
        for j in range(eavesdroppers):
            prices.blame[k, j] = draft.wanted[k] / eavesdroppers
            draft.exposed[k, j] = task.radius[users + j]
            prices.residual[k, j] = task.radius[users + j]
    return Totals(in_lanes(_FIRST_SECRECY), in_lanes(1.0), in_lanes(0.0))


@jit_borrowing
def _largest_eigenvalue(draft: Draft, k: int, parts: np.ndarray) -> Lanes:
    """About that of all the rows but beam k, from their Rayleigh quotients. Writes each row's share in it."""
    total, largest = TINY, 0.0
    for f in range(len(parts)):
        quotient = 0.0
        if f != k and any_lane(draft.sent[f] > 0):
            for other in range(len(parts)):
                if other != k:
                    quotient += draft.sent[other] * abs2(draft.overlap[other, f])
        parts[f] = draft.sent[f] * quotient * quotient * quotient
        total += parts[f]
        largest += parts[f] * quotient
    assign(parts, 1 / total, parts)
    return largest / total


@jit_borrowing
def _price_user(task: Task, draft: Draft, prices: Prices, k: int, parts: np.ndarray) -> Lanes:
    """Estimate user k's worst SINR, and charge each row for the interference that it causes there."""
    sent, radius, own = draft.sent, task.radius[k], math.sqrt(abs2(draft.heard[k, k])) + TINY
    largest = _largest_eigenvalue(draft, k, parts[0])
    # The worst error turns against the beam where noise limits the user, and mostly towards the others where they do.
    limited = radius * radius * largest / (1 + radius * radius * largest)
    # It never cancels the whole beam, so that the next round still has a channel to aim at.
    against = min(limited * radius * radius / own + (1 - limited) * radius, 0.9 * own)
    shift, residual = draft.heard[k, k] * (against / own), 0.0
    for f in range(len(sent)):
        parts[1, f] = sent[f] * abs2(draft.heard[k, f] - shift * draft.overlap[k, f]) if f != k else 0.0
        residual += parts[1, f]
    residual, error = math.sqrt(residual), math.sqrt(max(radius * radius - limited * against * against, 0.0) * largest)
    level = 1 + (residual + error) * (residual + error)
    sinr = where(own > radius, sent[k] * (own - against) * (own - against) / level, 0.0)
    # A user whom this round fails keeps its nulls for the next.
    draft.income[k] = where(draft.wanted[k] > 0, task.wishes.weights[k] * (sinr / (1 + sinr) + 1e-9), 0.0)
    prices.interference[k] = price = draft.income[k] / level
    prices.depth[k] = 1 + error / (residual + error / NULL_DEPTH + TINY)
    assign(prices.worst[k], 1.0, task.h[k])
    add(prices.worst[k], -shift.conjugate(), draft.rows[k])
    # A row costs power that could have drowned the user's own noise, and interferes through the estimate and the error.
    add(draft.paid, price, sent)
    add(draft.paid, price * (1 + error / (residual + TINY)), parts[1])
    add(draft.paid, price * error * (residual + error), parts[0])
    return sinr


@jit_borrowing
def price_users(task: Task, draft: Draft, prices: Prices, parts: np.ndarray) -> Lanes:
    """The weighted sum-rate in nats, estimated, with the served users' bonuses. `parts` is (2, F), to work in."""
    rate = 0.0
    for f in range(len(draft.paid)):
        draft.paid[f] = 0.0
    for k in range(len(draft.income)):
        draft.income[k] = prices.interference[k] = 0.0
        if any_lane(draft.wanted[k] > 0):
            nats = math.log(10) * math.log10(1 + _price_user(task, draft, prices, k, parts))
            rate += task.wishes.weights[k] * nats + where(draft.wanted[k] > 0, task.wishes.bonus[k], 0.0)
    return rate


@jit_borrowing
def _move_eavesdropper(task: Task, draft: Draft, prices: Prices, j: int) -> None:
    """The part of its worst error that does not follow a beam dodges the noise."""
    users = len(draft.income)
    r, along, total = users + j, 0.0, TINY
    for k in range(users):
        along += draft.wanted[k] * draft.exposed[k, j] * draft.exposed[k, j]
        total += draft.wanted[k]
    worst = prices.worst[r]
    assign(worst, 0.0, task.h[r])
    for f in range(users, len(task.h)):
        add(worst, draft.shape[f - users] * draft.heard[r, f].conjugate(), draft.rows[f])
    dodge = max(task.radius[r] * task.radius[r] - along / total, 0.0)
    assign(worst, -math.sqrt(dodge / (norm2(worst) + TINY)), worst)
    add(worst, 1.0, task.h[r])


@jit_borrowing
def _price_secrecy(task: Task, draft: Draft, prices: Prices, totals: Totals) -> Totals:
    """Find what the noise costs, and move the blame for it towards the leakages that are furthest past their limits."""
    users, eavesdroppers = prices.blame.shape
    paid = forgone = 0.0  # what the noise costs the users, and the harvest that the beams would bring with its power
    effect = 1e-9  # how far the leakages fall as the noise grows, in logarithms
    worst, total, most = in_lanes(0.0), TINY, totals.energy
    for j in range(eavesdroppers):
        paid += draft.paid[users + j]
        forgone += totals.energy * draft.sent[users + j] * (1 - draft.yields[users + j])
        for k in range(users):
            effect += prices.blame[k, j] * draft.jamming[j] / (1 + draft.jamming[j])
            worst = max(worst, draft.excess[k, j])
            step = _damped(draft.excess[k, j] * task.wishes.cover[j], _BLAME_GAIN)
            prices.blame[k, j] *= step * step
            total += prices.blame[k, j]
    for k in range(users):
        most += draft.income[k]
        assign(prices.blame[k], 1 / total, prices.blame[k])
    slack = min(totals.slack * _damped(worst, _SLACK_GAIN), 1.0)
    secrecy = slack * min(max(paid + forgone, _LEAST_COST * paid) / effect, most)
    return Totals(secrecy, slack, totals.energy)


@jit_borrowing
def reprice(task: Task, draft: Draft, prices: Prices, totals: Totals, harvest: Lanes) -> Totals:
    """After `price_users`: the other prices, and the next powers. A beam grows if it earns more than it costs."""
    lacking = min(max(_HARVEST_AIM - harvest, -_MOST_SPARE), _MOST_LACKING)
    energy = max(totals.energy + _ENERGY_GAIN * (_ENERGY_BASE_NATS + totals.energy) * lacking, 0.0)
    totals = _price_secrecy(task, draft, prices, Totals(totals.secrecy, totals.slack, energy))
    for j in range(len(draft.shape)):
        _move_eavesdropper(task, draft, prices, j)
    for k in range(len(draft.income)):
        brings, cost = energy * draft.sent[k] * (draft.yields[k] - 1), draft.paid[k] + TINY
        for j in range(len(draft.shape)):
            cost += totals.secrecy * prices.blame[k, j]
        draft.wanted[k] *= _damped((draft.income[k] + max(brings, 0.0)) / (cost + max(-brings, 0.0)), _POWER_GAIN)
    return totals
