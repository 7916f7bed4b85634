"""The baselines' tools for the form "joint", whose middle levels need no grid."""

import numpy as np

from irs_env._control import Candidate, aligned_phases, joint_decision, joint_level_count, merits_of
from irs_env._system import Links, Scenario

_COUNTS = 65  # of reflecting elements, at most: every count up to 64 elements, and one batch for any surface


def best_jointly(scenario: Scenario, copies: Links, theta: np.ndarray, levels: np.ndarray) -> Candidate:
    """The row of `theta` and `levels` with the best reward, feasible ones first. `copies` has a row for each."""
    rewards = merits_of(scenario, copies, joint_decision(scenario, copies, theta, levels))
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
