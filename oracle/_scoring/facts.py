"""What scoring can see of an entry, under the names that a result file gives those facts."""

from collections.abc import Sequence
from typing import Any

from irs_env._control import ModelAgent, is_shielded, revision_count
from oracle._solving import SCHEMES, check_effort

# What an entry can have learned from, and the unit of its training budget.
SIGNALS = {"reward": "rewards", "gradient": "gradients", "labels": "labels", "nothing": "steps"}


def _was_trained_here(agent: Any) -> bool:
    """A user's agent may have an attribute of the same name for its own ends."""
    run = getattr(agent, "training_run", None)
    return isinstance(run, dict) and {"seed", "steps", "seconds"} <= run.keys()


def _action_form(agent: Any) -> str | None:
    """None for an agent that makes whole designs, by whatever means."""
    return str(getattr(agent, "action_form", "box")).lower() if callable(getattr(agent, "act", None)) else None


def _shared(values: Sequence[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else None


def _training(agents: Sequence[Any]) -> dict[str, Any]:
    if all(isinstance(agent, ModelAgent) for agent in agents):
        steps = max(agent.model.num_timesteps for agent in agents)
        return {"learned_from": "reward", "training_steps": steps} if steps else {}
    signals = [getattr(agent, "learned_from", None) for agent in agents]
    signal = _shared([each if isinstance(each, str) and each in SIGNALS else None for each in signals])
    if not all(map(_was_trained_here, agents)):
        return {"learned_from": signal}
    return {
        "learned_from": signal,
        "seeds": [agent.training_run["seed"] for agent in agents],
        "training_steps": max(agent.training_run["steps"] * getattr(agent, "signals_a_step", 1) for agent in agents),
        "training_seconds": max(agent.training_run["seconds"] for agent in agents),
    }


def facts_of_agents(agents: Sequence[Any]) -> dict[str, Any]:
    """From each run's agent, which is None where designs were given."""
    if any(agent is None for agent in agents):
        return {}
    forms = [_action_form(agent) for agent in agents]
    searches = any(getattr(agent, "searches", False) is True for agent in agents)
    facts = {
        "kind": "policy" if all(forms) and not searches else "optimiser",
        "action_form": _shared(forms),
        "shield": any(map(is_shielded, agents)),
        "revisions": max(map(revision_count, agents)),
        "searches": searches,
        "effort": _shared([getattr(agent, "effort", None) if _was_trained_here(agent) else None for agent in agents]),
        **_training(agents),
    }
    return {name: value for name, value in facts.items() if value is not None}


def facts_of_method(method: str, effort: int | None) -> dict[str, Any]:
    method = method.lower()
    facts = {"kind": "optimiser", "searches": True, "learned_from": "nothing", "method": method}
    if method == "quick":
        return facts | {"effort": check_effort(method, effort)}
    return facts | {"control": True} if method in SCHEMES else facts
