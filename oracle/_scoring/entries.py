"""From an entry to its designs on a suite."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irs_env._base import InputError, PathLike
from irs_env._control import HOW_TO_LOAD, Agent, run_agent
from irs_env._files import files_of, load_designs
from irs_env._system import Designs, Scenario
from oracle._scoring.records import AnySuite, MixedSuite, Suite, in_deployment

Entry = Agent | Callable[[Scenario], Agent] | Designs | Sequence[Designs] | PathLike
EXPORTED = "channels"  # how the names of a mixed suite's exported files start


class Decided(NamedTuple):
    """One run of an entry."""

    designs: list[Designs]  # for each deployment
    seconds: np.ndarray | None  # of each decision, if an agent made them here


def design_files(suite: MixedSuite, folder: PathLike) -> list[Path]:
    """Each deployment's file in `folder`: the one whose name ends in its number."""
    count = len(suite.deployments)
    rule = f"a file for each deployment, whose name ends in its number from 0 to {count - 1}, as in designs-0.npz"
    if not Path(folder).is_dir():
        problem = "is not a folder" if Path(folder).exists() else "does not exist"
        raise InputError(f"{folder} {problem}; {suite.name} takes a folder of designs, with {rule}")
    numbered: dict[int, list[Path]] = {}
    for path in files_of(folder):
        if number := re.search(r"[0-9]+$", path.stem):
            numbered.setdefault(int(number[0]), []).append(path)
    files = []
    for index in range(count):
        found = numbered.pop(index, [])
        found = [path for path in found if not path.name.startswith(EXPORTED)] or found
        if len(found) != 1:
            held = f"both {found[0].name} and {found[1].name}" if found else "no file"
            raise InputError(f"{folder} holds {held} for deployment {index}; {suite.name} takes {rule}")
        files += found
    for index, (path, *_) in numbered.items():
        raise InputError(f"{path} is for deployment {index}, but {suite.name} takes {rule}")
    return files


def _makes_agents(entry: Any) -> bool:
    return isinstance(entry, type) or (callable(entry) and not (hasattr(entry, "act") or hasattr(entry, "design")))


def _agent_from(make: Callable[[Scenario], Agent], scenario: Scenario) -> Agent:
    try:
        return make(scenario)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            "a class or function is called with the scenario, and must give an agent with act(observation) or "
            f"design(channels); {make!r:.100} raised {type(error).__name__}: {error}"
        ) from error


def _is_each_deployments(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and bool(entry) and all(isinstance(part, Designs) for part in entry)


def _spread(suite: MixedSuite, entry: Any) -> Sequence[Any]:
    """What stands for `entry` on each deployment."""
    count = len(suite.deployments)
    if isinstance(entry, str | os.PathLike):
        return design_files(suite, entry)
    if _makes_agents(entry):
        return [entry] * count
    if _is_each_deployments(entry):
        if len(entry) != count:
            raise InputError(f"{suite.name} has {count} deployments, but the list holds {len(entry)} Designs")
        return entry
    raise InputError(
        f"{suite.name} has {count} deployments, each with its own sizes, and one {type(entry).__name__} cannot serve "
        'them all. Give a class or function that makes an agent from the scenario, agents.load_agent(name, "mixed"), '
        "a folder of design files, or a list with each deployment's Designs"
    )


def _on_deployment(deployment: Suite, entry: Any) -> tuple[Designs, np.ndarray | None]:
    if isinstance(entry, str | os.PathLike):
        return load_designs(entry, deployment.channels), None
    if isinstance(entry, Designs):
        return entry, None
    agent, demand = _agent_from(entry, deployment.scenario) if _makes_agents(entry) else entry, deployment.demand
    designs, seconds = run_agent(deployment.scenario, deployment.channels, agent, demand=demand)
    return designs, seconds if demand is None else seconds[demand.any(axis=2).ravel()]


def _decide(suite: AnySuite, entry: Any) -> Decided:
    if isinstance(entry, str | os.PathLike) and os.fspath(entry).lower().endswith(".zip"):
        raise InputError(f"{entry} is not opened, since loading a saved model runs its code: {HOW_TO_LOAD}")
    parts, made = _spread(suite, entry) if isinstance(suite, MixedSuite) else [entry], []
    for index, (deployment, part) in enumerate(zip(suite.deployments, parts, strict=True)):
        with in_deployment(index, several=len(parts) > 1):
            made.append(_on_deployment(deployment, part))
    times = [seconds for _, seconds in made if seconds is not None]
    return Decided([designs for designs, _ in made], np.concatenate(times) if times else None)


def decide(suite: AnySuite, entry: Entry | Sequence[Entry]) -> list[Decided]:
    """Each run of `entry`. A list holds one for each seed, unless it holds a mixed suite's `Designs`."""
    one_run = isinstance(suite, MixedSuite) and _is_each_deployments(entry)
    runs = entry if isinstance(entry, list | tuple) and not one_run else [entry]
    if not runs:
        raise InputError("there is nothing to score: the list is empty")
    return [_decide(suite, run) for run in runs]
