"""The element network of `ppo`, and its heads for a battery. It loads only NumPy."""

from agents._element.battery import (
    ACTOR,
    BatteryChoices,
    BatteryHeads,
    Seen,
    battery_layers,
    counted_modes,
    likeliest_counted,
    seen_in,
)
from agents._element.family import PPO, PPO_SHIELDED
from agents._element.network import Choices, ElementNetwork, Inputs, Layer, layers_of, likeliest, shapes_of
