"""Designs on sampled true channels.

An error in N × M entries reaches a receiver, or the harvester, through a few combinations of them. Only those are
drawn, with the exact distribution, so a sample's cost does not grow with the surface.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irs_env._base import InputError, check_bytes, whole
from irs_env._exact import TOLERANCE, Decision, Outcome, evaluate, meets_energy, tidied
from irs_env._system import (
    Channels,
    Designs,
    Links,
    Scenario,
    ScenarioLike,
    consumed_w,
    fit,
    harvested_w,
    harvester_of,
    leakage_limits,
    links_of,
    relative_errors,
    row_powers,
    user_weights,
)
from irs_env._truth.hearing import normals, stream_rates

_ENTRIES = 2**17  # of sampled channels that are held at once
_STREAM = 0x7E5  # keeps these draws apart from those of the channels with the same seed


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """How I designs fare on S true channels each. Rates are in bit/s/Hz, and count whether or not a constraint fails.

    Attributes:
        worst_case: The `Outcome` that `evaluate` gives. Its rates are the guaranteed ones.
        sum_rate: (I, S), the weighted sum of the users' rates.
        rates: (I, S, K), each user's rate.
        leakage: (I, S, K), the greatest rate at which each user's stream reaches any eavesdropper.
        harvested_w: (I, S), the harvester's output.
        rate_outage: (I, K), the share of the samples in which each user gets less than its guaranteed rate.
        secrecy_outage: (I, J), the share in which each eavesdropper gets more of some stream than its limit (C5).
        energy_outage: (I,), the share in which the harvest falls short of what the surface consumes (C3).
    """

    worst_case: Outcome
    sum_rate: np.ndarray
    rates: np.ndarray
    leakage: np.ndarray
    harvested_w: np.ndarray
    rate_outage: np.ndarray
    secrecy_outage: np.ndarray
    energy_outage: np.ndarray

    def __repr__(self) -> str:
        rates = f"{self.sum_rate.mean():.4f} bit/s/Hz on average, worst case {self.worst_case.sum_rate.mean():.4f}"
        return f"Simulation({rates}, outage up to {self.outage.max():.2%})"

    @property
    def mean_rates(self) -> np.ndarray:
        """Each user's mean rate: (I, K)."""
        return self.rates.mean(axis=1)

    @property
    def secrecy_rates(self) -> np.ndarray:
        """The mean of each user's rate less its leakage, with each sample at least zero: (I, K)."""
        pairs = zip(self.rates, self.leakage, strict=True)
        return np.array([np.maximum(rates - leakage, 0).mean(axis=0) for rates, leakage in pairs])

    @property
    def outage(self) -> np.ndarray:
        """The greatest of an instance's outages: (I,). For a feasible design, `outage_probability` limits each."""
        return np.column_stack([self.rate_outage, self.secrecy_outage, self.energy_outage]).max(axis=1)

    def rate_quantiles(self, shares: ArrayLike = (0.05, 0.5, 0.95)) -> np.ndarray:
        """The rates that each user falls below in some shares of the samples.

        Args:
            shares: One number from 0 to 1, or a list of Q.

        Returns:
            An array (I, K), or (I, K, Q).
        """
        try:
            return np.array([np.quantile(rates, np.asarray(shares, float), axis=0).T for rates in self.rates])
        except (TypeError, ValueError):
            raise InputError(f"shares must be a number from 0 to 1 or a list of them, not {shares!r:.60}") from None


class _Instance(NamedTuple):
    """One design and its errors' sizes. An error's size is its norm if it is bounded, and else its root mean square."""

    h: np.ndarray  # (R, M), the estimates under θ, with the noise scaled to 1
    direct_error: np.ndarray  # (R,), likewise
    cascade_error: np.ndarray  # (R,), times ‖θ‖
    rows: np.ndarray  # the beams, then the noise beams
    powers_w: np.ndarray  # (M,), along each eigenvector of all that is sent
    gains: np.ndarray  # (M,), the amplitude gain from each to the harvesting elements
    G_error: float
    harvesting: int


def _instance(scenario: Scenario, links: Links, decision: Decision, i: int) -> _Instance:
    direct, cascade, of_G = relative_errors(scenario)
    theta, G = decision.theta[i], links.G[i]
    cascade_power = (np.abs(links.via[i]) ** 2 * row_powers(links.rows[i])).sum(axis=1)
    rows = np.concatenate([decision.w[i], decision.noise[i]])
    powers_w, directions = np.linalg.eigh(rows.T @ rows.conj())
    return _Instance(
        h=decision.balls[0][i],
        direct_error=direct * np.sqrt(row_powers(links.direct[i]) / scenario.noise_w),
        cascade_error=cascade * np.sqrt(cascade_power / scenario.noise_w) * np.linalg.norm(theta),
        rows=rows,
        powers_w=powers_w.clip(0),
        gains=np.linalg.norm(G[theta == 0] @ directions, axis=0),
        G_error=of_G * float(np.linalg.norm(G)),
        harvesting=int((theta == 0).sum()),
    )


