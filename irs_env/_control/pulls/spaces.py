"""The name of the form "pulls" and its spaces, which depend on the numbers of users and eavesdroppers alone."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from irs_env._control.actions import action_space
from irs_env._control.pulls.summary import SUMMARY_BOUND, summary_size
from irs_env._observing import FEEDBACK, PULLS, observation_space, refuse_feedback
from irs_env._system import Scenario

PULLS_FORM = "pulls"


class Overall(NamedTuple):
    """The entries that end an action. The last six are the joint rule's levels, each for all of its receivers."""

    share: np.ndarray  # of the elements that reflect
    price: np.ndarray  # on reflecting, for an element that is sent much power
    priority: np.ndarray
    cover: np.ndarray
    eavesdropper_depth: np.ndarray
    user_depth: np.ndarray
    knee: np.ndarray
    energy: np.ndarray


def weights_size(scenario: Scenario) -> int:
    return 2 * len(PULLS) + scenario.users + scenario.eavesdroppers + len(Overall._fields)


def agent_spaces(scenario: Scenario, observation_form: str, action_form: str) -> tuple[spaces.Box, spaces.Space[Any]]:
    """What an agent with these forms observes, and how it acts."""
    if action_form != PULLS_FORM:
        return observation_space(scenario, observation_form), action_space(scenario, action_form)
    refuse_feedback(scenario, FEEDBACK)
    size = summary_size(scenario.users + scenario.eavesdroppers)
    return (
        spaces.Box(-SUMMARY_BOUND, SUMMARY_BOUND, (size,), np.float32),
        spaces.Box(-1, 1, (weights_size(scenario),), np.float32),
    )
