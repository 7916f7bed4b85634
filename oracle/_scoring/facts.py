"""What scoring can see of an entry, under the names that a result file gives those facts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from irs_env._control import PULLS_FORM, ModelAgent, is_shielded, revision_count
from irs_env._sampling import MOST_EFFORT
from oracle._solving import SCHEMES, check_effort

# What an entry can have learned from, and the unit of its training budget.
SIGNALS = {"reward": "rewards", "gradient": "gradients", "labels": "labels", "nothing": "steps"}
AIDED_FORMS = (PULLS_FORM, "joint")  # These play the joint rule.


def _was_trained_here(agent: Any) -> bool:
    """A user's agent may have an attribute of the same name for its own ends."""
    run = getattr(agent, "training_run", None)
    return isinstance(run, dict) and {"seed", "steps", "seconds"} <= run.keys()


def _action_form(agent: Any) -> str | None:
    """None for an agent that makes whole designs, by whatever means."""
    return str(getattr(agent, "action_form", "box")).lower() if callable(getattr(agent, "act", None)) else None


def _searches(agent: Any) -> bool:
    value = getattr(agent, "searches", False)
    return isinstance(value, int | np.bool_) and value == 1


def _shared(agents: Sequence[Any], name: str, options: Sequence[Any]) -> Any:
    """The attribute, if all have the same one of `options`. Any other value is the agent's own business."""
    values = [getattr(agent, name, None) for agent in agents]
    alike = all(isinstance(value, str | int) and value == values[0] for value in values)
    return values[0] if alike and values[0] in options else None


def _aids(agents: Sequence[Any]) -> dict[str, Any]:
    """The most help that any of them had."""
    forms = [form for form in map(_action_form, agents) if form]
    return {
        "action_form": next((form for form in (*AIDED_FORMS, *forms) if form in forms), None),
        "shield": any(map(is_shielded, agents)),
        "revisions": max(map(revision_count, agents)),
        "searches": any(map(_searches, agents)),
    }


def _training(agents: Sequence[Any]) -> dict[str, Any]:
    """From one agent of each run."""
    if all(isinstance(agent, ModelAgent) for agent in agents):
        steps = max(agent.model.num_timesteps for agent in agents)
        return {"learned_from": "reward", "training_steps": steps} if steps else {}
    signal = _shared(agents, "learned_from", list(SIGNALS))
    if not all(map(_was_trained_here, agents)):
        return {"learned_from": signal}
    return {
        "learned_from": signal,
        "effort": _shared(agents, "effort", range(MOST_EFFORT + 1)),
        "seeds": [agent.training_run["seed"] for agent in agents],
        "training_steps": max(agent.training_run["steps"] * getattr(agent, "signals_a_step", 1) for agent in agents),
        "training_seconds": max(agent.training_run["seconds"] for agent in agents),
    }


def facts_of_agents(runs: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """From each run's agent on each deployment. A run of given designs has none."""
    if not (agents := [agent for run in runs for agent in run]):
        return {}
    facts = _aids(agents)
    if all(runs):
        acts_once = all(map(_action_form, agents)) and not facts["searches"]
        facts |= {"kind": "policy" if acts_once else "optimiser", **_training([run[0] for run in runs])}
    return {name: value for name, value in facts.items() if value is not None}


def facts_of_method(method: str, effort: int | None) -> dict[str, Any]:
    method = method.lower()
    facts = {"kind": "optimiser", "searches": True, "learned_from": "nothing", "method": method}
    if method == "quick":
        return facts | {"effort": check_effort(method, effort)}
    return facts | {"control": True} if method in SCHEMES else facts
