"""From an entry to its designs on a suite."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irs_env._base import InputError, PathLike
from irs_env._control import HOW_TO_LOAD, Agent, run_agent
from irs_env._files import ARRAY_SUFFIXES, files_of, load_designs
from irs_env._system import Designs, Scenario
from oracle._scoring.records import AnySuite, MixedSuite, in_deployment
from oracle._solving import METHODS, Case, Runner, act_in_workers, agent_from, makes_agents

Entry = Agent | Callable[[Scenario], Agent] | Designs | Sequence[Designs] | PathLike
EXPORTED = "channels"  # how the names of a mixed suite's exported files start


class Decided(NamedTuple):
    """One run of an entry."""

    designs: list[Designs]  # for each deployment
    seconds: np.ndarray | None  # of each decision, if an agent made them here
    agents: list[Any]  # one for each deployment, or none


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


def _is_each_deployments(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and bool(entry) and all(isinstance(part, Designs) for part in entry)


def _spread(suite: MixedSuite, entry: Any) -> Sequence[Any]:
    """What stands for `entry` on each deployment."""
    count = len(suite.deployments)
    if isinstance(entry, str | os.PathLike):
        return design_files(suite, entry)
    if makes_agents(entry):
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


def _refuse_other_paths(path: PathLike) -> None:
    """Text stands for designs. This package cannot import `agents`, so it can only say how to load one."""
    name, file = os.fspath(path), Path(path)
    if name.lower().endswith(".zip"):
        raise InputError(f"{name} is not opened, since loading a saved model runs its code: {HOW_TO_LOAD}")
    is_policy = file.suffix == ".safetensors" or os.path.isfile(file / "best.safetensors")
    if is_policy or not (os.path.exists(file) or file.suffix.lower() in ARRAY_SUFFIXES):
        how = f"pass method={name!r}" if name.lower() in METHODS else f"pass agents.load_agent({name!r}, scenario)"
        kind = "optimiser" if name.lower() in METHODS else "agent"
        missing = "" if is_policy else ", since it does not exist"
        raise InputError(f"{name} is no file or folder of designs{missing}; to score the {kind} of that name, {how}")


def _cases(suite: AnySuite) -> list[Case]:
    return [Case(one.scenario, one.channels, f"on {one.name}", one.demand) for one in suite.deployments]


def _decide(suite: AnySuite, entry: Any, runner: Runner) -> Decided:
    if isinstance(entry, str | os.PathLike):
        _refuse_other_paths(entry)
    parts = _spread(suite, entry) if isinstance(suite, MixedSuite) else [entry]
    made: list[tuple[Designs, np.ndarray]] = []
    agents = []
    for index, (one, part) in enumerate(zip(suite.deployments, parts, strict=True)):
        with in_deployment(index, several=len(parts) > 1):
            if isinstance(part, str | os.PathLike | Designs):
                made.append((part if isinstance(part, Designs) else load_designs(part, one.channels), np.zeros(0)))
                continue
            agents.append(agent_from(part, one.scenario))
        if index == 0 and runner.parallel and (shared := act_in_workers(_cases(suite), entry, runner, suite.name)):
            made += shared
            agents += [agent_from(entry, other.scenario) for other in suite.deployments[1:]]  # to see how they act
            break
        with in_deployment(index, several=len(parts) > 1):
            made.append(run_agent(one.scenario, one.channels, agents[-1], demand=one.demand))
    designs, times = zip(*made, strict=True)
    if not agents:
        return Decided(list(designs), None, [])
    busy = slice(None) if suite.demand is None else suite.demand.any(axis=2).ravel()
    return Decided(list(designs), np.concatenate(times)[busy], agents)


def decide(suite: AnySuite, entry: Entry | Sequence[Entry], runner: Runner) -> list[Decided]:
    """Each run of `entry`. A list holds one for each seed, unless it holds a mixed suite's `Designs`."""
    one_run = isinstance(suite, MixedSuite) and _is_each_deployments(entry)
    runs = entry if isinstance(entry, list | tuple) and not one_run else [entry]
    if not runs:
        raise InputError("there is nothing to score: the list is empty")
    return [_decide(suite, run, runner) for run in runs]


def agents_for(suite: AnySuite, entry: Entry | Sequence[Entry]) -> list[list[Any]]:
    """For each run of an entry that must decide here, its agent on each deployment."""
    runs = entry if isinstance(entry, list | tuple) else [entry]
    if not runs:
        raise InputError("there is nothing to time: the list is empty")
    agents: list[list[Any]] = []
    for run in runs:
        if isinstance(run, str | os.PathLike):
            _refuse_other_paths(run)
        if isinstance(run, str | os.PathLike | Designs) or _is_each_deployments(run):
            raise InputError("designs cannot be timed; give the agent or the method that makes them")
        parts: Sequence[Any] = _spread(suite, run) if isinstance(suite, MixedSuite) else [run]
        agents.append([])
        for index, (one, part) in enumerate(zip(suite.deployments, parts, strict=True)):
            with in_deployment(index, several=len(parts) > 1):
                agents[-1].append(agent_from(part, one.scenario))
    return agents
