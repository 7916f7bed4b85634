"""A user's agents as jobs. Workers get copies of them, even of those that a notebook defines."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from irs_env._base import InputError
from irs_env._control import Agent, ModelAgent, is_model, run_agent
from irs_env._system import Channels, Scenario
from oracle._solving.jobs import Job, Record, Report, Runner, pack


def makes_agents(entry: Any) -> bool:
    return isinstance(entry, type) or (callable(entry) and not (hasattr(entry, "act") or hasattr(entry, "design")))


def agent_from(entry: Agent | Callable[[Scenario], Agent], scenario: Scenario) -> Any:
    """`entry` itself, unless it is a class or function that makes an agent from the scenario."""
    agent: Any = entry
    try:
        agent = agent(scenario) if makes_agents(entry) else agent
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            "a class or function is called with the scenario, and must give an agent with act(observation) or "
            f"design(channels); {entry!r:.100} raised {type(error).__name__}: {error}"
        ) from error
    own = hasattr(agent, "act") or hasattr(agent, "design")
    return ModelAgent(agent, scenario) if is_model(agent) and not own else agent


def _act(scenario: Scenario, channels: Channels, demand: Any, sent: Any, where: str, report: Report) -> Record:
    try:
        designs, seconds = run_agent(scenario, channels, agent_from(sent.fn, scenario), demand=demand)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    return {"design": pack(designs), "seconds": seconds.tolist()}


def acting_job(scenario: Scenario, channels: Channels, entry: Any, where: str, demand: np.ndarray | None = None) -> Job:
    """For all of `channels`, which `where` names in errors. Code may read anything, so the record is never kept."""
    return Job(_act, (scenario, channels, demand, CloudpickleWrapper(entry), where), reusable=False)


def check_portable(entry: Any, runner: Runner) -> None:
    try:
        if runner.parallel:
            pickle.dumps(CloudpickleWrapper(entry))
    except Exception as error:  # Objects have many ways to refuse.
        raise InputError(
            f"{entry!r:.100} cannot be copied to other processes ({error}); give a function that makes the agent "
            "from the scenario, or use one worker"
        ) from error
