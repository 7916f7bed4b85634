"""A suite's instances without its references, for code in any language."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from irs_env._base import PathLike, write_json, write_text
from irs_env._files import FORMAT_VERSION, VERSION_KEY, write_arrays
from irs_env._system import Scenario
from oracle._scoring.entries import EXPORTED
from oracle._scoring.records import MixedSuite, Suite


def export_suite(path: PathLike, suite: Suite) -> None:
    """Write the channels, and any demand, to a .npz or .mat file."""
    demand = {} if suite.demand is None else {"demand": suite.demand.astype(np.uint8)}
    write_arrays(path, {VERSION_KEY: FORMAT_VERSION} | suite.channels.arrays() | demand)


def _toml(scenario: Scenario) -> str:
    """JSON spells these values as TOML does. TOML has no null, and a key that is left out is None again."""
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in scenario.to_dict().items() if value is not None)


def export_deployments(folder: Path, suite: MixedSuite, suffix: str) -> None:
    """Write each deployment's channels and scenario, and all the scenarios once more for programs without TOML."""
    for index, deployment in enumerate(suite.deployments):
        export_suite(folder / f"{EXPORTED}-{index}{suffix}", deployment)
        write_text(folder / f"scenario-{index}.toml", _toml(deployment.scenario))
    scenarios = [dataclasses.asdict(deployment.scenario) for deployment in suite.deployments]
    write_json(folder / "scenarios.json", {"suite": suite.name, "hash": suite.hash, "scenarios": scenarios})
