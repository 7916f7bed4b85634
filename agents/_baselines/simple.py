"""Agents that do not learn. Each works in its scenario's default action form."""

import numpy as np

from irs_env._beams import joint_level_count
from irs_env._control import (
    Candidate,
    action_space,
    aligned_phases,
    apply_split,
    best_aligned,
    best_candidate,
    best_on_grid,
    joint_decision,
    merits_of,
    served_sets,
    usual_form,
)
from irs_env._system import Channels, Designs, Links, Scenario, links_of

_COUNTS = 65  # of reflecting elements, at most: every count up to 64 elements, and one batch for any surface


def best_jointly(scenario: Scenario, copies: Links, theta: np.ndarray, levels: np.ndarray) -> Candidate:
    """The row of `theta` and `levels` with the best reward, feasible ones first. `copies` has a row for each."""
    rewards = merits_of(scenario, copies, joint_decision(scenario, copies, theta, levels))
    return Candidate(theta[rewards.argmax()], levels[rewards.argmax()], float(rewards.max()))


def _best_at_middle(scenario: Scenario, links: Links, surfaces: np.ndarray) -> Candidate:
    """The best of `surfaces` for one instance, with every level at zero."""
    levels = np.zeros((len(surfaces), joint_level_count(scenario)))
    return best_jointly(scenario, links.take(np.zeros(len(surfaces), int)), surfaces, levels)


def _aligned_at_middle(scenario: Scenario, links: Links, beams: np.ndarray) -> Candidate:
    """The best count of elements to turn towards the users with large `beams` (K,)."""
    phases, order = aligned_phases(scenario, links, beams)
    counts = np.unique(np.linspace(0, scenario.elements, _COUNTS).round())
    return _best_at_middle(scenario, links, phases * (np.argsort(order) < counts[:, None]))


class RandomAgent:
    """Uniform over the actions."""

    learned_from = "nothing"

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.action_form = usual_form(scenario)
        self.space = action_space(scenario, self.action_form)
        self.space.seed(seed)

    def act(self, observation: np.ndarray) -> np.ndarray:
        return self.space.sample()


class Aligning:
    """Turns the elements towards the served users, then tries a small grid of counts and splits.

    In the form "joint" it tries the counts alone, at the middle levels.
    """

    searches = True
    learned_from = "nothing"

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.scenario, self.seed = scenario, seed

    def choose(self, links: Links) -> Candidate:
        return best_aligned(self.scenario, links)

    def choose_jointly(self, links: Links) -> Candidate:
        return best_candidate(self._aligned_candidates(links))

    def _aligned_candidates(self, links: Links) -> list[Candidate]:
        return [_aligned_at_middle(self.scenario, links, beams) for beams in served_sets(self.scenario, links)]

    def design(self, channels: Channels) -> Designs:
        links = links_of(self.scenario, channels)
        if usual_form(self.scenario) == "joint":
            theta, levels, _ = self.choose_jointly(links)
            return joint_decision(self.scenario, links, theta[None], levels[None]).designs()
        theta, shares, _ = self.choose(links)
        return apply_split(self.scenario, links, theta[None], shares[None]).designs()


class SurfaceOff(Aligning):
    """The same choice of the split, with every element harvesting."""

    def choose(self, links: Links) -> Candidate:
        off = np.zeros((1, self.scenario.elements), complex)
        found = (best_on_grid(self.scenario, links, off, beams) for beams in served_sets(self.scenario, links))
        return best_candidate(found)

    def choose_jointly(self, links: Links) -> Candidate:
        return _best_at_middle(self.scenario, links, np.zeros((1, self.scenario.elements), complex))
