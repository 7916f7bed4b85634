"""Evolution strategies on the sampler's weights, from the exact reward alone.

Each instance is searched twice with the same random numbers, under the weights plus and minus one draw of noise. The
difference in reward, times that noise, estimates the gradient.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from agents._arrays import Tensors
from irs_env._sampling import Plan, Search, Stage, steering_of
from irs_env._system import Links, Scenario

_MOMENTUM, _MEMORY = 0.8, 0.99  # Adam's, but with one scale for all weights, since most are noise in any one step
_LAST_PACE = 0.05  # of the first learning rate
_LAST_SPREAD = 0.6  # of the first
_OUTLIER = 2.0  # Differences past this many medians count by their logarithm.
# A search keeps its best candidate, but the next few tell more, with less noise. Weakest first.
_PLACES = np.array([0.01, 0.01, 0.02, 0.04, 0.07, 0.15, 0.25, 0.45])
_SWEEPS = (8, 12, 16, 24, 32)  # of a trial's second stage; its first has half as many and a few more
_WARMTHS = (0.2, 0.6)


def _trial_plan(rng: np.random.Generator) -> Plan:
    """Short, but with each kind of sampling stage that a search has."""
    sweeps = int(rng.choice(_SWEEPS))
    kind: Literal["vary", "reheat"] = "vary" if rng.random() < 0.5 else "reheat"
    return Stage("fresh", sweeps // 2 + 4), Stage(kind, sweeps, rng.uniform(*_WARMTHS))


def _reward(scenario: Scenario, links: Links, weights: Tensors, plan: Plan, seed: int) -> tuple[float, float]:
    """What is raised, and the best sum-rate."""
    search = Search(scenario, links, steering_of(weights), seed)
    outcomes = [search.run(stage) for stage in plan]
    best = search.best.earned if search.best else 0.0
    stages = [np.sort(outcome.earned) @ _PLACES if outcome else best for outcome in outcomes]
    return float(np.mean(stages) + best) / 2, best


@dataclass
class Evolution:
    """Only the weights whose entry in `free` is not zero change, and their noise is scaled by it."""

    weights: Tensors
    free: Tensors
    momentum: Tensors
    scale: float = 0.0  # the mean squared gradient
    generations: int = 0

    @classmethod
    def starting(cls, weights: Tensors, free: Tensors) -> "Evolution":
        return cls(weights, free, {name: np.zeros_like(array) for name, array in weights.items()})

    def step(
        self,
        instances: Sequence[tuple[Scenario, Links]],
        rng: np.random.Generator,
        *,
        learning_rate: float,
        spread: float,
        progress: float,
    ) -> dict[str, float]:
        """One generation. `progress` is the share of the run that is done."""
        spread *= 1 - (1 - _LAST_SPREAD) * progress
        noises = {
            name: free * rng.standard_normal((len(instances), *free.shape), np.float32)
            for name, free in sorted(self.free.items())
        }
        results = np.empty((len(instances), 2, 2))
        for i, (scenario, links) in enumerate(instances):
            plan = _trial_plan(rng)
            seed = int(rng.integers(2**63))
            for side, sign in enumerate((1, -1)):
                tried = {name: self.weights[name] + sign * spread * noise[i] for name, noise in noises.items()}
                results[i, side] = _reward(scenario, links, tried, plan, seed)
        rewards = results[..., 0]
        # As shares, so that deployments count alike.
        leads = (rewards[:, 0] - rewards[:, 1]) / (1.1 * rewards.sum(axis=1) + 1e-300)
        leads = np.arcsinh(leads / (_OUTLIER * np.median(np.abs(leads)) + 1e-4)).astype(np.float32)
        gradient = {name: np.tensordot(leads, noise, 1) / len(leads) for name, noise in noises.items()}
        rate = learning_rate * (1 - (1 - _LAST_PACE) * progress)
        self._climb(gradient, rate)
        return {
            "training/reward": float(rewards.mean()),
            "training/sum_rate": float(results[..., 1].mean()),
            "optimiser/learning_rate": rate,
        }

    def _climb(self, gradient: Tensors, rate: float) -> None:
        self.generations += 1
        squares = sum(float((part**2).sum()) for part in gradient.values())
        count = sum(float((free**2).sum()) for free in self.free.values())
        self.scale = _MEMORY * self.scale + (1 - _MEMORY) * squares / count
        size = math.sqrt(self.scale / (1 - _MEMORY**self.generations)) + 1e-12
        for name, part in gradient.items():
            self.momentum[name] = _MOMENTUM * self.momentum[name] + (1 - _MOMENTUM) * part
            self.weights[name] = self.weights[name] + rate / size * self.momentum[name]
