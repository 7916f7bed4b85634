"""One instance in the solvers' units, and the step from a nearly feasible point to a verified design."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irs_env._control import Decision, Setting, apply_split, max_leakage_sinr
from irs_env._exact import Outcome, assess
from irs_env._system import (
    Channels,
    Designs,
    Scenario,
    element_power_w,
    fit,
    links_of,
    nearest_phase,
    noise_beams,
    user_weights,
)

# A limit of zero bits is met by nulling to this SINR, which is inside the evaluator's tolerance.
_LEAST_SINR = 1e-7
# Keeps a design feasible after Z has been stored and factored again.
_SAFETY = 1 - 1e-9
_ENERGY_LADDER = np.minimum(1e-6 * 1.6 ** np.arange(31), 1)


class Model(NamedTuple):
    """The served users and the eavesdroppers, with the power budget and the receivers' noise scaled to 1."""

    direct: np.ndarray  # (R, M)
    cascade: np.ndarray  # (R, N, M), conjugated: h = direct + conj(θ) @ cascade
    direct_radius: np.ndarray  # (R,)
    cascade_radius: np.ndarray  # (R,)
    G: np.ndarray  # (N, M), such that |G f|² is in watts
    G_radius: float
    weights: np.ndarray  # (K,), the largest 1
    max_sinr: np.ndarray  # (K, J), 2^τ − 1
    self_powered: bool
    harvester: tuple[float, float, float]  # M_P, a, q
    element_w: float
    circuit_w: float

    def balls(self, theta: np.ndarray, reflecting: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Channels (R, M) and radii (R,) under a surface. A fractional one states its count of `reflecting`."""
        root = np.linalg.norm(theta) if reflecting is None else reflecting**0.5
        return self.direct + theta.conj() @ self.cascade, self.direct_radius + self.cascade_radius * root


@dataclass(frozen=True, eq=False)
class Point:
    """A design with beams as fractions of the budget. `rate` is the evaluator's, or −1 if it is not feasible."""

    theta: np.ndarray  # (N,)
    w: np.ndarray  # (K, M)
    noise: np.ndarray  # (any, M): Z = Σ z zᴴ
    rate: float = -1.0

    @property
    def served(self) -> np.ndarray:
        power = (np.abs(self.w) ** 2).sum(axis=1)
        return np.flatnonzero(power >= 1e-6 * power.max())


def best_of(*points: Point) -> Point:
    return max(points, key=lambda point: point.rate)


class Problem:
    def __init__(self, scenario: Scenario, channels: Channels) -> None:
        self.scenario = fit(scenario, channels)
        self.links = links_of(self.scenario, channels)
        self.amplitude = self.scenario.max_power_w**0.5
        self.max_sinr = np.maximum(max_leakage_sinr(self.scenario), _LEAST_SINR)

    def with_errors(self, share: float) -> "Problem":
        """With each receiver's error radius at this share of its own."""
        eased, links = copy.copy(self), self.links
        eased.links = links._replace(
            direct_radius=share * links.direct_radius, cascade_radius=share * links.cascade_radius
        )
        return eased

    def model(self, served: np.ndarray) -> Model:
        s, links = self.scenario, self.links
        receivers = np.r_[served, s.users : s.users + s.eavesdroppers]
        scale, weights = self.amplitude / s.noise_w**0.5, user_weights(s)[served]
        return Model(
            direct=scale * links.direct[0, receivers],
            cascade=scale * links.cascades()[0, receivers].conj(),
            direct_radius=scale * links.direct_radius[0, receivers],
            cascade_radius=scale * links.cascade_radius[0, receivers],
            G=self.amplitude * links.G[0],
            G_radius=float(self.amplitude * links.G_radius[0]),
            weights=weights / (weights.max() or 1),
            max_sinr=self.max_sinr[served],
            self_powered=s.self_powered,
            harvester=(s.harvester_max_w, s.harvester_steepness, s.harvester_threshold_w),
            element_w=element_power_w(s),
            circuit_w=s.overhead_w,
        )

    def point(self, theta: np.ndarray, served: np.ndarray, beams: np.ndarray, noise: np.ndarray) -> Point:
        w = np.zeros((self.scenario.users, self.scenario.antennas), complex)
        w[served] = beams
        return Point(theta, w, noise)

    def silence(self) -> Point:
        """Always feasible."""
        s = self.scenario
        return Point(
            np.zeros(s.elements, complex),
            np.zeros((s.users, s.antennas), complex),
            np.zeros((1, s.antennas), complex),
            0.0,
        )

    def from_split(self, setting: Setting) -> Point:
        decision = apply_split(self.scenario, self.links, setting.theta[None], setting.shares[None])
        return Point(setting.theta, decision.w[0] / self.amplitude, decision.noise[0] / self.amplitude)

    def from_designs(self, designs: Designs) -> Point:
        """One finite design, moved to the nearest allowed surface and into the budget."""
        theta = nearest_phase(np.angle(designs.theta[0]), self.scenario.phase_levels) * (np.abs(designs.theta[0]) > 0.5)
        rows = np.concatenate([designs.w[0], noise_beams(designs.Z[0])])
        w, noise = np.split(rows / max(np.linalg.norm(rows), self.amplitude), [self.scenario.users])
        return Point(theta, w, noise)

    def designs(self, point: Point) -> Designs:
        return Decision(point.theta[None], self.amplitude * point.w[None], self.amplitude * point.noise[None]).designs()

    def _assess(self, theta: np.ndarray, w: np.ndarray, noise: np.ndarray) -> Outcome:
        links = self.links.take(np.zeros(len(w), int))
        w, noise = (np.ascontiguousarray(self.amplitude * rows) for rows in (w, noise))
        return assess(self.scenario, links, np.tile(theta, (len(w), 1)), w, noise)

    def repair(self, point: Point) -> Point:
        """Scale into C1, scale each beam into C5, then move the least power to an energy beam that meets C3."""
        theta, w, noise = point.theta, point.w, point.noise
        power = (np.abs(w) ** 2).sum() + (np.abs(noise) ** 2).sum()
        if not np.isfinite(power):
            return Point(theta, w, noise)
        scale = (_SAFETY / max(power, 1)) ** 0.5
        w, noise = w * scale, noise * scale
        # Leakage SINR is proportional to the beam's power.
        sinr = np.expm1(np.log(2) * self._assess(theta, w[None], noise[None]).leakage[0])
        w = w * np.sqrt(_SAFETY / (sinr / self.max_sinr).max(axis=1, initial=1))[:, None]
        repaired = self._best_feasible(theta, w[None], noise[None])
        if repaired.rate >= 0 or theta.all():
            return repaired

        harvesting = self.links.G[0, theta == 0]
        served = Point(theta, w, noise).served
        users = np.linalg.qr(self.model(served).balls(theta)[0][: len(served)].T)[0]
        options = (harvesting - harvesting @ users @ users.conj().T, harvesting)
        directions = np.array([np.linalg.svd(rows, full_matrices=False)[2][0].conj() for rows in options])
        shares = _SAFETY * np.tile(_ENERGY_LADDER, 2)[:, None, None]
        energy = np.sqrt(shares) * directions.repeat(len(_ENERGY_LADDER), axis=0)[:, None]
        kept = np.sqrt(np.minimum((1 - shares) / max(min(power, 1), 1e-300), 1))
        return best_of(repaired, self._best_feasible(theta, kept * w, np.concatenate([kept * noise, energy], axis=1)))

    def _best_feasible(self, theta: np.ndarray, w: np.ndarray, noise: np.ndarray) -> Point:
        outcome = self._assess(theta, w, noise)
        rates = np.where(outcome.feasible & (outcome.energy_margin_w >= 0), outcome.sum_rate, -1.0)
        best = rates.argmax()
        return Point(theta, w[best], noise[best], float(rates[best]))
