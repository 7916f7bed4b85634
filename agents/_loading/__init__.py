"""From a name, a path or a user's own code to an agent."""

from agents._loading.names import BASELINES, NAMES, SEEDED, agent_maker, built_in_agent, holds_policy, load_agent
from agents._loading.own import OwnAgent, forget_own_modules

__all__ = [
    "BASELINES",
    "NAMES",
    "SEEDED",
    "OwnAgent",
    "agent_maker",
    "built_in_agent",
    "forget_own_modules",
    "holds_policy",
    "load_agent",
]
