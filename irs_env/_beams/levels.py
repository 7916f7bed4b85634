"""The levels of the form "joint", and what each asks of the joint rule. docs/environment.md tabulates them."""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, assign, jit, where
from irs_env._system import Scenario

# The factors that a level of 1 stands for. Searches over the levels seldom end at these bounds.
_WEIGHT, _COVER, _DEPTH, _KNEE = 10.0, 3.0, 100.0, 100.0
_BONUS_NATS = 3.0  # about one user's rate, so that a level can overrule the rule's choice of users
_ENERGY_RANGE = 1e4  # from a level just above 0 to the whole budget


class Wishes(NamedTuple):
    """What the action's levels ask for, in a group's lanes."""

    weights: np.ndarray  # (K,), of each user's rate, at most 1; 0 is not served
    bonus: np.ndarray  # (K,), in nats, for serving the user at all
    cover: np.ndarray  # (J,), a factor on the noise that each eavesdropper is thought to need
    eavesdropper_depth: np.ndarray  # (J,), a factor on the depth of the beams' nulls on it
    user_depth: Lanes  # the same for all nulls on users
    knee: Lanes  # a factor on the point above which the noise's eigenvalues are levelled
    energy: Lanes  # the energy beam's power


def joint_level_count(scenario: Scenario) -> int:
    """One level for each user, two for each eavesdropper, and three more."""
    return scenario.users + 2 * scenario.eavesdroppers + 3


@jit
def wishes_of(levels: np.ndarray, weights: np.ndarray, eavesdroppers: int) -> Wishes:
    """`levels` (K + 2J + 3,) are within [−1, 1]. They and the users' `weights` are written over."""
    users, largest = len(weights), 1e-300
    bonus, cover, depth = levels[:users], levels[users : users + eavesdroppers], levels[users + eavesdroppers : -3]
    for k in range(users):
        weights[k] *= where(levels[k] > -1, _WEIGHT ** levels[k], 0.0)
        bonus[k], largest = _BONUS_NATS * levels[k], max(largest, weights[k])
    assign(weights, 1 / largest, weights)
    for j in range(eavesdroppers):
        cover[j], depth[j] = _COVER ** cover[j], _DEPTH ** depth[j]
    energy = where(levels[-1] > 0, _ENERGY_RANGE ** (levels[-1] - 1), 0.0)
    return Wishes(weights, bonus, cover, depth, _DEPTH ** levels[-3], _KNEE ** levels[-2], energy)
