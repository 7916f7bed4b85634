"""Phase alignment with a small grid over counts and splits: the heuristic agent, and the solvers' starting points."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from irs_env._control.actions import apply_split
from irs_env._control.reward import reward_of, usual_penalties
from irs_env._exact import Decision, assess
from irs_env._observing import HARVEST, LINK, PATH, observe_links, parts_of
from irs_env._system import Links, Scenario, codebook_of, effective, row_powers, user_weights

_NOISE_SHARES = (1e-3, 4e-3, 0.012, 0.03, 0.08, 0.25, 1.0)  # each against the strongest beam's
_ENERGY_SHARES = (0.0, 0.5)  # likewise
_COUNTS = 8  # of reflecting elements, in each scan
_TURNS = 8  # of the whole surface, within one step of its phases
_SAVING = 0.3  # What an element stops consuming when it harvests, in units of a mean element's harvest.


class Candidate(NamedTuple):
    """An action for one instance."""

    theta: np.ndarray
    transmit: np.ndarray  # the split rule's power shares, or a rule's levels
    merit: float = 0.0  # see `merits_of`


def best_candidate(candidates: Iterable[Candidate]) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.merit)


def merits_of(scenario: Scenario, links: Links, decision: Decision) -> np.ndarray:
    """The default reward, with every infeasible design below every feasible one."""
    outcome = assess(scenario, links, decision)
    return reward_of(scenario, outcome, usual_penalties(scenario))[0] - 1e9 * ~outcome.feasible


def _fitted(scenario: Scenario, links: Links, pull: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The options that follow `pull` (N,) best after a common turn, and how far each one follows it."""
    codebook = codebook_of(scenario)
    # Uniform phases repeat after one step. Other elements have a strong side, which may be worth any turn.
    reach = (2 * np.pi / codebook.levels if codebook.levels else 0.0) if codebook.ideal else 2 * np.pi
    count = _TURNS if codebook.ideal else 2 * _TURNS
    turns = reach * (np.arange(count) / count - 0.5)[:, None]
    options = codebook.best_along(np.exp(1j * (np.angle(pull) + turns)))
    useful = (options.conj() * pull * np.exp(1j * turns)).real
    if codebook.ideal:
        merits = (useful**2).sum(axis=1)
    else:  # A wide turn works against the direct paths, which the pulls do not show.
        h = effective(links.take(np.zeros(count, int)), options * (useful > 0), scenario.noise_w)[0]
        merits = np.log1p(scenario.max_power_w * row_powers(h[:, : scenario.users])) @ weights
    best = merits.argmax()
    return options[best], useful[best]


def aligned_phases(
    scenario: Scenario, links: Links, beams: np.ndarray, *, priced: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Allowed options that favour the users with large `beams` (K,), and the elements from most to least useful.

    If `priced`, an element is less useful for what it could harvest.
    """
    weights = beams * user_weights(scenario)
    observation = observe_links(scenario.replace(user_weights=weights), links, "features")[0]
    parts = parts_of(observation.astype(float), scenario.users + scenario.eavesdroppers)
    gain, cosine, sine = (parts.paths[:, : scenario.users, entry] for entry in (PATH.gain, PATH.cosine, PATH.sine))
    # An element's amplitude over the user's whole one, so that weak users are not drowned.
    relative = 10 ** (2.5 * (parts.links[:, LINK.element_snr] - parts.links[:, LINK.probe_snr]))[: scenario.users]
    pull = (gain * (cosine + 1j * sine)) @ (weights * relative)
    options, useful = _fitted(scenario, links, pull, weights)
    harvest = parts.harvest[:, HARVEST.under_beams]
    price = np.sqrt(harvest + _SAVING * harvest.sum() / max(len(harvest), 1) + 1e-9)
    return options, np.argsort(-useful / (price if priced and scenario.self_powered else 1), kind="stable")


def best_on_grid(scenario: Scenario, links: Links, surfaces: np.ndarray, beams: np.ndarray) -> Candidate:
    """The θ among `surfaces` and the power shares with the best reward, feasible ones first."""
    noises = _NOISE_SHARES if scenario.eavesdroppers else (0.0,)
    energies = _ENERGY_SHARES if scenario.self_powered and surfaces.any() else (0.0,)
    pairs = itertools.product(noises, energies)
    amounts = np.array([[*beams, *[noise] * scenario.eavesdroppers, energy, 0] for noise, energy in pairs])
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    copies = links.take(np.zeros(len(shares), int))
    merits = np.empty((len(surfaces), len(shares)))
    for row, theta in zip(merits, surfaces, strict=True):
        row[:] = merits_of(scenario, copies, apply_split(scenario, copies, np.tile(theta, (len(shares), 1)), shares))
    surface, split = np.unravel_index(merits.argmax(), merits.shape)
    return Candidate(surfaces[surface], shares[split], float(merits[surface, split]))


def aligned(scenario: Scenario, links: Links, beams: np.ndarray) -> Candidate:
    """`best_on_grid` over aligned surfaces, for one instance."""
    phases, order = aligned_phases(scenario, links, beams)
    rank = np.argsort(order)
    low, high = 0, scenario.elements
    while True:  # A coarse scan of the count, then finer ones round the best.
        counts = np.unique(np.linspace(low, high, _COUNTS).round())
        best = best_on_grid(scenario, links, phases * (rank < counts[:, None]), beams)
        if high - low < _COUNTS:
            return best
        count, reach = np.count_nonzero(best.theta), max((high - low) // (_COUNTS - 1), 1)
        low, high = max(int(count) - reach // 2, 0), min(int(count) + reach, scenario.elements)


def served_sets(scenario: Scenario, links: Links) -> list[np.ndarray]:
    """Promising choices of users as 0/1 rows: the best one, two, three and so on, then the next best alone."""
    users = scenario.users
    strength = (np.abs(links.direct[0, :users]) ** 2).sum(axis=1)
    strength += scenario.elements * (np.abs(links.cascades()[0, :users]) ** 2).sum(axis=(1, 2)) / 4
    merit = user_weights(scenario) * np.log1p(strength * scenario.max_power_w / scenario.noise_w)
    rank = np.argsort(np.argsort(-merit, kind="stable"))
    sizes = np.unique(np.linspace(1, users, 8).round())
    return [1.0 * (rank < size) for size in sizes] + [1.0 * (rank == place) for place in range(1, min(users, 3))]


def best_aligned(scenario: Scenario, links: Links) -> Candidate:
    """The aligning heuristic's choice."""
    return best_candidate(aligned(scenario, links, beams) for beams in served_sets(scenario, links))
