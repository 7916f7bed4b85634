"""Evolution strategies on the sampler's weights, from the exact reward alone.

Each stage of a search is run twice, from the same parents and with the same random numbers, under the weights plus
and minus one draw of noise. The difference in reward, times that noise, estimates the gradient.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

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
_SWEEPS = (12, 16, 20, 28)
_WARMTHS = (0.3, 0.6)
_STAGES = 3  # of a training search: one of each kind
REWARDS_A_DRAW = 2 * _STAGES
# Of each weight's way from its start, for each unit of the learning rate. Most weights get little but noise, and would
# wander off to values that harm an unusual deployment.
_DECAY = 0.05


def _training_plan(rng: np.random.Generator) -> Plan:
    sweeps = rng.choice(_SWEEPS, _STAGES).tolist()
    return (
        Stage("fresh", sweeps[0] + 4),
        Stage("vary", sweeps[1], _WARMTHS[0]),
        Stage("reheat", sweeps[2], rng.uniform(*_WARMTHS)),
    )


def _compare(search: Search, stage: Stage, sides: list[Tensors], seed: int) -> tuple[list[float], Search]:
    """The stage's reward under each of the `sides`, and the search that the first leads to."""
    forks = [search.fork(steering_of(weights), seed) for weights in sides]
    outcomes = [fork.sample(stage) for fork in forks]
    return [float(np.sort(outcome.earned) @ _PLACES) if outcome else 0.0 for outcome in outcomes], forks[0]


@dataclass
class Evolution:
    """Only the weights whose entry in `free` is not zero change, and their noise is scaled by it."""

    weights: Tensors
    free: Tensors
    start: Tensors
    momentum: Tensors
    scale: float = 0.0  # the mean squared gradient
    generations: int = 0

    @classmethod
    def starting(cls, weights: Tensors, free: Tensors) -> "Evolution":
        return cls(dict(weights), free, weights, {name: np.zeros_like(array) for name, array in weights.items()})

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
            name: free * rng.standard_normal((len(instances) * _STAGES, *free.shape), np.float32)
            for name, free in sorted(self.free.items())
        }
        rewards = np.empty((len(instances) * _STAGES, 2))
        rates = []
        for index, (scenario, links) in enumerate(instances):
            search = Search(scenario, links, steering_of(self.weights))
            for row, stage in enumerate(_training_plan(rng), index * _STAGES):
                sides = [
                    {name: self.weights[name] + step * noise[row] for name, noise in noises.items()}
                    for step in (spread, -spread)
                ]
                rewards[row], search = _compare(search, stage, sides, int(rng.integers(2**63)))
            rates.append(search.sampled.earned)
        # As shares, so that deployments count alike.
        leads = (rewards[:, 0] - rewards[:, 1]) / (1.1 * rewards.sum(axis=1) + 1e-300)
        leads = np.arcsinh(leads / (_OUTLIER * np.median(np.abs(leads)) + 1e-4)).astype(np.float32)
        gradient = {name: np.tensordot(leads, noise, 1) / len(leads) for name, noise in noises.items()}
        rate = learning_rate * (1 - (1 - _LAST_PACE) * progress)
        self._climb(gradient, rate)
        return {
            "training/reward": float(rewards.mean()),
            "training/sum_rate": float(np.mean(rates)),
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
            drift = self.weights[name] - self.start[name]
            self.weights[name] = self.weights[name] + rate * (self.momentum[name] / size - _DECAY * drift)
