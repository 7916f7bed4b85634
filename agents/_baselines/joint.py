"""The baselines' tools for the form "joint", whose middle levels need no grid."""

from typing import NamedTuple

import numpy as np

from irs_env._control import Penalties, aligned_phases, joint_decision, joint_level_count, reward_of
from irs_env._exact import assess
from irs_env._system import Designs, Links, Scenario

_COUNTS = 65  # of reflecting elements, at most: every count up to 64 elements, and one batch for any surface


class Candidate(NamedTuple):
    """A surface and levels for one instance."""

    theta: np.ndarray
    levels: np.ndarray
    reward: float

    def joint_designs(self, scenario: Scenario, links: Links) -> Designs:
        return joint_decision(scenario, links, self.theta[None], self.levels[None]).designs()


def best_candidate(candidates: list[Candidate]) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.reward)


def best_jointly(scenario: Scenario, copies: Links, theta: np.ndarray, levels: np.ndarray) -> Candidate:
    """The row of `theta` and `levels` with the best reward, feasible ones first. `copies` has a row for each."""
    outcome = assess(scenario, copies, *joint_decision(scenario, copies, theta, levels))
    rewards = reward_of(scenario, outcome, Penalties())[0] - 1e9 * ~outcome.feasible
    return Candidate(theta[rewards.argmax()], levels[rewards.argmax()], float(rewards.max()))


def best_at_middle(scenario: Scenario, links: Links, surfaces: np.ndarray) -> Candidate:
    """The best of `surfaces` for one instance, with every level at zero."""
    levels = np.zeros((len(surfaces), joint_level_count(scenario)))
    return best_jointly(scenario, links.take(np.zeros(len(surfaces), int)), surfaces, levels)


def aligned_at_middle(scenario: Scenario, links: Links, beams: np.ndarray) -> Candidate:
    """The best count of elements to turn towards the users with large `beams` (K,)."""
    phases, order = aligned_phases(scenario, links, beams)
    counts = np.unique(np.linspace(0, scenario.elements, _COUNTS).round())
    return best_at_middle(scenario, links, phases * (np.argsort(order) < counts[:, None]))
