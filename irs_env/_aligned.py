"""Phase alignment with a small grid over counts and splits: the heuristic agent, and the solvers' starting points."""

import itertools

import numpy as np

from irs_env._actions import apply_split
from irs_env._evaluator import assess
from irs_env._features import RECEIVER_FEATURES
from irs_env._links import Links
from irs_env._observations import observe_links, unpack
from irs_env._phases import nearest_phase
from irs_env._reward import Penalties, reward_of
from irs_env._scenario import Scenario, user_weights

_NOISE_SHARES = (1e-3, 4e-3, 0.012, 0.03, 0.08, 0.25, 1.0)  # each against the strongest beam's
_ENERGY_SHARES = (0.0, 0.5)
_COUNTS = 8
_TURNS = 8


def aligned_phases(scenario: Scenario, links: Links, beams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Allowed phases that favour the users with large `beams` (K,), and the elements from most to least useful."""
    weights = beams * user_weights(scenario)
    observation = observe_links(scenario.replace(user_weights=weights), links, "features")[0]
    rows, link = unpack(scenario, observation.astype(float))
    gain, cosine, sine = (rows[:, part : 3 * scenario.users : 3] for part in range(3))
    # An element's amplitude over the user's whole one, so that weak users are not drowned.
    relative = 10 ** (2.5 * (link[1::RECEIVER_FEATURES] - link[2::RECEIVER_FEATURES]))[: scenario.users]
    pull = (gain * (cosine + 1j * sine)) @ (weights * relative)
    # Coarse phases fit the elements best after a common turn.
    step = 2 * np.pi / scenario.phase_levels if scenario.phase_levels else 0.0
    turns = step * (np.arange(_TURNS) / _TURNS - 0.5)[:, None]
    options = nearest_phase(np.angle(pull) + turns, scenario.phase_levels)
    useful = (options.conj() * pull * np.exp(1j * turns)).real
    best = (useful**2).sum(axis=1).argmax()
    price = np.sqrt(rows[:, -1] + 0.3 * rows[:, -1].sum() / max(len(rows), 1) + 1e-9) if scenario.self_powered else 1
    return options[best], np.argsort(-useful[best] / price, kind="stable")


def best_on_grid(
    scenario: Scenario, links: Links, surfaces: np.ndarray, beams: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The θ among `surfaces` and the power shares with the best reward, feasible ones first, and that merit."""
    noises = _NOISE_SHARES if scenario.eavesdroppers else (0.0,)
    energies = _ENERGY_SHARES if scenario.self_powered and surfaces.any() else (0.0,)
    pairs = itertools.product(noises, energies)
    amounts = np.array([[*beams, *[noise] * scenario.eavesdroppers, energy, 0] for noise, energy in pairs])
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    copies = links.take(np.zeros(len(shares), int))
    merits = np.empty((len(surfaces), len(shares)))
    for row, theta in zip(merits, surfaces, strict=True):
        outcome = assess(scenario, copies, *apply_split(scenario, copies, np.tile(theta, (len(shares), 1)), shares))
        row[:] = reward_of(scenario, outcome, Penalties())[0] - 1e9 * ~outcome.feasible
    surface, split = np.unravel_index(merits.argmax(), merits.shape)
    return surfaces[surface], shares[split], float(merits[surface, split])


def aligned(
    scenario: Scenario, links: Links, beams: np.ndarray, least: int = 0
) -> tuple[np.ndarray, np.ndarray, float]:
    """`best_on_grid` over aligned surfaces with at least `least` reflecting elements, for one instance."""
    phases, order = aligned_phases(scenario, links, beams)
    rank = np.argsort(order)
    low, high = least, scenario.elements
    while True:  # A coarse scan of the count, then finer ones round the best.
        counts = np.unique(np.linspace(low, high, _COUNTS).round())
        best = best_on_grid(scenario, links, phases * (rank < counts[:, None]), beams)
        if high - low < _COUNTS:
            return best
        count, reach = np.count_nonzero(best[0]), max((high - low) // (_COUNTS - 1), 1)
        low, high = max(int(count) - reach // 2, least), min(int(count) + reach, scenario.elements)


def served_sets(scenario: Scenario, links: Links) -> list[np.ndarray]:
    """Promising choices of users as 0/1 rows: the best one, two, three and so on, then the next best alone."""
    users = scenario.users
    strength = (np.abs(links.direct[0, :users]) ** 2).sum(axis=1)
    strength += scenario.elements * (np.abs(links.cascades()[0, :users]) ** 2).sum(axis=(1, 2)) / 4
    merit = user_weights(scenario) * np.log1p(strength * scenario.max_power_w / scenario.noise_w)
    rank = np.argsort(np.argsort(-merit, kind="stable"))
    sizes = np.unique(np.linspace(1, users, 8).round())
    return [1.0 * (rank < size) for size in sizes] + [1.0 * (rank == place) for place in range(1, min(users, 3))]


def best_aligned(scenario: Scenario, links: Links) -> tuple[np.ndarray, np.ndarray]:
    """θ and the power shares of the aligning heuristic."""
    return max((aligned(scenario, links, beams) for beams in served_sets(scenario, links)), key=lambda found: found[2])[
        :2
    ]
