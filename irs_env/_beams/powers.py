"""The joint rule's powers, with bounds that keep them within C5 and tell whether they meet C3.

Each bound is one of the exact evaluator's duals at a guessed multiplier, so a poor guess costs rate but never safety.
"""

import math

import numpy as np

from irs_env._beams.records import TINY, Draft, Prices, Task
from irs_env._compiled import Lanes, abs2, any_lane, assign, dot, jit_borrowing, where
from irs_env._exact import INSIDE, secrecy_scale

_MOST_NOISE = 0.93  # of the budget; past it, weaker beams are the better cure
_NOISE_STEP = 30.0  # the most by which one round multiplies or divides the noise
_CLEAR = 0.01  # Below this share of the noise that reaches an eavesdropper's estimate, its error may dodge it all.
_DODGED = 0.8  # The multiplier is then this over ε², which keeps the dual finite.
_MOST_EXCESS = 10.0  # A leakage weighs more the further it is past its limit, up to this.


@jit_borrowing
def _dual(task: Task, draft: Draft, powers: np.ndarray, k: int, r: int, nu: Lanes) -> Lanes:
    """The greatest SINR's dual at ν, for a unit beam k and eavesdropper r. It leaves out the energy beam's help."""
    spread = nu * task.radius[r] * task.radius[r]
    own, cross, depth = 1.0, draft.heard[r, k], 1 - spread
    for f in range(len(draft.excess), len(task.h)):
        damping = powers[f] / (powers[f] + nu)
        own -= damping * abs2(draft.overlap[f, k])
        cross -= damping * draft.heard[r, f] * draft.overlap[f, k]
        depth += nu * damping * abs2(draft.heard[r, f])
    # The small terms outweigh what rounding can take from the two differences.
    return where(depth > 1e-6 * spread, (own + 1e-9) / nu + abs2(cross) / depth, math.inf)


@jit_borrowing
def _bound_leakage(task: Task, draft: Draft, powers: np.ndarray, excess: np.ndarray) -> None:
    """Write `excess`, `exposed` and `jamming`. The multiplier is the best one if Z had a single eigenvalue."""
    users, eavesdroppers = draft.excess.shape
    for j in range(eavesdroppers):
        r, jamming, typical = users + j, 0.0, 0.0
        for f in range(users, users + eavesdroppers):
            part = powers[f] * abs2(draft.heard[r, f])
            jamming += part
            typical += part * powers[f]
        draft.jamming[j], level, radius = jamming, 1 + jamming, task.radius[r] + 1e-20
        typical /= level
        clear, root = level - radius * radius * typical, math.sqrt(level)
        for k in range(users):
            if not any_lane(powers[k] > 0):
                excess[k, j] = 0.0
                continue
            leak = math.sqrt(abs2(draft.heard[r, k]))
            amplitude = leak * root + radius * math.sqrt(max(clear + leak * leak * typical, 0.0))
            amplitude /= max(clear, _CLEAR * level)
            guess = amplitude * amplitude + TINY
            draft.exposed[k, j] = exposed = radius / math.sqrt(1 + guess * typical)
            nu = where(clear > _CLEAR * level, (leak + exposed) / (exposed * guess), _DODGED / (radius * radius))
            sinr = min((leak + radius) * (leak + radius), _dual(task, draft, powers, k, r, nu))
            excess[k, j] = powers[k] * sinr / (task.max_sinr[k, j] + TINY)


@jit_borrowing
def share_out(draft: Draft, noise: Lanes) -> None:
    """Give the noise this share of what the energy beam leaves, and the beams the rest in their present proportions."""
    users, total = len(draft.excess), TINY
    left = 1 - draft.wanted[len(draft.wanted) - 1]
    for k in range(users):
        total += draft.wanted[k]
    for k in range(users):
        draft.wanted[k] *= left * (1 - noise) / total
    for j in range(len(draft.shape)):
        draft.wanted[users + j] = left * noise * draft.shape[j]


@jit_borrowing
def settle_noise(task: Task, draft: Draft, prices: Prices, noise: Lanes) -> Lanes:
    """Move the noise's share to where the leakages, weighted by their blame, would be at their limits."""
    share_out(draft, noise)
    _bound_leakage(task, draft, draft.wanted, draft.excess)
    total, weights = 0.0, TINY
    for k in range(len(draft.excess)):
        for j in range(len(draft.shape)):
            excess = draft.excess[k, j] * task.wishes.cover[j]
            weight = prices.blame[k, j] * min(excess, _MOST_EXCESS)
            total += weight * excess
            weights += weight
    more = noise * min(max(total / weights, 1 / _NOISE_STEP), _NOISE_STEP)
    noise = min(more / (1 - noise + more), _MOST_NOISE)
    share_out(draft, noise)
    return noise


@jit_borrowing
def _clip(task: Task, draft: Draft, excess: np.ndarray) -> None:
    """Scale each beam that is sent into C5."""
    _bound_leakage(task, draft, draft.sent, excess)
    for k in range(len(excess)):
        worst = 0.0
        for j in range(excess.shape[1]):
            worst = max(worst, excess[k, j])
        draft.sent[k] *= secrecy_scale(worst)


@jit_borrowing
def keep_secret(task: Task, draft: Draft) -> None:
    """Write `sent`, and the `excess` of the wanted powers."""
    sent, last, total = draft.sent, len(draft.sent) - 1, TINY
    assign(sent, 1.0, draft.wanted)
    _clip(task, draft, draft.excess)
    for f in range(last):
        total += sent[f]
    # What the beams gave up is spent on all. An eavesdropper's own noise then counts for less, so clip them again.
    assign(sent[:last], (1 - sent[last]) / total, sent)
    _clip(task, draft, draft.spare)


@jit_borrowing
def least_harvest(task: Task, draft: Draft, pulled: np.ndarray) -> Lanes:
    """A lower bound on the worst harvest over C3's need, by Jensen's inequality on its dual. Writes `yields`."""
    if not any_lane(task.needs_harvest):
        return math.inf
    rows, sent, nominal, typical = draft.rows, draft.sent, TINY, 0.0
    for f in range(len(rows)):
        draft.yields[f] = 0.0
        if any_lane(sent[f] > 0):
            for m in range(len(pulled)):
                pulled[m] = dot(task.gram[m], rows[f])
            draft.yields[f] = dot(rows[f], pulled).real
            nominal += sent[f] * draft.yields[f]
            typical += sent[f] * sent[f] * draft.yields[f]
            for other in range(f):
                typical += 2 * sent[f] * sent[other] * (dot(rows[other], pulled) * draft.overlap[f, other]).real
    for f in range(len(rows)):
        draft.yields[f] /= nominal
    amplitude = max(math.sqrt(nominal) - task.G_radius * math.sqrt(abs(typical) / nominal), 0.0)
    return where(task.needs_harvest, INSIDE * amplitude * amplitude, math.inf)
