"""A block's trade of rate against energy, tabulated from aligned surfaces and the split rule."""

from typing import NamedTuple

import numpy as np

from irs_env._control.actions import ENERGY_SHARE, apply_split, share_count
from irs_env._control.alignment import aligned_phases, served_sets
from irs_env._control.shielding import shield
from irs_env._exact import Decision
from irs_env._system import Links, Scenario, Situation, consumed_w, harvester_of, user_weights

_COUNTS = 24  # at most; they are dense where few elements reflect
# Whether the elements that would harvest most reflect last, and the energy beam's share against a user's.
_VARIANTS = ((False, 0.0), (True, 0.0), (True, 1.0))
_NOISE_SHARE = 0.03  # The shield moves it to the secrecy limit


class Frontier(NamedTuple):
    """Designs for one block, none beaten in both rate and energy. The first stores most, and the last earns most."""

    decision: Decision
    rates: np.ndarray
    net_w: np.ndarray  # harvested less consumed


def charging(scenario: Scenario, links: Links) -> Decision:
    """Every element harvests, and the energy beam has all the power."""
    shares = np.zeros((len(links.G), share_count(scenario)))
    shares[:, ENERGY_SHARE] = 1
    return apply_split(scenario, links, np.zeros(links.G.shape[:2], complex), shares)


def _candidates(scenario: Scenario, links: Links, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Surfaces and shares, with a row for each."""
    weighted = scenario.replace(user_weights=user_weights(scenario) * demand)
    sets = np.unique(np.array(served_sets(weighted, links)) * demand, axis=0)
    counts = np.unique(np.round(scenario.elements * np.linspace(0, 1, _COUNTS) ** 1.7))
    surfaces, amounts = [np.zeros((1, scenario.elements), complex)], [np.eye(share_count(scenario))[[ENERGY_SHARE]]]
    for beams in sets[sets.any(axis=1)]:
        aligned = {priced: aligned_phases(weighted, links, beams, priced=priced) for priced in (False, True)}
        for priced, energy in _VARIANTS:
            phases, order = aligned[priced]
            surfaces.append(phases * (np.argsort(order) < counts[:, None]))
            amounts.append(np.tile([*beams, *[_NOISE_SHARE] * scenario.eavesdroppers, energy, 0], (len(counts), 1)))
    shares = np.concatenate(amounts)
    return np.concatenate(surfaces), shares / shares.sum(axis=1, keepdims=True)


def frontier(scenario: Scenario, links: Links, demand: np.ndarray) -> Frontier:
    """For one instance and its `demand` (K,). Each design meets every constraint, given the charge for its deficit."""
    theta, shares = _candidates(scenario, links, demand)
    count, copies = len(theta), links.take(np.zeros(len(theta), int))
    # Charge that no design could spend would only round the margins away.
    most_w = consumed_w(harvester_of(scenario), scenario.elements)
    charge_j = min(scenario.battery_capacity_j, 2 * scenario.block_s * most_w)
    full = Situation(np.full(count, charge_j), np.tile(demand, (count, 1)), np.ones(count, int))
    decision, outcome, _ = shield(scenario, copies, apply_split(scenario, copies, theta, shares), full)
    net_w = outcome.energy_margin_w - charge_j / scenario.block_s
    order = np.lexsort((-outcome.sum_rate, -net_w))
    record = np.maximum.accumulate(outcome.sum_rate[order])
    kept = order[np.r_[True, record[1:] > record[:-1]]]
    return Frontier(decision.take(kept), outcome.sum_rate[kept], net_w[kept])
