"""The Gymnasium environments, and the batch of episodes that they run."""

from irs_env._episodes.simulator import SEQUENTIAL_EPISODE
from irs_env._episodes.single import IRSEnv
from irs_env._episodes.sources import ScenarioFunction
from irs_env._episodes.vector import IRSVectorEnv
from irs_env._episodes.weighing import weigh_pulls, weighed
