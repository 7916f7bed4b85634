"""From candidate designs to the best feasible one, in three passes of the exact evaluator."""

import math

import numpy as np

from agents._arrays import NUMPY, Array, Backend
from irs_env._control import of_rows
from irs_env._exact import assess, beam_scales, reachable_leakage_sinr
from irs_env._system import Designs, Links, Scenario, covariance, effective

_WITHIN_BUDGET = 1 - 1e-7  # Keeps a design inside C1 after Z has been stored and factored again.


def secrecy_scales(backend: Backend, scenario: Scenario, leakage: Array) -> Array:
    """The share of each beam's power (I, K) that meets C5."""
    return beam_scales(backend.xp, leakage, backend.adopt(reachable_leakage_sinr(scenario)))


def into_secrecy(backend: Backend, scenario: Scenario, rows: Array, leakage: Array) -> Array:
    """`rows` (I, R, M) with each beam scaled down into C5."""
    beams = rows[:, : scenario.users] * (secrecy_scales(backend, scenario, leakage) ** 0.5)[..., None]
    return backend.xp.concatenate([beams, rows[:, scenario.users :]], 1)


def at_budget(backend: Backend, scenario: Scenario, rows: Array) -> Array:
    """`rows` (I, R, M) scaled to use all the power. That hardly changes the leakage to a jammed eavesdropper."""
    size = backend.norm(rows.reshape(len(rows), -1))[..., None]
    return rows * (math.sqrt(_WITHIN_BUDGET * scenario.max_power_w) / (size + 1e-30))


def best_repaired(scenario: Scenario, links: Links, theta: np.ndarray, rows: np.ndarray) -> Designs:
    """The best of each instance's candidates, which are `theta` (I, S, N) and `rows` (I, S, R, M).

    C5 and C1 are met by scaling. C3 is not, so one candidate should leave the surface off. The last resort is silence.
    """
    (count, candidates), users = rows.shape[:2], scenario.users
    links = links.take(np.arange(count).repeat(candidates))
    theta = theta.reshape(count * candidates, -1)
    balls = effective(links, theta, scenario.noise_w)
    rows = np.nan_to_num(rows.reshape(-1, *rows.shape[2:]), posinf=0, neginf=0).astype(complex)
    for _ in range(2):
        rows = at_budget(NUMPY, scenario, rows)
        leakage = assess(scenario, links, of_rows(scenario, links, theta, rows, balls)).leakage
        rows = into_secrecy(NUMPY, scenario, rows, leakage)
    outcome = assess(scenario, links, of_rows(scenario, links, theta, rows, balls))

    feasible = outcome.feasible & (outcome.energy_margin_w >= 0)
    best = np.where(feasible, outcome.sum_rate, -1).reshape(count, -1).argmax(axis=1) + candidates * np.arange(count)
    theta, rows = theta[best] * feasible[best, None], rows[best] * feasible[best, None, None]
    return Designs(theta=theta, w=rows[:, :users], Z=covariance(rows[:, users:]))
