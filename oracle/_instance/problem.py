"""One instance in the solvers' units, and the step from a nearly feasible point to a verified design."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irs_env._beams import joint_level_count
from irs_env._control import Candidate, apply_split, joint_decision, merits_of, well_formed
from irs_env._exact import Decision, Outcome, assess, beam_scales, decided, reachable_leakage_sinr
from irs_env._system import (
    Channels,
    Designs,
    Harvester,
    Scenario,
    covariance,
    error_radius,
    fit,
    harvester_of,
    links_of,
    user_weights,
)

_WITHIN_BUDGET = 1 - 1e-9  # Keeps a design inside C1 after Z has been stored and factored again.
# Shares of the budget that are tried for an energy beam.
_ENERGY_LADDER = np.minimum(1e-6 * 1.6 ** np.arange(31), 1)


class System(NamedTuple):
    """The served users and the eavesdroppers, with the power budget and the receivers' noise scaled to 1."""

    direct: np.ndarray  # (R, M)
    cascade: np.ndarray  # (R, N, M), conjugated: h = direct + conj(θ) @ cascade
    errors: np.ndarray  # (TERMS, R), the terms of `error_radius`
    G: np.ndarray  # (N, M), such that |G f|² is in watts
    G_radius: float
    weights: np.ndarray  # (K,), the largest 1
    max_sinr: np.ndarray  # (K, J), 2^τ − 1
    self_powered: bool
    harvester: Harvester
    halt: np.ndarray  # (1,), set by another thread at the time limit, since a kernel cannot read the clock

    def balls(self, theta: np.ndarray, squared_norm: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Channels (R, M) and radii (R,) under a surface. A fractional one states what counts as its ‖θ‖²."""
        squared_norm = np.vdot(theta, theta).real if squared_norm is None else squared_norm
        return self.direct + theta.conj() @ self.cascade, error_radius(self.errors, squared_norm)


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
        self.max_sinr = reachable_leakage_sinr(self.scenario)
        self.halt = np.zeros(1, bool)

    def with_errors(self, share: float) -> "Problem":
        """With each receiver's error radius at this share of its own."""
        eased = copy.copy(self)
        eased.links = self.links._replace(errors=share * self.links.errors)
        return eased

    def system(self, served: np.ndarray) -> System:
        s, links = self.scenario, self.links
        receivers = np.r_[served, s.users : s.users + s.eavesdroppers]
        scale, weights = self.amplitude / s.noise_w**0.5, user_weights(s)[served]
        return System(
            direct=scale * links.direct[0, receivers],
            cascade=scale * links.cascades()[0, receivers].conj(),
            errors=scale * links.errors[0].take(receivers, axis=1),
            G=self.amplitude * links.G[0],
            G_radius=float(self.amplitude * links.G_radius[0]),
            weights=weights / (weights.max() or 1),
            max_sinr=self.max_sinr[served],
            self_powered=s.self_powered,
            harvester=harvester_of(s),
            halt=self.halt,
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

    def _point_of(self, decision: Decision) -> Point:
        return Point(decision.theta[0], decision.w[0] / self.amplitude, decision.noise[0] / self.amplitude)

    def from_joint(self, surfaces: np.ndarray, count: int) -> list[Point]:
        """The joint rule's designs on the best `count` of many surfaces, best first. They are not verified."""
        s, links = self.scenario, self.links.take(np.zeros(len(surfaces), int))
        decision = joint_decision(s, links, surfaces, np.zeros((len(surfaces), joint_level_count(s))))
        ranked = np.argsort(-merits_of(s, links, decision), kind="stable")
        return [self._point_of(decision.take(index)) for index in ranked[:count, None]]

    def from_split(self, candidate: Candidate) -> Point:
        return self._point_of(apply_split(self.scenario, self.links, candidate.theta[None], candidate.transmit[None]))

    def from_designs(self, designs: Designs) -> Point:
        """One finite design, moved to the nearest allowed surface and into the budget."""
        return self._point_of(well_formed(self.scenario, self.links, designs))

    def designs(self, point: Point) -> Designs:
        return Designs(
            theta=point.theta[None], w=self.amplitude * point.w[None], Z=covariance(self.amplitude * point.noise[None])
        )

    def _assess(self, theta: np.ndarray, w: np.ndarray, noise: np.ndarray) -> Outcome:
        links = self.links.take(np.zeros(len(w), int))
        w, noise = (np.ascontiguousarray(self.amplitude * rows) for rows in (w, noise))
        return assess(self.scenario, links, decided(self.scenario, links, np.tile(theta, (len(w), 1)), w, noise))

    def repair(self, point: Point) -> Point:
        """Scale into C1, scale each beam into C5, then move the least power to an energy beam that meets C3."""
        theta, w, noise = point.theta, point.w, point.noise
        power = (np.abs(w) ** 2).sum() + (np.abs(noise) ** 2).sum()
        if not np.isfinite(power):
            return Point(theta, w, noise)
        scale = (_WITHIN_BUDGET / max(power, 1)) ** 0.5
        w, noise = w * scale, noise * scale
        leakage = self._assess(theta, w[None], noise[None]).leakage[0]
        w = w * np.sqrt(beam_scales(np, leakage, self.max_sinr))[:, None]
        repaired = self._best_feasible(theta, w[None], noise[None])
        if repaired.rate >= 0 or theta.all():
            return repaired

        harvesting = self.links.G[0, theta == 0]
        served = Point(theta, w, noise).served
        users = np.linalg.qr(self.system(served).balls(theta)[0][: len(served)].T)[0]
        options = (harvesting - harvesting @ users @ users.conj().T, harvesting)
        directions = np.array([np.linalg.svd(rows, full_matrices=False)[2][0].conj() for rows in options])
        shares = _WITHIN_BUDGET * np.tile(_ENERGY_LADDER, 2)[:, None, None]
        energy = np.sqrt(shares) * directions.repeat(len(_ENERGY_LADDER), axis=0)[:, None]
        kept = np.sqrt(np.minimum((1 - shares) / max(min(power, 1), 1e-300), 1))
        return best_of(repaired, self._best_feasible(theta, kept * w, np.concatenate([kept * noise, energy], axis=1)))

    def _best_feasible(self, theta: np.ndarray, w: np.ndarray, noise: np.ndarray) -> Point:
        outcome = self._assess(theta, w, noise)
        rates = np.where(outcome.feasible & (outcome.energy_margin_w >= 0), outcome.sum_rate, -1.0)
        best = rates.argmax()
        return Point(theta, w[best], noise[best], float(rates[best]))
