"""`global`: every surface in turn, with branch and bound over the two users' rates."""

import itertools
from collections.abc import Callable

import numpy as np

from irs_env._exact import TOLERANCE
from irs_env._system import codebook_of, leakage_limits, needed_input_w, user_weights
from oracle._instance import Families, Point, Problem, Run, System, best_of, bound_for, upper_bound_of
from oracle._search import Restriction, fast, polish

_MARGIN = 0.008  # The first bound tried is this far above the best design.
_NARROWEST = 0.001  # of the bound: a cell this narrow that cannot be refuted raises the bound


def _needed_w(problem: Problem, theta: np.ndarray) -> float:
    s = problem.scenario
    needed = needed_input_w(s, np.count_nonzero(theta), 1 - TOLERANCE)
    return max(float(needed) - s.elements * s.noise_w, 0.0)


def _can_be_powered(system: System, theta: np.ndarray, needed_w: float) -> bool:
    rows = system.G[theta == 0]
    kept = max(1 - system.G_radius / np.linalg.norm(rows), 0) * np.linalg.norm(rows, 2) if rows.any() else 0.0
    return bool((1 + TOLERANCE) * kept**2 >= needed_w)


def _refuted(refutes: Callable[[np.ndarray, Run], bool], weights: np.ndarray, total: float, run: Run) -> bool:
    """Whether the sum-rate `total` is out of reach. A cell holds the first user's part of it."""
    cells = [(0.0, total)] if len(weights) > 1 else [(total, total)]
    while cells and not run.expired():
        low, high = cells.pop()
        corner = np.minimum(np.array([low, total - high])[: len(weights)] / weights, 60)
        if corner.any() and refutes(np.exp2(corner) - 1, run):
            continue
        if high - low <= _NARROWEST * total:
            return False
        # One user alone is the usual optimum, so the end cells shrink faster.
        share = 0.5 if (low == 0) == (high == total) else 0.15 if low == 0 else 0.85
        middle = low + share * (high - low)
        cells += [(low, middle), (middle, high)]
    return not cells and not run.expired()


def solve_globally(problem: Problem, run: Run) -> tuple[Point, float]:
    """The best design found, and a proven bound on every feasible design's sum-rate."""
    from oracle._proofs.certificate import Refuter  # These load CVXPY, which the bound at any size does without.
    from oracle._sca import recover

    s = problem.scenario
    best, ceiling = run.reach("fast", fast(problem, run)), upper_bound_of(problem)
    served = np.flatnonzero(user_weights(s))
    if not len(served):
        return best, ceiling
    system, everyone = problem.system(served), problem.system(np.arange(s.users))
    surfaces = np.array(list(itertools.product(np.r_[0, codebook_of(s).values], repeat=s.elements)), complex)
    surfaces = surfaces[[_can_be_powered(system, theta, _needed_w(problem, theta)) for theta in surfaces]]
    h, radius = (np.array(part) for part in zip(*map(everyone.balls, surfaces), strict=True))
    bound = max(best.rate * (1 + _MARGIN), 1e-6)
    cheap = bound_for(problem, Families(np.linalg.norm(h, axis=2), radius), bound)

    refuter = Refuter(len(served), s.eavesdroppers, s.antennas)
    max_sinr = 2 ** (leakage_limits(s)[served] + TOLERANCE) - 1
    order = np.argsort(-cheap, kind="stable")
    for done, (theta, loose) in enumerate(zip(surfaces[order], cheap[order], strict=True)):
        if loose <= bound:
            break
        run.report(f"global: {done} of {(cheap > bound).sum()} surfaces ruled out")
        refuter.place(system, theta, _needed_w(problem, theta), max_sinr)
        step = _NARROWEST
        while loose > bound and not _refuted(refuter.refutes, user_weights(s)[served], bound, run):
            if run.expired():  # This surface's cheap bound covers all that are left.
                return best, min(float(loose), ceiling)
            best = best_of(best, polish(problem, recover(problem, served, theta, refuter.witness()), run, patience=0))
            if step == _NARROWEST:
                best = best_of(best, fast(problem, run, Restriction(theta=theta)))
            bound, step = max(bound * (1 + step), best.rate * (1 + _MARGIN)), 1.5 * step
    return best, min(bound, ceiling)
