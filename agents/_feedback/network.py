"""From a "feedback" observation to the odds of each element's options, and to the levels of the form "joint".

A small network over the receivers says how much each pull matters now. An element's odds follow the weighted sum of its
pulls, so no weight depends on the number of elements, receivers or phases. `xp` is NumPy or torch.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from agents._arrays import Array, Shapes, Weights
from irs_env._observing import ELEMENT, PULLS, RECEIVER, WHOLE, FeedbackParts, Whole, feedback_parts
from irs_env._system import Codebook, Scenario, codebook_of

_MOST_PHASES = 16  # Finer turns would gain under 0.06 dB.
_RECEIVER_INPUTS = RECEIVER[-1] + 1 + 2 * len(PULLS)
_POOLS = 4  # the mean and the maximum, over the users and over the eavesdroppers
# Each input's typical value and spread, roughly. They only speed up learning.
_CLEARANCE, _PULL_SIZE, _OTHER, _CONTRAST = (0.7, 0.4), (-1.0, 0.4), (0.5, 0.5), 0.15
_RECEIVER = [_CLEARANCE] * len(PULLS) + [_PULL_SIZE] * len(PULLS) + [_OTHER] * len(RECEIVER)
_WHOLE = Whole(
    progress=(0.5, 0.3),
    fading=(0, math.inf),  # Training has none.
    sum_rate=(2.5, 0.5),
    feasible=(1, 1),
    noise_share=(0.3, 0.3),
    reflecting=(0.5, 0.15),
    switched=(0, 1),
    energy_margin=(0, 2),
    need=(0, 0.3),
    supply=(0, 0.3),
    focus=(0.4, 0.3),
    elements=(1.8, 0.4),
    antennas=(0.8, 0.3),
    users=(0.4, 0.4),
    eavesdroppers=(0.5, 0.3),
    phase_step=(0.5, 0.5),
)
_RECEIVER_CENTRES, _RECEIVER_SPREADS = np.array(_RECEIVER, np.float32).T
_WHOLE_CENTRES, _WHOLE_SPREADS = np.array(_WHOLE, np.float32).T
# A surface that is drawn afresh earns the same whether the pulls count a little or not, so learning could not start.
_FIRST_INERTIA = 4.0
_LEVEL_SCALE = 0.3  # The middle levels are already good.
_RATE_SCALE = 5.0  # bit/s/Hz, for the critic


class _Overall(NamedTuple):
    """What the network says of the surface as a whole."""

    sharpness: Array  # the logarithm of a factor on all logits
    stay: Array  # the pull of an element's present phase
    stay_if_strong: Array
    harvest: Array  # the logit of harvesting
    harvest_if_reflecting: Array
    harvest_if_strong: Array
    harvest_if_lit: Array


class Odds(NamedTuple):
    logits: Array  # (I, options, N); option 0 harvests
    levels: Array  # (I, K + 2J + 3)


def _trunk_shapes(name: str, width: int) -> Shapes:
    return {
        f"{name}.receiver": (_RECEIVER_INPUTS, width),
        f"{name}.whole": (len(WHOLE) + 1, 3 * width),
        f"{name}.own": (width, width),
        f"{name}.others": (_POOLS * width, width),
        f"{name}.summary": (_POOLS * width, width),
    }


def actor_shapes(width: int) -> Shapes:
    outputs = {"actor.receiver_out": (width, len(PULLS) + 2), "actor.overall_out": (width, len(_Overall._fields) + 3)}
    return _trunk_shapes("actor", width) | outputs


def critic_shapes(width: int) -> Shapes:
    return _trunk_shapes("critic", width) | {"critic.overall_out": (width, 2)}


def first_weights(shapes: Shapes, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The last layers start at zero, so the untrained policy changes a few elements at random."""
    gains = {name: 0 if name.endswith("_out") else 0.7 / math.sqrt(shape[0]) for name, shape in shapes.items()}
    return {name: (gains[name] * rng.standard_normal(shape)).astype(np.float32) for name, shape in shapes.items()}


def offered(scenario: Scenario) -> Codebook:
    """The options that the policy draws from, harvesting apart."""
    return codebook_of(scenario).at_most(_MOST_PHASES)


@functools.lru_cache(maxsize=64)
def _option_table(codebook: Codebook) -> np.ndarray:
    """For each option: its real part, its imaginary part, and whether it harvests."""
    options = np.r_[0, codebook.values]
    return np.c_[options.real, options.imag, options == 0].astype(np.float32)


