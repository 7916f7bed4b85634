"""From a name or a path to an agent."""

import functools
import warnings
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import safetensors

from agents._baselines import ActionSearch, Aligning, FixedAllowance, Planner, RandomAgent, SpendAll, SurfaceOff
from agents._loading.families import FAMILIES, check_codebook
from agents._loading.own import OwnCode
from agents._loading.policy_files import load_policy
from irs_env._base import BuiltIn, InputError, PathLike, boolean, built_in, choice, require_path, unknown, whole
from irs_env._control import AGENT_FORMS, remember_loading
from irs_env._system import MIXED, PRESETS, Scenario, ScenarioLike, is_mixed, load_scenario

WEIGHTS = Path(__file__).parents[1] / "weights"
BASELINES: dict[str, Callable[[Scenario, int], Any]] = {
    "random": RandomAgent,
    "surface-off": SurfaceOff,
    "heuristic": lambda scenario, seed: (FixedAllowance if scenario.sequential else Aligning)(scenario, seed),
    "search": ActionSearch,
    "spend-all": SpendAll,
    "planner": Planner,
}
SHIPPED_FAMILIES = tuple(name for name, family in FAMILIES.items() if family.shipped_as is not None)
SHIPPED = {
    f"{family}-{name}": path
    for family in SHIPPED_FAMILIES
    for name in (*PRESETS, MIXED)
    if (path := WEIGHTS / f"{FAMILIES[family].shipped_as}{name}.safetensors").exists()
}
NAMES = (*BASELINES, *SHIPPED_FAMILIES, *SHIPPED)
SEEDED = ("random", "search")  # the agents whose decisions in one block depend on `seed`
_IN_A_RUN = ("best", "last", "checkpoint")


def holds_policy(path: Path) -> bool:
    """Whether it is a policy file, or the folder of a run or of several seeds, finished or not."""
    files = [*path.glob("*.safetensors"), *path.glob("seed-*/*.safetensors")] if path.is_dir() else [path]
    return any(_is_ours(file) for file in files if file.is_file() and (file == path or file.stem in _IN_A_RUN))


def _is_ours(file: Path) -> bool:
    try:
        with safetensors.safe_open(file, "numpy") as opened:
            return any(key.startswith("irs_bench_") for key in opened.metadata() or ())
    except (safetensors.SafetensorError, OSError):
        return False


def built_in_agent(spec: PathLike, others: Collection[str] = ()) -> BuiltIn | None:
    """The built-in agent, or one of `others`, that `spec` names. It is refused if it names the user's policy too."""
    return built_in("agent", spec, (*NAMES, *others), holds_policy)


def _for_preset(family: str, scenarios: Sequence[Scenario]) -> str:
    """The family's shipped policy for the preset of all `scenarios`, or else the one for any deployment."""
    for scenario in scenarios:
        check_codebook(FAMILIES[family], scenario)
    shipped = {f"{family}-{name}": preset for name, preset in PRESETS.items() if f"{family}-{name}" in SHIPPED}
    for name, preset in shipped.items():
        if all(preset.replace(elements=scenario.elements) == scenario for scenario in scenarios):
            return name
    if any(scenario.sequential for scenario in scenarios) and family != "ppo":
        raise InputError(
            f"no {family} policy is shipped for a sequential scenario; use ppo, which has the shield there"
        )
    if (general := f"{family}-{MIXED}") in SHIPPED:
        warnings.warn(
            f"no shipped {family} policy was trained for this scenario, so {general} is used, which was trained across "
            "drawn deployments",
            stacklevel=5,
        )
        return general
    raise InputError(
        f"the shipped {family} policies were trained for presets, and this scenario differs from each by more than "
        f"its elements; train one, or pass --transfer (transfer=True) with one of {', '.join(shipped)}"
    )


def one_policy(spec: str, scenarios: Sequence[Scenario]) -> str:
    """`spec`, unless it names a family: then the one shipped policy that is to serve all of `scenarios`."""
    name = (built_in_agent(spec) or "").lower()
    return BuiltIn(_for_preset(name, scenarios)) if name in SHIPPED_FAMILIES else spec


