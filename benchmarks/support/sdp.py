"""The worst cases as S-procedure SDPs in CVXPY, sharing no code with the evaluator.

The tests compare values with it, and `speed.py` compares times.
"""

import warnings

import cvxpy as cp
import numpy as np

from irs_env import Channels, Designs, Scenario


def _solved(objective: cp.Maximize | cp.Minimize, constraints: list[cp.Constraint]) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(cp.Problem(objective, constraints).solve(cp.CLARABEL, max_threads=1))


def _on_ball(A: cp.Expression, floor: cp.Expression, h: np.ndarray, radius: float) -> cp.Constraint:
    """xᴴAx ≥ floor for every ‖x − h‖ ≤ radius."""
    frame, last = np.c_[radius * np.eye(len(h)), h], np.diag([0] * len(h) + [1.0])
    return frame.conj().T @ A @ frame - floor * last + cp.Variable(nonneg=True) * (np.eye(len(last)) - 2 * last) >> 0


def _sinr(h: np.ndarray, radius: float, W: np.ndarray, Q: np.ndarray, noise: float, side: int) -> float:
    """The least (`side` 1) or the greatest (−1) xᴴWx/(xᴴQx + noise) on the ball."""
    signal, disturbance = ((abs(h.conj() @ X @ h) ** 0.5 + radius * np.linalg.norm(X, 2) ** 0.5) ** 2 for X in (W, Q))
    disturbance += noise
    if signal == 0:
        return 0.0
    ratio = cp.Variable(nonneg=True)
    A = side * (W / signal - ratio * (Q / disturbance))
    bound = _on_ball(A, side * ratio * (noise / disturbance), h, radius)
    return side * _solved(cp.Maximize(side * ratio), [bound]) * signal / disturbance


def _least_power(rows: np.ndarray, radius: float, X: np.ndarray) -> float:
    """One cone of side 2M, where the plain S-procedure would need NM + 1."""
    size, power = np.linalg.norm(rows), np.trace(X).real
    if size * power == 0:
        return 0.0
    T, mu, X = cp.Variable(X.shape, hermitian=True), cp.Variable(nonneg=True), X / power
    received = cp.real(cp.trace(rows.conj().T @ rows / size**2 @ T)) - mu * (radius / size) ** 2
    return power * size**2 * _solved(cp.Maximize(received), [cp.bmat([[X - T, X], [X, X + mu * np.eye(len(X))]]) >> 0])


def worst_cases(scenario: Scenario, channels: Channels, design: Designs) -> tuple[np.ndarray, np.ndarray, float]:
    """Rates (K,), leakage (K, J) and the received RF power of one instance with a CSI error above zero."""
    G, theta, Z, kappa = channels.G[0], design.theta[0], design.Z[0], scenario.csi_error**0.5
    beams = [np.outer(w, w.conj()) for w in design.w[0]]

    def bits(direct: np.ndarray, via: np.ndarray, W: np.ndarray, Q: np.ndarray, side: int) -> float:
        cascade = via.conj()[:, None] * G
        h = (direct.conj() + theta @ cascade).conj()
        radius = kappa * (np.linalg.norm(direct) + np.linalg.norm(cascade) * np.count_nonzero(theta) ** 0.5)
        unit = np.linalg.norm(h) + radius  # At physical sizes Clarabel reports wrong values as optimal.
        return np.log2(1 + max(_sinr(h / unit, radius / unit, W, Q, scenario.noise_w / unit**2, side), 0))

    users = zip(channels.h_d[0], channels.h_r[0], beams, strict=True)
    rates = [bits(direct, via, W, sum(beams) - W + Z, 1) for direct, via, W in users]
    eavesdroppers = list(zip(channels.h_ed[0], channels.h_re[0], strict=True))
    leakage = [[bits(direct, via, W, Z, -1) for direct, via in eavesdroppers] for W in beams]
    received = _least_power(G[theta == 0], kappa * np.linalg.norm(G), sum(beams) + Z)
    return np.array(rates), np.array(leakage), received + (theta == 0).sum() * scenario.noise_w
