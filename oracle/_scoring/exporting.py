"""A suite's instances without its references, for code in any language."""

import dataclasses
import json
import os
from pathlib import Path

import numpy as np

from irs_env._base import InputError, PathLike, check_writable, choice, require_path, write_json, write_text
from irs_env._files import ARRAY_SUFFIXES, FORMAT_VERSION, VERSION_KEY, write_arrays
from irs_env._system import Scenario
from oracle._scoring.entries import EXPORTED
from oracle._scoring.records import MixedSuite, Suite
from oracle._scoring.suites import SuiteLike, load_suite


def _export(path: PathLike, suite: Suite) -> None:
    """Write the channels, and any demand, to a .npz or .mat file."""
    demand = {} if suite.demand is None else {"demand": suite.demand.astype(np.uint8)}
    write_arrays(path, {VERSION_KEY: FORMAT_VERSION} | suite.channels.arrays() | demand)


def _toml(scenario: Scenario) -> str:
    """JSON spells these values as TOML does. TOML has no null, and a key that is left out is None again."""
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in scenario.to_dict().items() if value is not None)


def _export_deployments(folder: Path, suite: MixedSuite, suffix: str) -> None:
    """Write each deployment's channels and scenario, and all the scenarios once more for programs without TOML."""
    for index, deployment in enumerate(suite.deployments):
        _export(folder / f"{EXPORTED}-{index}{suffix}", deployment)
        write_text(folder / f"scenario-{index}.toml", _toml(deployment.scenario))
    scenarios = [dataclasses.asdict(deployment.scenario) for deployment in suite.deployments]
    write_json(folder / "scenarios.json", {"suite": suite.name, "hash": suite.hash, "scenarios": scenarios})


def export_suite(path: PathLike, suite: SuiteLike, *, format: str | None = None) -> None:
    """Write a suite's channels without its references, so that code in any language can design for them.

    Args:
        path: A .npz or .mat file. For a mixed suite it is a folder, which gets `channels-N` and `scenario-N.toml`
            for each deployment N, and all the scenarios again in `scenarios.json`.
        suite: A shipped suite's name, a suite's file or a loaded suite.
        format: "npz" (the default) or "mat", for the files in that folder.
    """
    require_path("the file or folder to export to, which comes first,", path)
    source, suite, out = suite, load_suite(suite), Path(path)
    if isinstance(source, str | os.PathLike) and out.is_file() and Path(source).is_file() and out.samefile(source):
        raise InputError(f"{out} is the suite itself, whose references would be lost; choose another file")
    suffixes = ARRAY_SUFFIXES if format is None else (f".{choice('format', format, ('npz', 'mat'))}",)
    if not isinstance(suite, MixedSuite):
        check_writable(out, suffixes)
        return _export(out, suite)
    if out.suffix.lower() in ARRAY_SUFFIXES:
        cure = f"--out {out.with_suffix('')} --format {out.suffix[1:].lower()}"
        raise InputError(f"{suite.name} has files for each deployment, so it needs a folder, as in {cure}")
    check_writable(out)
    _export_deployments(out, suite, suffixes[0])
