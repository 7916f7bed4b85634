"""Training the element network and the feedback network with Stable-Baselines3's PPO. Importing this loads torch."""

from agents._ppo.algorithm import GroupPPO
from agents._ppo.episodes import EpisodePPO
from agents._ppo.revisions import FeedbackPPO

__all__ = ["EpisodePPO", "FeedbackPPO", "GroupPPO"]
