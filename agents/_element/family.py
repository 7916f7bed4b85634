"""`ppo` and `ppo-shielded`, which differ only in how they are trained."""

import numpy as np

from agents._arrays import Tensors
from agents._element.battery import ACTOR, BatteryHeads, battery_layers, likeliest_counted, seen_in
from agents._element.network import ElementNetwork, likeliest, shapes_of
from agents._family import Actor, Blueprint, Family, check_shapes
from irs_env._base import InputError
from irs_env._control import flat_actions
from irs_env._observing import situation_of
from irs_env._system import Scenario


def _build(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    """A policy that was trained without a battery ignores one."""
    has_heads = any(name.startswith(ACTOR) for name in weights)
    if has_heads and not scenario.sequential:
        raise InputError("this policy manages a battery, and the scenario has none")
    check_shapes(
        weights,
        ElementNetwork.shapes(blueprint.width) | (shapes_of(battery_layers(blueprint.width)) if has_heads else {}),
    )
    network = ElementNetwork(scenario, weights)

    def act(observations: np.ndarray) -> np.ndarray:
        if has_heads:
            choices = BatteryHeads(scenario, network).choices(seen_in(network, scenario, observations))
            return flat_actions(network.codebook, likeliest_counted(choices, scenario.elements), choices.levels[:, 0])
        channels = situation_of(observations, scenario.users)[0] if scenario.sequential else observations
        modes, levels = network(network.inputs_of(channels))
        return flat_actions(network.codebook, likeliest(modes), levels)

    return act


PPO = Family("ppo", _build, shipped_as="", ideal_elements_only=True)
PPO_SHIELDED = Family("ppo-shielded", _build, shipped_as="ppo-shielded-", ideal_elements_only=True)
