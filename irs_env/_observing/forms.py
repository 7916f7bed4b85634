"""The three observation forms: their spaces, making them, and taking them apart."""

import functools

import numpy as np
from gymnasium import spaces

from irs_env._base import InputError, choice, formerly
from irs_env._observing.entries import BOUND, element_width, observation_size, situation_size
from irs_env._observing.features import Context, features
from irs_env._observing.feedback import Moment, feedback_on
from irs_env._observing.feedback_entries import feedback_row_width, feedback_size
from irs_env._system import (
    EPISODE_BLOCKS,
    Channels,
    Links,
    Scenario,
    ScenarioLike,
    Situation,
    element_power_w,
    fit,
    leakage_limits,
    links_of,
    load_scenario,
    refuse_sequential,
    user_weights,
)

FEEDBACK = "feedback"
OBSERVATION_FORMS = ("features", "raw", FEEDBACK)


def refuse_feedback(scenario: Scenario, form: str) -> None:
    if form == FEEDBACK:
        refuse_sequential(scenario, 'the observation form "feedback"', "a block there cannot be tried and revised")


def channel_entries(scenario: Scenario, form: str) -> int:
    receivers, elements = scenario.users + scenario.eavesdroppers, scenario.elements
    if form == "raw":
        return 2 * scenario.antennas * (elements + receivers * (1 + elements)) + 2 * receivers + 1
    return (feedback_size if form == FEEDBACK else observation_size)(elements, receivers)


def observation_space(scenario: Scenario, form: str) -> spaces.Box:
    refuse_feedback(scenario, form := choice("observation form", form, OBSERVATION_FORMS))
    size = channel_entries(scenario, form) + situation_size(scenario.users) * scenario.sequential
    return spaces.Box(-BOUND, BOUND, (size,), np.float32)


@functools.lru_cache(maxsize=64)
def _context(scenario: Scenario) -> Context:
    weights, power = user_weights(scenario), scenario.max_power_w
    weights = weights / (weights.max() or 1)
    stakes = np.concatenate([weights, np.log2(1 + leakage_limits(scenario).min(axis=0))])
    return Context(weights, stakes, snr=power / scenario.noise_w, supply=power / element_power_w(scenario))


def _raw(scenario: Scenario, links: Links) -> np.ndarray:
    count, receivers = links.direct.shape[:2]
    parts, scales = [], []
    for array, groups in ((links.G, 1), (links.direct, receivers), (links.cascades(), receivers)):
        values = array.reshape(count, groups, array[0].size // groups)
        power = (np.abs(values) ** 2).sum(axis=2) / max(values.shape[2], 1)
        parts.append((values / np.sqrt(np.where(power > 0, power, 1))[..., None]).reshape(count, -1).view(float))
        scales.append(np.log10(np.maximum(power * scenario.max_power_w / scenario.noise_w, 1e-12)) / 5)
    return np.concatenate(parts + scales, axis=1).clip(-BOUND, BOUND)


def observe_links(scenario: Scenario, links: Links, form: str) -> np.ndarray:
    """The channels' part of the observations, one row an instance."""
    if form == "raw":
        return _raw(scenario, links).astype(np.float32)
    if form == FEEDBACK:
        return feedback_on(scenario, links, None, Moment(progress=1.0, correlation=1.0))
    out = np.empty((len(links.G), channel_entries(scenario, form)), np.float32)
    features(links, _context(scenario), out)
    return out


def with_situation(scenario: Scenario, observations: np.ndarray, situation: Situation | None) -> np.ndarray:
    """A copy of the channels' part, followed by the entries that `situation_of` reads."""
    if situation is None:
        return observations.copy()
    charge = situation.battery_j[:, None] / (scenario.battery_capacity_j or 1)
    left = np.minimum(situation.blocks_left[:, None] / EPISODE_BLOCKS, BOUND)
    return np.concatenate([observations, charge, situation.demand, left], axis=1, dtype=np.float32)


@formerly(form="observation_form")
def observe(scenario: ScenarioLike, channels: Channels, observation_form: str = "features") -> np.ndarray:
    """Make the observations that an environment would give for some channels.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances.
        observation_form: "features", "raw", or "feedback", which is then the first of an episode of one step.

    Returns:
        A float32 array (I, size), as `IRSEnv` describes it.
    """
    scenario = fit(scenario, channels)
    refuse_sequential(scenario, "observe", "step an environment, or use run_agent")
    form = choice("observation form", observation_form, OBSERVATION_FORMS)
    return observe_links(scenario, links_of(scenario, channels), form)


def unpack(
    scenario: ScenarioLike, observations: np.ndarray, observation_form: str = "features"
) -> tuple[np.ndarray, np.ndarray]:
    """Split observations into a row for each element and the rest, for a network that treats all elements alike.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`.
        observations: A NumPy array or a torch tensor (..., size).
        observation_form: "features" or "feedback".

    Returns:
        Two views. With R = K + J, they are (..., N, 3R + 2) and (..., 10R + 1); or for "feedback" (..., N, 8R + 5)
        and (..., 16R + 16). In a sequential scenario, the second ends with the charge, the demand and the blocks left.
    """
    scenario, form = load_scenario(scenario), choice("form with element rows", observation_form, ("features", FEEDBACK))
    found, least = getattr(observations, "shape", None), channel_entries(scenario, form)
    if not found or found[-1] < least:
        what = type(observations).__name__ if found is None else f"of shape {tuple(found)}"
        raise InputError(f"observations must be an array with the scenario's {least} features last, not {what}")
    width = feedback_row_width if form == FEEDBACK else element_width
    shape = (scenario.elements, width(scenario.users + scenario.eavesdroppers))
    end = shape[0] * shape[1]
    return observations[..., :end].reshape(*observations.shape[:-1], *shape), observations[..., end:]
