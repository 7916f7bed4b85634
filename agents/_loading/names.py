"""From a name or a path to an agent."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents._baselines import ActionSearch, Aligning, FixedAllowance, Planner, RandomAgent, SpendAll, SurfaceOff
from agents._loading.own import OwnCode
from agents._trained import load_policy
from irs_env._base import InputError, PathLike, boolean, unknown, whole
from irs_env._system import PRESETS, Scenario, ScenarioLike, load_scenario

WEIGHTS = Path(__file__).parents[1] / "weights"
BASELINES: dict[str, Callable[[Scenario, int], Any]] = {
    "random": RandomAgent,
    "surface-off": SurfaceOff,
    "heuristic": lambda scenario, seed: (FixedAllowance if scenario.sequential else Aligning)(scenario, seed),
    "search": ActionSearch,
    "spend-all": SpendAll,
    "planner": Planner,
}
_FAMILIES = {"ppo": "", "ppo-shielded": "ppo-shielded-", "unfolded": "unfolded-"}  # and how their files' names start
SHIPPED = {
    f"{family}-{name}": path
    for family, start in _FAMILIES.items()
    for name in (*PRESETS, "mixed")
    if (path := WEIGHTS / f"{start}{name}.safetensors").exists()
}
NAMES = (*BASELINES, *_FAMILIES, *SHIPPED)


def resolve(spec: PathLike, scenario: Scenario) -> str:
    """`spec` with a family's name replaced by its shipped policy for this scenario's preset."""
    family = str(spec).lower()
    if family not in _FAMILIES:
        return str(spec)
    shipped = {f"{family}-{name}": preset for name, preset in PRESETS.items() if f"{family}-{name}" in SHIPPED}
    for name, preset in shipped.items():
        if preset.replace(elements=scenario.elements) == scenario:
            return name
    if scenario.sequential and family != "ppo":
        raise InputError(
            f"no {family} policy is shipped for a sequential scenario; use ppo, which has the shield there"
        )
    raise InputError(
        f"the shipped {family} policies were trained for presets, and this scenario differs from each by more than "
        f"its elements; train one, or pass --transfer with one of {', '.join(shipped)}"
    )


def _for_mixed(spec: PathLike) -> str:
    """`spec` with a family's name replaced by its shipped policy for drawn deployments."""
    family = str(spec).lower()
    if family not in _FAMILIES:
        return str(spec)
    if f"{family}-mixed" not in SHIPPED:
        others = ", ".join(f"{family}-{name}" for name in PRESETS if f"{family}-{name}" in SHIPPED)
        raise InputError(f"no shipped {family} policy was trained on mixed deployments; name one of {others}")
    return f"{family}-mixed"


def load_agent(
    spec: PathLike,
    scenario: ScenarioLike,
    *,
    seed: int = 0,
    action_form: str | None = None,
    transfer: bool = False,
    shield: bool = False,
) -> Any:
    """An agent for `scenario`.

    `spec` is a name from docs/training.md, such as "heuristic", "ppo" or "unfolded-blocked"; or a policy file, a
    training run's folder, "file.py:name" or "module:name". A policy is refused if its actions are not of
    `action_form`, or if its scenario differs by more than the number of elements, unless `transfer` allows that.
    `shield` sets the agent's attribute of that name, which a policy that was trained behind the shield has already.
    `run_agent` and `oracle.score` then apply the shield. In your own loop, give the environment `shield=True`.

    For the scenario "mixed", whose deployments each have their own sizes, the result is a function from a deployment's
    scenario to its agent, which `oracle.score` takes. A policy then needs no `transfer`.
    """
    mixed = isinstance(scenario, str) and scenario.lower() == "mixed"
    make = agent_maker(spec, mixed=mixed, seed=seed, action_form=action_form, transfer=transfer, shield=shield)
    return make if mixed else make(load_scenario(scenario))


def agent_maker(
    spec: PathLike,
    *,
    mixed: bool,
    seed: int = 0,
    action_form: str | None = None,
    transfer: bool = False,
    shield: bool = False,
) -> Callable[[Scenario], Any]:
    """`load_agent` as a function of the scenario. With `mixed`, it is to serve scenarios of any sizes and keys."""
    make = _maker(_for_mixed(spec) if mixed else str(spec), seed, action_form, transfer or mixed)
    if mixed and isinstance(make, OwnCode) and not make.makes_agents:
        raise InputError(f"{spec} is one agent, but deployments differ; name a class or function of the scenario")
    return functools.partial(_shielded, make) if boolean("shield", shield) else make


def _shielded(make: Callable[[Scenario], Any], scenario: Scenario) -> Any:
    agent = make(scenario)
    agent.shield = True
    return agent


def _maker(name: str, seed: int, action_form: str | None, transfer: bool) -> Callable[[Scenario], Any]:
    if name.lower() in BASELINES:
        return lambda scenario: BASELINES[name.lower()](scenario, whole("seed", seed))
    if name.lower() in NAMES:
        return lambda scenario: load_policy(SHIPPED[resolve(name.lower(), scenario)], scenario, action_form, transfer)
    path = Path(name)
    if path.suffix == ".py":
        raise InputError(f"name the agent in the file, as in {name}:MyAgent")
    if path.exists() or (path.suffix and ":" not in path.name):
        file = path / "best.safetensors" if path.is_dir() else path
        return lambda scenario: load_policy(file, scenario, action_form, transfer)
    if ":" in name:
        return OwnCode(name)
    raise unknown("agent", name, NAMES)
