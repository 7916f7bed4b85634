"""From the network's choices to actions."""

import zlib

import numpy as np

from agents._feedback.network import Weights, choices, option_table
from irs_env._feedback import WHOLE, feedback_parts
from irs_env._system import Scenario

_TRACKING_PROGRESS = 0.9  # On fading channels every design is sent, so each is made as one late in an episode is.


def drawn_options(logits: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Each element's option (I, N), from a uniform number for each."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (odds[:, :-1] < uniforms[:, None] * odds[:, -1:]).sum(axis=1)


def actions_of(scenario: Scenario, options: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """In the form "joint"."""
    cosine, sine, harvests = option_table(scenario.phase_levels).T
    triples = np.c_[1 - 2 * harvests, cosine, sine][options]
    return np.concatenate([triples.reshape(len(options), -1), levels.clip(-1, 1)], axis=1, dtype=np.float32)


class Reviser:
    """The trained policy. Chance takes it out of poor optima, so it draws its options until an episode's last step.

    The draws are seeded by the step and the present surface. So its action is a function of its observation, and it
    needs no reset.
    """

    def __init__(self, scenario: Scenario, weights: Weights) -> None:
        self._scenario, self._weights = scenario, weights

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        scenario, observations = self._scenario, observations.astype(np.float32)
        parts = feedback_parts(observations, scenario.users + scenario.eavesdroppers)
        progress = parts.whole[:, WHOLE.progress]
        uniforms = np.empty(parts.elements.shape[:2])
        for row, surface, now in zip(uniforms, np.rint(4 * parts.elements[..., :2]), progress, strict=True):
            np.random.default_rng(zlib.crc32(surface.astype(np.int8).tobytes() + now.tobytes())).random(out=row)
        tracking = parts.whole[:, WHOLE.fading] > 0
        settles = tracking | (progress == 1)
        progress[tracking] = _TRACKING_PROGRESS
        logits, levels = choices(np, self._weights, scenario, observations)
        options = np.where(settles[:, None], logits.argmax(axis=1), drawn_options(logits, uniforms))
        return actions_of(scenario, options, levels)
