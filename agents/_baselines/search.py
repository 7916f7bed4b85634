"""A search over the environment's own actions. What it cannot reach is the rule's part of an agent's gap."""

import math
from collections.abc import Callable

import numpy as np

from agents._baselines.simple import Aligning, best_jointly
from irs_env._control import (
    SPLIT_RANGE_DB,
    Candidate,
    aligned,
    apply_split,
    best_candidate,
    reward_of,
    served_sets,
    shares_of,
    split_of,
    usual_penalties,
)
from irs_env._exact import assess, max_leakage_sinr
from irs_env._system import Links, codebook_of

_CANDIDATES, _LEVEL_CANDIDATES = 32, 4  # in a round, and how many of them change the joint rule's levels
_TRIAL_ROUNDS, _ROUNDS = 15, 200  # from each start, and then from the best of them
_TURN = 2 * np.pi / 32  # of a continuous phase


class ActionSearch(Aligning):
    """Hill climbing on the default reward, from the aligning heuristic.

    With the split rule, it has no other test of feasibility. With the joint rule, it keeps to feasible designs.
    """

    def choose(self, links: Links) -> Candidate:
        found = [aligned(self.scenario, links, beams) for beams in served_sets(self.scenario, links)]
        starts = [Candidate(theta, split_of(shares), -math.inf) for theta, shares, _ in found]
        best = self._race(self._climb, links, starts)
        return best._replace(transmit=shares_of(best.transmit[None])[0])

    def choose_jointly(self, links: Links) -> Candidate:
        return self._race(self._climb_jointly, links, self._aligned_candidates(links))

    def _race(self, climb: Callable[..., Candidate], links: Links, starts: list[Candidate]) -> Candidate:
        rng, copies = np.random.default_rng(self.seed), links.take(np.zeros(_CANDIDATES, int))
        return climb(copies, best_candidate(climb(copies, start, _TRIAL_ROUNDS, rng) for start in starts), _ROUNDS, rng)

    def _neighbours(self, best: Candidate, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        theta, levels = np.tile(best.theta, (_CANDIDATES, 1)), np.tile(best.transmit, (_CANDIDATES, 1))
        changed = rng.random(theta.shape) * theta.shape[1] < 1.2
        codebook = codebook_of(self.scenario)
        steps = rng.choice([-1, 1], theta.shape)
        turned = codebook.stepped(theta, steps) if codebook.levels else codebook.at(np.angle(theta) + _TURN * steps)
        options = np.where(theta == 0, codebook.at(rng.uniform(0, 2 * np.pi, theta.shape)), turned)
        reflects = (theta == 0) | (rng.random(theta.shape) < 0.6)
        theta = np.where(changed, options * reflects, theta)
        moves = rng.standard_normal(levels.shape) * 10 ** rng.uniform(-2.5, -0.3, (_CANDIDATES, 1))
        levels = np.where(rng.random(levels.shape) < 0.02, rng.uniform(-1.3, 1, levels.shape), levels)
        levels += moves * (rng.random(levels.shape) < 0.25)
        theta[0], levels[0] = best.theta, best.transmit
        return theta, levels

    def _climb(self, links: Links, best: Candidate, rounds: int, rng: np.random.Generator) -> Candidate:
        scenario = self.scenario
        noise = slice(scenario.users, scenario.users + scenario.eavesdroppers)
        for _ in range(rounds):
            theta, levels = self._neighbours(best, rng)
            levels = split_of(shares_of(levels) + 1e-30)
            for _ in range(2):
                outcome = assess(scenario, links, apply_split(scenario, links, theta, shares_of(levels)))
                rewards = reward_of(scenario, outcome, usual_penalties(scenario))[0]
                if rewards.max() > best.merit:
                    best = Candidate(theta[rewards.argmax()], levels[rewards.argmax()].copy(), rewards.max())
                # Optima lie on the secrecy limit, so each candidate is tried again with its noise moved there.
                excess = (np.exp2(outcome.leakage) - 1) / np.maximum(max_leakage_sinr(scenario), 1e-12)
                levels[:, noise] += 20 / SPLIT_RANGE_DB * np.log10(1.003 * excess.max(axis=1).clip(0.5, 10))
        return best

    def _climb_jointly(self, links: Links, best: Candidate, rounds: int, rng: np.random.Generator) -> Candidate:
        for _ in range(2 * rounds):  # as many evaluations as `_climb` makes
            theta, levels = self._neighbours(best, rng)
            # The rule fits its beams to each surface, so most candidates change the surface alone.
            levels[:-_LEVEL_CANDIDATES], theta[-_LEVEL_CANDIDATES:] = best.transmit, best.theta
            best = best_candidate([best, best_jointly(self.scenario, links, theta, levels.clip(-1, 1))])
        return best
