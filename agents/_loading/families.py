"""The families of trained agents. A new one adds its record to `FAMILIES`."""

from dataclasses import replace

import numpy as np

from agents._arrays import Tensors
from agents._element import PPO, PPO_SHIELDED
from agents._family import Actor, Blueprint, Family
from agents._feedback import PPO_FEEDBACK
from agents._stock import STOCK
from agents._unfolded import UNFOLDED
from irs_env._base import choice, whole
from irs_env._system import Scenario

MAX_WIDTH = 4096
FAMILIES = {family.name: family for family in (PPO, PPO_SHIELDED, PPO_FEEDBACK, UNFOLDED, *STOCK)}


def family_of(blueprint: Blueprint) -> Family:
    return FAMILIES[choice("algorithm", blueprint.algo, FAMILIES)]


def build_actor(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    family = family_of(blueprint)
    checked = replace(blueprint, algo=family.name, width=whole("width", blueprint.width, 2, MAX_WIDTH))
    return family.build(checked, scenario, {name: array.astype(np.float32) for name, array in weights.items()})
