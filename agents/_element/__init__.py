"""The element network of `ppo`, its heads for a battery, and its actions. It loads only NumPy."""

from agents._element.actions import box_actions, likeliest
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
from agents._element.network import Choices, ElementNetwork, Inputs, Layer, layers_of, shapes_of
