"""Building each family's network again from its weights. A new family adds a function and a line to `FAMILIES`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agents._arrays import Shapes, Tensors
from agents._element import (
    ACTOR,
    BatteryHeads,
    ElementNetwork,
    battery_layers,
    likeliest,
    likeliest_counted,
    seen_in,
    shapes_of,
)
from agents._feedback import Reviser, actor_shapes
from agents._loading.threads import one_thread
from agents._unfolded import UnfoldedNetwork, is_steered, weight_shapes
from irs_env._base import InputError, choice, drop_unknown_backend, whole
from irs_env._control import action_space, flat_actions
from irs_env._observing import observation_space, situation_of
from irs_env._system import Scenario

MAX_WIDTH = 4096
Actor = Callable[[Any], Any]  # from a batch of observations to their actions, or from channels to their designs


class Misfit(Exception):
    """The weights are not those of this network."""


@dataclass(frozen=True)
class Blueprint:
    """What it takes to build a policy's network again."""

    algo: str
    width: int
    action_form: str
    observation_form: str
    shield: bool = False
    revisions: int = 1

    @property
    def designs(self) -> bool:
        """Whether it reads channels and not observations."""
        return choice("algorithm", self.algo, FAMILIES) in DESIGNERS

    def build(self, scenario: Scenario, weights: Tensors) -> Actor:
        algo, width = choice("algorithm", self.algo, FAMILIES), whole("width", self.width, 2, MAX_WIDTH)
        single = {name: array.astype(np.float32) for name, array in weights.items()}
        return FAMILIES[algo](replace(self, algo=algo, width=width), scenario, single)


def _check_shapes(weights: Tensors, wanted: Shapes) -> None:
    if {name: array.shape for name, array in weights.items()} != wanted:
        raise Misfit


def _element(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    """A policy that was trained without a battery ignores one."""
    has_heads = any(name.startswith(ACTOR) for name in weights)
    if has_heads and not scenario.sequential:
        raise InputError("this policy manages a battery, and the scenario has none")
    _check_shapes(
        weights,
        ElementNetwork.shapes(blueprint.width) | (shapes_of(battery_layers(blueprint.width)) if has_heads else {}),
    )
    network = ElementNetwork(scenario, weights)

    def act(observations: np.ndarray) -> np.ndarray:
        if has_heads:
            choices = BatteryHeads(scenario, network).choices(seen_in(network, scenario, observations))
            return flat_actions(network.phases, likeliest_counted(choices, scenario.elements), choices.levels[:, 0])
        channels = situation_of(observations, scenario.users)[0] if scenario.sequential else observations
        modes, levels = network(network.inputs_of(channels))
        return flat_actions(network.phases, likeliest(modes), levels)

    return act


def _feedback(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    _check_shapes(weights, actor_shapes(blueprint.width))
    return Reviser(scenario, weights)


def _unfolded(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    _check_shapes(weights, weight_shapes(blueprint.width, steered=is_steered(weights)))
    return UnfoldedNetwork(scenario, weights).design


def _stock(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    drop_unknown_backend()  # Stable-Baselines3 imports Matplotlib.
    import torch
    from stable_baselines3 import PPO, SAC, TD3

    algorithms: dict[str, Any] = {"ppo-mlp": PPO, "sac": SAC, "td3": TD3}
    kind = algorithms[blueprint.algo].policy_aliases["MlpPolicy"]
    spaces = observation_space(scenario, blueprint.observation_form), action_space(scenario, blueprint.action_form)
    # Loading leaves the caller's random stream alone. Forking the GPUs' streams too would start every GPU.
    with torch.random.fork_rng(devices=[]):
        policy = kind(*spaces, lambda progress: 0.0, net_arch=[blueprint.width] * 2)
    _check_shapes(weights, {name: tuple(tensor.shape) for name, tensor in policy.state_dict().items()})
    policy.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})

    def act(observations: np.ndarray) -> np.ndarray:
        with one_thread(), torch.inference_mode():
            return policy.predict(observations, deterministic=True)[0]

    return act


FAMILIES: dict[str, Callable[[Blueprint, Scenario, Tensors], Actor]] = {
    "ppo": _element,
    "ppo-shielded": _element,
    "ppo-feedback": _feedback,
    "unfolded": _unfolded,
    "ppo-mlp": _stock,
    "sac": _stock,
    "td3": _stock,
}
DESIGNERS = ("unfolded",)
