"""Sequential scenarios: one-block methods on an episode, and the reference that plans with hindsight."""

from oracle._planning.blocks import Blocks
from oracle._planning.hindsight import plan_with_hindsight
