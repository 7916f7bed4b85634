"""Training the three networks: two with Stable-Baselines3's PPO, and one by gradient. Importing this loads torch."""

from agents._learning.algorithm import GroupPPO
from agents._learning.episodes import EpisodePPO
from agents._learning.revisions import FeedbackPPO
from agents._learning.unfolded import UnfoldedLearner
