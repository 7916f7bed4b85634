"""Algorithm 1's iterate: a fractional mode matrix and beams of any rank, and the way back to a design."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irs_env._system import Codebook, covariance, noise_beams
from oracle._instance import Point, Problem, System, best_of

# Finer and continuous phase sets are relaxed to this polygon, which is within 0.5% of the circle.
MAX_CORNERS = 32


def mode_values(codebook: Codebook) -> np.ndarray:
    """The paper's f_i: harvesting, then each option."""
    return np.r_[0, codebook.at_most(MAX_CORNERS).values]


@dataclass(frozen=True, eq=False)
class Relaxed:
    modes: np.ndarray  # (1 + options, N), the paper's S
    theta: np.ndarray  # (N,)
    covariances: np.ndarray  # (served + 1, M, M): each W_k, then Z
    codebook: Codebook

    @classmethod
    def on(cls, theta: np.ndarray, covariances: np.ndarray, codebook: Codebook) -> "Relaxed":
        """The iterate on a whole surface."""
        corners = codebook.at_most(MAX_CORNERS)
        chosen = (1 + corners.index_of(theta)) * (theta != 0)
        return cls(np.eye(1 + corners.levels)[:, chosen], theta, covariances, codebook)

    @classmethod
    def of(cls, point: Point, codebook: Codebook) -> "Relaxed":
        covariances = [*covariance(point.w[point.served, None]), covariance(point.noise)]
        return cls.on(point.theta, np.array(covariances), codebook)

    @property
    def reflecting(self) -> float:
        return float((1 - self.modes[0]).sum())

    @property
    def squared_norm(self) -> float:
        """The mean of ‖θ‖², if each element drew its option from its column of S. It drives the error radius."""
        if self.codebook.ideal:
            return self.reflecting
        mixed = np.abs(mode_values(self.codebook)) ** 2 @ self.modes
        # A whole element may lie between a polygon's corners.
        return float(np.where(self.modes.max(axis=0) == 1, np.abs(self.theta) ** 2, mixed).sum())

    @property
    def rank_one_gap(self) -> float:
        values = np.linalg.eigvalsh(self.covariances[:-1])
        return float(np.clip(1 - values[:, -1].sum() / max(values.sum(), 1e-300), 0, 1))

    def rounded(self, count: int) -> np.ndarray:
        """θ with the `count` elements that reflect most."""
        rank = np.argsort(np.argsort(self.modes[0], kind="stable"))
        return self.codebook.nearest(self.theta / np.maximum(1 - self.modes[0], 1e-9)) * (rank < count)


class Step(NamedTuple):
    """What one subproblem gave. Where the solver failed, the iterate is the one before and there are no metrics."""

    status: str
    relaxed: Relaxed
    weight: float  # of the binary penalty
    objective: float | None = None
    lower_bound: float | None = None
    gain: float = 0.0  # of the lower bound, in this step
    binary_penalty: float | None = None
    rank_penalty: float = 0.0


def span(system: System, theta: np.ndarray, harvesting: np.ndarray, *, lean: bool = False) -> np.ndarray:
    """Orthonormal columns for the effective channels and, unless `lean`, the strongest harvest direction."""
    h = system.balls(theta)[0]
    if len(h) + 1 >= h.shape[1]:
        return np.eye(h.shape[1], dtype=complex)
    basis = np.linalg.qr(h.T)[0]
    if lean:
        return basis
    rest = np.sqrt(harvesting)[:, None] * (system.G - system.G @ basis @ basis.conj().T)
    return np.linalg.qr(np.c_[basis, np.linalg.eigh(rest.conj().T @ rest)[1][:, -1]])[0]


def recover(
    problem: Problem, served: np.ndarray, theta: np.ndarray, covariances: np.ndarray, *, draws: int = 12
) -> Point:
    """C8: the best verified rank-one beams. What a beam leaves of its W_k is dropped, or joins the noise."""
    factors = noise_beams(covariances[:-1])
    heard = np.einsum("kfm,km->kf", factors.conj(), problem.system(served).balls(theta)[0][: len(served)])
    mixes = [np.broadcast_to(np.eye(factors.shape[1])[-1], heard.shape), heard]
    if (np.abs(factors[:, :-1]) ** 2).sum() > 1e-3 * (np.abs(factors) ** 2).sum():
        turns = np.exp(2j * np.pi * np.random.default_rng(0).random((draws, *heard.shape)))
        mixes += list(turns * np.linalg.norm(factors, axis=2))
    points = []
    for mix in mixes:
        beams = np.einsum("kf,kfm->km", mix / np.maximum(np.linalg.norm(mix, axis=1, keepdims=True), 1e-150), factors)
        for Z in (covariances[-1], covariances.sum(axis=0) - covariance(beams)):
            points.append(problem.repair(problem.point(theta, served, beams, noise_beams(Z))))
    return best_of(*points)
