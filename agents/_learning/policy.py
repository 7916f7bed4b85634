"""The element network as a Stable-Baselines3 policy."""

from collections.abc import Callable
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BaseModel
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents._element import BatteryHeads, ElementNetwork, Inputs, Layer, Seen, battery_layers, layers_of
from agents._learning.battery_distribution import BatteryActions, BatteryDistribution
from agents._learning.distribution import Actions, HybridDistribution
from agents._learning.tensors import TORCH
from irs_env._system import Scenario

_LEADER_STRESS = 12  # about the size of all the other inputs together


def _module(layer: Layer) -> nn.Module:
    last = nn.Linear(layer.hidden or layer.inputs, layer.outputs)
    with torch.no_grad():
        last.weight.mul_(layer.gain)
        last.bias.mul_(layer.gain)
    return nn.Sequential(nn.Linear(layer.inputs, layer.hidden), nn.SiLU(), last) if layer.hidden else last


def first_weights(width: int, layers: Callable[[int], dict[str, Layer]] = layers_of) -> nn.Module:
    """Holds the weights, under their names in a policy file."""
    holder = nn.ModuleDict({name: _module(layer) for name, layer in layers(width).items()})
    shapes = ElementNetwork.shapes(width)
    holder.register_buffer("centre", torch.zeros(shapes["centre"]))
    holder.register_buffer("scale", torch.ones(shapes["scale"]))
    return holder


class ElementPolicy(BaseModel):
    """Has no critic: `GroupPPO` compares actions taken on the same channels."""

    # The levels' standard deviation. The trainer anneals it: a learned one collapses, and then one update
    # can carry the mean over the secrecy limit with no sample left on the safe side.
    spread = 0.1
    _layers = staticmethod(layers_of)

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        *,
        scenario: Scenario,
        width: int,
        use_sde: bool = False,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.scenario = scenario
        self.network = first_weights(width, self._layers)
        self.optimizer = torch.optim.Adam(self.network.parameters(), lr_schedule(1), fused=True)
        self.element_network = ElementNetwork(scenario, self.network.state_dict(keep_vars=True), TORCH)

    def stress_leader(self) -> None:
        """Make the flag of the strongest user a large input, before training.

        A network that tells users apart by their features alone serves both when they are alike, and earns nothing.
        """
        self.element_network.weights["user.0.weight"].data[:, -1] *= _LEADER_STRESS

    def forward(self, inputs: Inputs) -> HybridDistribution:
        return HybridDistribution(self.element_network(inputs), self.spread)

    def evaluate_actions(self, inputs: Inputs, actions: Actions) -> tuple[Tensor, Tensor, Tensor]:
        """Each action's value and log-probability, and each observation's entropy."""
        distribution = self.forward(inputs)
        log_prob = distribution.log_prob(actions).flatten()
        return torch.zeros(len(log_prob)), log_prob, distribution.entropy()


class BatteryPolicy(ElementPolicy):
    """With the battery's heads, for a sequential scenario."""

    _layers = staticmethod(lambda width: layers_of(width) | battery_layers(width))

    def forward(self, inputs: Seen) -> tuple[BatteryDistribution, Tensor]:  # type: ignore[override]
        """Each environment's distribution and value."""
        heads = BatteryHeads(self.scenario, self.element_network)
        choices = heads.choices(inputs)
        return BatteryDistribution(choices, self.scenario.elements, self.spread), heads.values(inputs)

    def evaluate_actions(self, inputs: Seen, actions: BatteryActions) -> tuple[Tensor, Tensor, Tensor]:  # type: ignore[override]
        distribution, values = self.forward(inputs)
        return values.flatten(), distribution.log_prob(actions).flatten(), distribution.entropy()
