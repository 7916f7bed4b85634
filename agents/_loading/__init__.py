"""From a name, a path or a user's own code to an agent."""

from agents._loading.names import NAMES, agent_maker, load_agent
from agents._loading.own import OwnAgent, forget_own_modules

__all__ = ["NAMES", "OwnAgent", "agent_maker", "forget_own_modules", "load_agent"]