def _for_mixed(family: str) -> str:
    """The name of the family's shipped policy for drawn deployments."""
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
    """Load a baseline, a trained policy or your own code as an agent.

    Args:
        spec: A baseline: "random", "surface-off", "heuristic", "search", or with a battery "spend-all" or "planner". Or
            a shipped policy: "ppo", "ppo-shielded", "ppo-feedback", "unfolded" or "sampler", with or without a preset,
            as in "unfolded-blocked". Or a policy's file, a run's folder, "file.py:name" or "module:name". If your own
            policy in the current folder has one of our names, write "./ppo" for yours or "builtin:ppo" for ours.
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`; or "mixed" for drawn deployments.
        seed: Of a baseline that draws.
        action_form: If it is given, a policy whose actions have another form is refused.
        transfer: Whether to allow a policy whose own scenario differs by more than the number of elements. That holds
            too where `run_agent`, `oracle.score` or `train.sweep` later gives the agent another scenario.
        shield: Sets the agent's attribute of this name, which a policy that was trained behind the shield has already.
            `run_agent` and `oracle.score` then apply the shield. In your own loop, give the environment `shield=True`.

    Returns:
        An agent, with `act(observation)` or `design(channels)`. For "mixed", whose deployments each have their own
        sizes, a function from a deployment's scenario to its agent, which `oracle.score` takes.
    """
    require_path("the agent's name or file", spec)
    seed = 0 if seed is None else whole("seed", seed)
    action_form = None if action_form is None else choice("action form", action_form, AGENT_FORMS)
    mixed = is_mixed(scenario)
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
    seed, transfer = whole("seed", seed), transfer or mixed
    shield, name = boolean("shield", shield), (built_in_agent(spec) or "").lower()
    if mixed and name in SHIPPED_FAMILIES:
        name = _for_mixed(name)
    make = _shipped_maker(name, seed, action_form, transfer) if name else _own_maker(str(spec), action_form, transfer)
    if mixed and isinstance(make, OwnCode) and not make.makes_agents:
        raise InputError(f"{spec} is one agent, but deployments differ; name a class or function of the scenario")

    def agent_for(scenario: Scenario) -> Any:
        agent = make(scenario)
        own_form = getattr(agent, "action_form", "box") if hasattr(agent, "act") else None
        if action_form not in (None, own_form) and not hasattr(agent, "training_run"):
            does = f"acts in the form {own_form!r}" if own_form else "makes whole designs"
            warnings.warn(f"action_form={action_form!r} has no effect on {spec}, which {does}", stacklevel=3)
        if shield:
            agent.shield = True
        return agent

    return agent_for


def _baseline(name: str, seed: int, scenario: Scenario, transfer: bool = False) -> Any:
    """It is made afresh for any scenario, so `transfer` does not matter."""
    agent = BASELINES[name](scenario, seed)
    remember_loading(agent, scenario, functools.partial(_baseline, name, seed), transfer)
    return agent


def _shipped_maker(name: str, seed: int, action_form: str | None, transfer: bool) -> Callable[[Scenario], Any]:
    def make(scenario: Scenario) -> Any:
        if name in BASELINES:
            return _baseline(name, seed, scenario)
        path = SHIPPED[_for_preset(name, [scenario]) if name in SHIPPED_FAMILIES else name]
        return load_policy(path, scenario, action_form, transfer)

    return make


def _own_maker(spec: str, action_form: str | None, transfer: bool) -> Callable[[Scenario], Any]:
    path = Path(spec)
    if path.suffix == ".py":
        raise InputError(f"name the agent in the file, as in {spec}:MyAgent")
    if path.exists() or (path.suffix and ":" not in path.name):
        file = path / "best.safetensors" if path.is_dir() else path
        return functools.partial(load_policy, file, action_form=action_form, transfer=transfer)
    if ":" in spec:
        return OwnCode(spec)
    raise unknown("agent", spec, NAMES)
