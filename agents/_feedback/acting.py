"""From the network's choices to actions."""

import zlib
from typing import NamedTuple

import numpy as np

from agents._arrays import Weights
from agents._feedback.network import choices, offered
from irs_env._base import InputError
from irs_env._beams import joint_level_count
from irs_env._control import flat_actions
from irs_env._observing import ELEMENT, RECEIVER, WHOLE, FeedbackParts, feedback_parts
from irs_env._system import Scenario

_TRACKING_PROGRESS = 0.9  # On fading channels every design is sent, so each is made as one late in an episode is.
_OUT_OF_STEP = (
    "ppo-feedback remembers the episodes under way, and these observations are not their next step; pass all "
    "environments' observations as one batch at each step, or load an agent for each environment, or call "
    "agent.reset() to abandon the episodes"
)


def drawn_options(logits: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Each element's option (I, N), from a uniform number for each."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (odds[:, :-1] < uniforms[:, None] * odds[:, -1:]).sum(axis=1)


def actions_of(scenario: Scenario, options: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return flat_actions(offered(scenario), options, levels)


class _Memory(NamedTuple):
    """Of the episodes under way."""

    observations: np.ndarray
    last_actions: np.ndarray
    best_actions: np.ndarray
    best_rates: np.ndarray
    waiting: np.ndarray | None = None  # the network's first actions, while the surface is tried off


def _progress(parts: FeedbackParts) -> float:
    progress = parts.whole[:, WHOLE.progress]
    if (progress != progress[0]).any():
        raise InputError(_OUT_OF_STEP)
    return float(progress[0])


def _goes_on(before: FeedbackParts, now: FeedbackParts) -> bool:
    """Whether `now` is a later step of the same episodes. Unfinished ones may give way only to a fresh start."""
    strengths = [parts.elements[..., ELEMENT.strength] for parts in (before, now)]  # They depend on the channels alone.
    if _progress(now) > _progress(before) and np.array_equal(*strengths):
        return True
    if _progress(before) < 1 and now.receivers[..., RECEIVER.power].any():
        raise InputError(_OUT_OF_STEP)
    return False


class Reviser:
    """The trained policy. Chance takes it out of poor optima, so it draws its options until an episode's last step.

    Two things are not learned. Its first revision leaves the surface off, since small steps never find that optimum.
    Its last goes back to the episode's best action, if that beat the present one.
    """

    def __init__(self, scenario: Scenario, weights: Weights) -> None:
        self._scenario, self._weights = scenario, weights
        self._memory: _Memory | None = None

    def reset(self) -> None:
        self._memory = None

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
        """`observations` are of episodes that go in step. The same ones again get the same actions."""
        scenario, observations = self._scenario, observations.astype(np.float32)
        receivers = scenario.users + scenario.eavesdroppers
        parts = feedback_parts(observations, receivers)
        if not len(observations):
            return np.empty((0, 3 * scenario.elements + joint_level_count(scenario)), np.float32)
        if parts.whole[0, WHOLE.fading] > 0:
            parts.whole[:, WHOLE.progress] = _TRACKING_PROGRESS
            return self._chosen(observations, parts, settled=True)

        memory = self._memory
        if memory is None or not np.array_equal(observations, memory.observations):
            if memory is not None and _goes_on(feedback_parts(memory.observations, receivers), parts):
                memory = self._continued(memory, observations, parts)
            else:
                memory = self._begun(observations, parts)
        self._memory = memory
        return memory.last_actions.copy()

    def _begun(self, observations: np.ndarray, parts: FeedbackParts) -> _Memory:
        scenario = self._scenario
        count = len(observations)
        last = _progress(parts) == 1
        own = self._chosen(observations, parts, settled=last)
        off = np.zeros((count, scenario.elements), int), np.zeros((count, joint_level_count(scenario)))
        first = own if last else actions_of(scenario, *off)
        return _Memory(observations, first, first, np.zeros(count), waiting=own)

    def _continued(self, memory: _Memory, observations: np.ndarray, parts: FeedbackParts) -> _Memory:
        last = _progress(parts) == 1
        actions = self._chosen(observations, parts, settled=last) if memory.waiting is None else memory.waiting
        rates = parts.whole[:, WHOLE.sum_rate] * parts.whole[:, WHOLE.feasible]
        beaten = (rates < memory.best_rates)[:, None]
        best = np.where(beaten, memory.best_actions, memory.last_actions)
        return _Memory(observations, np.where(beaten & last, best, actions), best, np.maximum(rates, memory.best_rates))
