"""The families of trained agents. A new one adds its record to `FAMILIES`."""

from dataclasses import replace

import numpy as np

from agents._arrays import Tensors
from agents._element import PPO, PPO_SHIELDED
from agents._family import Actor, Blueprint, Family
from agents._feedback import PPO_FEEDBACK
from agents._sampler import SAMPLER
from agents._stock import STOCK
from agents._unfolded import UNFOLDED
from irs_env._base import InputError, choice, whole
from irs_env._system import Scenario, codebook_of

MAX_WIDTH = 4096
FAMILIES = {family.name: family for family in (PPO, PPO_SHIELDED, PPO_FEEDBACK, UNFOLDED, SAMPLER, *STOCK)}


def family_of(blueprint: Blueprint) -> Family:
    return FAMILIES[choice("algorithm", blueprint.algo, FAMILIES)]


def check_codebook(family: Family, scenario: Scenario) -> None:
    """Refuses a family that would design for other elements than the scenario's."""
    if family.ideal_elements_only and not (codebook := codebook_of(scenario)).ideal:
        key = "element_coefficients" if codebook.table else "element_min_amplitude"
        others = ", ".join(name for name, other in FAMILIES.items() if not other.ideal_elements_only)
        raise InputError(
            f"{family.name} designs only for uniform phases without loss, and this scenario sets {key}; "
            f"these can learn such elements: {others}"
        )


def build_actor(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    family = family_of(blueprint)
    checked = replace(blueprint, algo=family.name, width=whole("width", blueprint.width, family.least_width, MAX_WIDTH))
    return family.build(checked, scenario, {name: array.astype(np.float32) for name, array in weights.items()})
