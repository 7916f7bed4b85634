"""From the network's choices to actions."""

import zlib
from typing import NamedTuple

import numpy as np

from agents._arrays import Weights
from agents._feedback.network import choices, offered
from irs_env._beams import joint_level_count
from irs_env._control import flat_actions
from irs_env._observing import WHOLE, FeedbackParts, feedback_parts
from irs_env._system import Scenario

_TRACKING_PROGRESS = 0.9  # On fading channels every design is sent, so each is made as one late in an episode is.


def drawn_options(logits: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Each element's option (I, N), from a uniform number for each."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (odds[:, :-1] < uniforms[:, None] * odds[:, -1:]).sum(axis=1)


def actions_of(scenario: Scenario, options: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return flat_actions(offered(scenario), options, levels)


class _Memory(NamedTuple):
    """Of the episodes under way."""

    progress: float
    last_actions: np.ndarray
    best_actions: np.ndarray
    best_rates: np.ndarray
    waiting: np.ndarray | None = None  # the network's first actions, while the surface is tried off


class Reviser:
    """The trained policy. Chance takes it out of poor optima, so it draws its options until an episode's last step.

    Two things are not learned. Its first revision leaves the surface off, since small steps never find that optimum.
    Its last goes back to the episode's best action, if that beat the present one. A new episode shows in its progress.
    """

    def __init__(self, scenario: Scenario, weights: Weights) -> None:
        self._scenario, self._weights = scenario, weights
        self._memory: _Memory | None = None

    def _chosen(self, observations: np.ndarray, parts: FeedbackParts, *, settled: bool) -> np.ndarray:
        logits, levels = choices(np, self._weights, self._scenario, observations)
        # With no direct link and the surface off, nothing pulls. Half of the elements then reflect at random.
        blind = ~parts.pulls.any(axis=(1, 2, 3))
        logits[blind], logits[blind, 0] = 0, np.log(logits.shape[1] - 1)
        # Seeded by the step and the surface, so that no instance's draws depend on the instances before it.
        uniforms, step = np.empty(parts.elements.shape[:2]), parts.whole[0, WHOLE.progress].tobytes()
        for row, phases in zip(uniforms, np.rint(4 * parts.elements[..., :2]).astype(np.int8), strict=True):
            np.random.default_rng(zlib.crc32(phases.tobytes() + step)).random(out=row)
        options = np.where(settled & ~blind[:, None], logits.argmax(axis=1), drawn_options(logits, uniforms))
        return actions_of(self._scenario, options, levels)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """`observations` are of episodes that go in step."""
        scenario, observations = self._scenario, observations.astype(np.float32)
        parts = feedback_parts(observations, scenario.users + scenario.eavesdroppers)
        if not len(observations):
            return np.empty((0, 3 * scenario.elements + joint_level_count(scenario)), np.float32)
        if parts.whole[0, WHOLE.fading] > 0:
            parts.whole[:, WHOLE.progress] = _TRACKING_PROGRESS
            return self._chosen(observations, parts, settled=True)

        progress, memory = float(parts.whole[0, WHOLE.progress]), self._memory
        if memory is None or progress <= memory.progress or len(memory.best_rates) != len(observations):
            own, count = self._chosen(observations, parts, settled=progress == 1), len(observations)
            off = np.zeros((count, scenario.elements), int), np.zeros((count, joint_level_count(scenario)))
            first = own if progress == 1 else actions_of(scenario, *off)
            self._memory = _Memory(progress, first, first, np.zeros(count), waiting=own)
            return first.copy()
        actions = self._chosen(observations, parts, settled=progress == 1) if memory.waiting is None else memory.waiting
        rates = parts.whole[:, WHOLE.sum_rate] * parts.whole[:, WHOLE.feasible]
        beaten = (rates < memory.best_rates)[:, None]
        best = np.where(beaten, memory.best_actions, memory.last_actions)
        self._memory = _Memory(progress, actions, best, np.maximum(rates, memory.best_rates))
        return np.where(beaten & (progress == 1), best, actions)