def _inputs(receivers: np.ndarray, whole: np.ndarray, users: int) -> tuple[np.ndarray, np.ndarray]:
    """Scaled, with each clearance also against the mean and the least of its kind of receiver."""
    contrasts = np.empty((*receivers.shape[:2], 2, len(PULLS)), np.float32)
    for kind in (slice(users), slice(users, None)):
        if (clearance := receivers[:, kind, : len(PULLS)]).size:
            contrasts[:, kind, 0] = clearance - clearance.sum(axis=1, keepdims=True) / clearance.shape[1]
            contrasts[:, kind, 1] = clearance - clearance.min(axis=1, keepdims=True)
    contrasts = np.arcsinh(contrasts.reshape(*receivers.shape[:2], -1) / _CONTRAST)
    receivers = (receivers - _RECEIVER_CENTRES) / _RECEIVER_SPREADS
    whole = (whole - _WHOLE_CENTRES) / _WHOLE_SPREADS
    return np.concatenate([receivers, contrasts], axis=2), np.concatenate([whole, 1 + 0 * whole[:, :1]], axis=1)


def _pooled(xp: Any, states: Array, users: int) -> Array:
    kinds = [kind if kind.shape[1] else 0 * states for kind in (states[:, :users], states[:, users:])]
    return xp.concatenate([pool for kind in kinds for pool in (kind.sum(1) / kind.shape[1], xp.amax(kind, 1))], 1)


def _trunk(xp: Any, weights: Weights, name: str, parts: FeedbackParts, users: int) -> tuple[Array, Array]:
    """A state for each receiver (I, R, width), and one for the whole (I, width)."""
    receivers, whole = map(xp.asarray, _inputs(parts.receivers, parts.whole, users))
    first, second, last = (whole @ weights[f"{name}.whole"]).reshape(len(whole), 3, -1).swapaxes(0, 1)
    states = xp.tanh(receivers @ weights[f"{name}.receiver"] + first[:, None])
    others = _pooled(xp, states, users) @ weights[f"{name}.others"] + second
    states = xp.tanh(states + states @ weights[f"{name}.own"] + others[:, None])
    return states, xp.tanh(_pooled(xp, states, users) @ weights[f"{name}.summary"] + last)


def choices(xp: Any, weights: Weights, scenario: Scenario, observations: np.ndarray) -> Odds:
    users, count = scenario.users, len(observations)
    parts = feedback_parts(observations, users + scenario.eavesdroppers)
    states, summary = _trunk(xp, weights, "actor", parts, users)
    of_receivers, outputs = states @ weights["actor.receiver_out"], summary @ weights["actor.overall_out"]
    overall = _Overall(*outputs.T[: len(_Overall._fields), :, None])

    # The weights of the cosines in one row and of the sines in another, so that one product sums all pulls.
    emphasis = of_receivers[..., : len(PULLS)].mT.reshape(count, 1, -1, 1) * xp.eye(2, dtype=xp.float32)[:, None]
    pulls = xp.asarray(parts.pulls.reshape(count, scenario.elements, 2 * emphasis.shape[2]))
    field = emphasis.reshape(count, 2, -1) @ pulls.mT
    elements = xp.asarray(np.ascontiguousarray(parts.elements.mT))
    strength, lit = elements[:, ELEMENT.strength] - 1, elements[:, ELEMENT.harvest] - 1
    # An option costs `inertia` times half its squared distance from the element's present one.
    inertia = _FIRST_INERTIA + overall.stay + overall.stay_if_strong * strength
    stay = inertia[:, None] * elements[:, : ELEMENT.sine + 1]
    harvest = (
        inertia / 2
        + overall.harvest
        + overall.harvest_if_reflecting * (2 * elements[:, ELEMENT.mode] - 1)
        + overall.harvest_if_strong * strength
        + overall.harvest_if_lit * lit
    )
    forces = xp.concatenate([field + stay, harvest[:, None]], 1) * xp.exp(overall.sharpness)[..., None]

    first, second = of_receivers[..., -2], of_receivers[..., -1]
    levels = xp.concatenate([first, second[:, users:], outputs[:, len(_Overall._fields) :]], 1)
    codebook = offered(scenario)
    options = _option_table(codebook)
    even = options[:, 2:] * np.float32(math.log(len(options) - 1) / 2)  # Untrained, about half of the elements harvest.
    logits = xp.asarray(options) @ forces + xp.asarray(even)
    if not codebook.ideal:  # The rest of that distance, which is the same for all unit phases.
        lost = np.r_[0, 1 - np.abs(codebook.values) ** 2].astype(np.float32)[:, None]
        logits = logits + xp.asarray(lost) * (inertia / 2 * xp.exp(overall.sharpness))[:, None]
    return Odds(logits, _LEVEL_SCALE * levels)


def final_rate(xp: Any, weights: Weights, scenario: Scenario, observations: np.ndarray) -> Array:
    """The critic: the reward that the episode's last design will have. Late on, that is near the present rate."""
    parts = feedback_parts(observations, scenario.users + scenario.eavesdroppers)
    base, trust = (_trunk(xp, weights, "critic", parts, scenario.users)[1] @ weights["critic.overall_out"]).T
    return _RATE_SCALE * base + (1 + trust) * xp.asarray(np.expm1(parts.whole[:, WHOLE.sum_rate]))
