"""From a name or a path to an agent."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents._baselines import ActionSearch, Aligning, FixedAllowance, Planner, RandomAgent, SpendAll, SurfaceOff
from agents._loading.own import load_own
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
    for name in PRESETS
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
    """
    agent = _named(spec, load_scenario(scenario), seed, action_form, transfer)
    if boolean("shield", shield):
        agent.shield = True
    return agent


def _named(spec: PathLike, scenario: Scenario, seed: int, action_form: str | None, transfer: bool) -> Any:
    name = resolve(spec, scenario)
    if name.lower() in BASELINES:
        return BASELINES[name.lower()](scenario, whole("seed", seed))
    path = SHIPPED.get(name.lower(), Path(name))
    if path.suffix == ".py":
        raise InputError(f"name the agent in the file, as in {name}:MyAgent")
    if path.exists() or (path.suffix and ":" not in path.name):
        return load_policy(path / "best.safetensors" if path.is_dir() else path, scenario, action_form, transfer)
    if ":" in name:
        return load_own(name, scenario)
    raise unknown("agent", name, NAMES)
