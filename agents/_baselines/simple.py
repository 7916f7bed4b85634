"""Agents that do not learn. Each works in its scenario's default action form."""

import numpy as np

from agents._baselines.joint import aligned_at_middle, best_at_middle
from irs_env._control import (
    Candidate,
    action_space,
    apply_split,
    best_aligned,
    best_candidate,
    best_on_grid,
    joint_decision,
    served_sets,
    usual_form,
)
from irs_env._system import Channels, Designs, Links, Scenario, links_of


class RandomAgent:
    """Uniform over the actions."""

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

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.scenario, self.seed = scenario, seed

    def choose(self, links: Links) -> Candidate:
        return best_aligned(self.scenario, links)

    def choose_jointly(self, links: Links) -> Candidate:
        return best_candidate(self._aligned_candidates(links))

    def _aligned_candidates(self, links: Links) -> list[Candidate]:
        return [aligned_at_middle(self.scenario, links, beams) for beams in served_sets(self.scenario, links)]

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
        return best_at_middle(self.scenario, links, np.zeros((1, self.scenario.elements), complex))
