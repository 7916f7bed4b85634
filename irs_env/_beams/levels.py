"""The levels of the form "joint", and what each asks of the joint rule. docs/environment.md tabulates them."""

from typing import NamedTuple

import numpy as np

from irs_env._beams.joint import ROUNDS, Task, joint_beams
from irs_env._beams.limits import Limits
from irs_env._beams.records import Choices
from irs_env._system import Links, Scenario

# The factors that a level of 1 stands for. Searches over the levels seldom end at these bounds.
_WEIGHT, _COVER, _DEPTH, _KNEE = 10.0, 3.0, 100.0, 100.0
_BONUS_NATS = 3.0  # about one user's rate, so that a level can overrule the rule's choice of users
_ENERGY_RANGE = 1e4  # from a level just above 0 to the whole budget


class Joint(NamedTuple):
    """The joint rule's designs for I instances, each as rows (I, K + J + 1, M): beams, noise, and the energy beam."""

    rows: np.ndarray  # within C1 and C5, and within C3 if the rule found a way
    unpowered_rows: np.ndarray  # the best that it found if C3 is ignored
    energy_cost_nats: np.ndarray  # (I,), how much more those would earn; vast where `rows` may break C3


def joint_level_count(scenario: Scenario) -> int:
    """One level for each user, two for each eavesdropper, and three more."""
    return scenario.users + 2 * scenario.eavesdroppers + 3


def _choices(levels: np.ndarray, limits: Limits) -> Choices:
    users, eavesdroppers = limits.max_sinr.shape
    levels, end = levels.clip(-1, 1), users + eavesdroppers
    priority, energy = levels[:, :users], levels[:, -1]
    weights = limits.weights * _WEIGHT**priority * (priority > -1)
    return Choices(
        weights=weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300),
        bonus=_BONUS_NATS * priority,
        cover=_COVER ** levels[:, users:end],
        eavesdropper_depth=_DEPTH ** levels[:, end:-3],
        user_depth=_DEPTH ** levels[:, -3],
        knee=_KNEE ** levels[:, -2],
        energy=_ENERGY_RANGE ** (energy - 1) * (energy > 0),
    )


def apply_joint(
    links: Links,
    theta: np.ndarray,
    balls: tuple[np.ndarray, np.ndarray],
    levels: np.ndarray,
    limits: Limits,
    rounds: int = ROUNDS,
) -> Joint:
    """The joint rule for surfaces `theta` (I, N), their `balls` from `effective`, and `levels` (I, K + 2J + 3)."""
    needed_w = limits.needed_w[np.arange(len(theta)), np.count_nonzero(theta, axis=1)]
    task = Task(theta, *balls, links.G, links.G_radius, needed_w, limits.max_sinr, limits.power_w)
    rows, merits = joint_beams(task, _choices(levels, limits), rounds)
    return Joint(rows[:, 0], rows[:, 1], merits[:, 1] - merits[:, 0])