def _scale(scenario: Scenario, drawn: np.ndarray, known: int, entries: int, rng: np.random.Generator) -> np.ndarray:
    """What takes an error's unit normals to the size 1, given the power that was `drawn` in `known` of its entries."""
    if scenario.csi_error_model == "gaussian":
        return np.full(drawn.shape, entries**-0.5)
    return (drawn + rng.gamma(entries - known, size=drawn.shape)) ** -0.5


def _true_channels(scenario: Scenario, one: _Instance, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, R, M)."""
    antennas, h = scenario.antennas, one.h
    for size, entries in ((one.direct_error, antennas), (one.cascade_error, antennas * max(scenario.elements, 1))):
        error = normals(rng, count, *one.h.shape)
        h = h + (size * _scale(scenario, row_powers(error), antennas, entries, rng))[..., None] * error
    return h


def _true_received_w(scenario: Scenario, one: _Instance, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count,). Along each eigenvector, the error has one entry in line with the estimate and the rest across it."""
    if not one.harvesting:
        return np.zeros(count)
    antennas = scenario.antennas
    along = normals(rng, count, antennas)
    across = rng.gamma(one.harvesting - 1, size=along.shape)
    drawn = row_powers(along) + across.sum(axis=1)
    scale = one.G_error * _scale(scenario, drawn, one.harvesting * antennas, scenario.elements * antennas, rng)[:, None]
    return (
        np.abs(one.gains + scale * along) ** 2 + scale**2 * across
    ) @ one.powers_w + one.harvesting * scenario.noise_w


def _fill(found: Simulation, scenario: Scenario, one: _Instance, i: int, rng: np.random.Generator) -> None:
    """Write instance i's samples, and its outages as counts."""
    users, samples, harvester = scenario.users, found.rates.shape[1], harvester_of(scenario)
    step = max(_ENTRIES // (len(one.h) * len(one.rows)), 1)
    for first in range(0, samples, step):
        count = min(step, samples - first)
        heard = np.abs(_true_channels(scenario, one, count, rng).conj() @ one.rows.T) ** 2
        rates = stream_rates(heard[:, :users], users, cancelling=False).diagonal(axis1=1, axis2=2)
        leakage = stream_rates(heard[:, users:], users, cancelling=True)
        supplied_w = harvested_w(harvester, _true_received_w(scenario, one, count, rng))
        here = i, slice(first, first + count)
        found.sum_rate[here] = rates @ user_weights(scenario)
        found.rates[here] = rates
        found.leakage[here] = leakage.max(axis=1, initial=0)
        found.harvested_w[here] = supplied_w
        found.rate_outage[i] += (rates < found.worst_case.rates[i] - TOLERANCE).sum(axis=0)
        found.secrecy_outage[i] += (leakage > leakage_limits(scenario).T + TOLERANCE).any(axis=2).sum(axis=0)
        found.energy_outage[i] += (
            ~meets_energy(supplied_w, consumed_w(harvester, found.worst_case.reflecting[i]))
        ).sum()


def simulate(
    scenario: ScenarioLike, channels: Channels, designs: Designs, samples: int = 1000, seed: int = 0
) -> Simulation:
    """Rate designs on true channels, drawn round the estimates by the scenario's model of CSI error.

    A bounded error is drawn at its full size, in a uniformly random direction. So both models' errors have the same
    mean square. The errors of G, of each direct path and of each cascade are independent.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances, which are the estimates.
        designs: `Designs`, one for each.
        samples: S, the true channels to draw for each instance.
        seed: Of the errors. Instance i's are the same however many instances follow it.

    Returns:
        A `Simulation`.
    """
    scenario = fit(scenario, channels)
    samples = whole("samples", samples, 1)
    seed = whole("seed", seed)
    count, users = len(channels), scenario.users
    check_bytes(f"{samples:,} samples of {count:,} instances", 16 * count * samples * (users + 1))
    found = Simulation(
        worst_case=evaluate(scenario, channels, designs),
        sum_rate=np.empty((count, samples)),
        rates=np.empty((count, samples, users)),
        leakage=np.empty((count, samples, users)),
        harvested_w=np.empty((count, samples)),
        rate_outage=np.zeros((count, users)),
        secrecy_outage=np.zeros((count, scenario.eavesdroppers)),
        energy_outage=np.zeros(count),
    )
    links = links_of(scenario, channels)
    decision = tidied(scenario, links, designs)[0]
    for i in range(count):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM, i)))
        _fill(found, scenario, _instance(scenario, links, decision, i), i, rng)
    for counts in (found.rate_outage, found.secrecy_outage, found.energy_outage):
        counts /= samples
    return found
