"""The runs that a folder holds, and whether two runs were asked for the same thing."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import safetensors

from agents._loading import NEWEST_VERSION
from irs_env._base import InputError, check_version, read_json
from irs_env._system import Scenario
from train._setup.algorithms import ALGORITHMS
from train._setup.settings import Settings

Request = dict[str, Any]
_POLICIES = ("best", "last")
_HASHES = {"channels_sha256": "training channels", "held_out_sha256": "held-out channels"}


def _scenario_keys(stated: Mapping[str, Any]) -> Request:
    """With those that were left out at their defaults. A distribution has no others."""
    return (
        dict(stated) if "distribution" in stated else {"distribution": None, **dataclasses.asdict(Scenario()), **stated}
    )


def request_of(record: Mapping[str, Any]) -> Request:
    """What a run was asked for, under one level of keys. A key that is newer than the record had its default."""
    settings = record.get("settings", {})
    algorithm = ALGORITHMS.get(settings.get("algo"), ALGORITHMS["ppo"])
    defaults = {**_scenario_keys(record.get("scenario", {})), **dataclasses.asdict(Settings()), **algorithm.defaults}
    hashes = {key: record[key] for key in _HASHES if key in record}
    return json.loads(json.dumps(defaults | settings | hashes | {"seed": record["seed"]}))


def differences(there: Request, here: Request, word: str) -> str:
    """Over the keys that both have. `word` introduces the value in `here`."""
    keys = [key for key in there if key in here and there[key] != here[key]]
    return ", ".join(
        f"other {_HASHES[key]}" if key in _HASHES else f"{key} = {there[key]} ({word} {here[key]})" for key in keys
    )


def _header(path: Path, kind: str) -> dict[str, Any]:
    """Read without torch, which takes seconds to import."""
    with safetensors.safe_open(path, "numpy") as file:
        return json.loads(file.metadata()[f"irs_bench_{kind}"])


def _request_in(path: Path) -> Request:
    try:
        if path.name == "best.safetensors":  # A policy knows only part of its run's settings.
            header = _header(path, "policy")
            return (
                _scenario_keys(header["scenario"])
                | {"shield": False}
                | header["policy"]
                | {"seed": header["training"]["seed"]}
            )
        record = read_json(path) if path.suffix == ".json" else _header(path, "checkpoint")["record"]
        check_version(path, record.get("format_version"), NEWEST_VERSION)
        return request_of(record)
    except (safetensors.SafetensorError, AttributeError, KeyError, TypeError, json.JSONDecodeError):
        raise InputError(f"{path} is not from an irs-bench run, or is truncated or damaged") from None


def recorded(folder: Path) -> list[Request]:
    """The request as run.json and the checkpoint each tell it, since either may have been deleted or replaced."""
    return [_request_in(path) for path in (folder / "run.json", folder / "checkpoint.safetensors") if path.exists()]


def known_request(folder: Path) -> Request:
    """As much as the folder tells; empty if it holds no run."""
    paths = [folder / name for name in ("run.json", "checkpoint.safetensors", "best.safetensors")]
    return next((_request_in(path) for path in paths if path.exists()), {})


def seed_folders(folder: Path) -> list[Path]:
    return sorted(folder.glob("seed-*/"))


def runs_in(spec: str) -> list[str]:
    """A folder's seeds, with any run of the folder itself unless one of them repeats it; or else `spec` as it is."""
    folder, seeds = Path(spec), seed_folders(Path(spec))
    if not seeds:
        return [spec]
    own = (folder / "best.safetensors").exists() and known_request(folder) not in map(known_request, seeds)
    return [str(path) for path in (*[folder / "best.safetensors"] * own, *seeds)]


def check_one_entry(specs: Sequence[str]) -> None:
    """Runs are scored together only if they differ by their seed alone."""
    paths = [
        path.parent if path.suffix == ".safetensors" and path.stem in _POLICIES else path for path in map(Path, specs)
    ]
    folders = [path for path in paths if path.is_dir()] if specs[1:] else []
    requests = [(folder, known_request(folder) | {"seed": None}) for folder in folders]
    for index, (first, request) in enumerate(requests):
        for second, other in requests[index + 1 :]:
            if changed := differences(other, request, "against"):
                raise InputError(f"{first} and {second} are not seeds of one entry: the second has {changed}")
