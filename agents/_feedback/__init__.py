"""The network of `ppo-feedback`, and acting with it. It is written for NumPy and torch alike, and loads only NumPy."""

from agents._feedback.acting import Reviser, actions_of, drawn_options
from agents._feedback.family import PPO_FEEDBACK
from agents._feedback.network import Odds, actor_shapes, choices, critic_shapes, final_rate, first_weights
