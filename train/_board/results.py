"""Result files: an entry's designs on a suite, what its author declares, and the figures that it claims."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs_env._base import InputError, PathLike, boolean, check_name, choice, number, versions, whole
from irs_env._control import MOST_REVISIONS
from irs_env._files import header_array, open_arrays, write_arrays
from irs_env._system import Designs
from oracle._scoring import (
    SHIPPED,
    AnySuite,
    MixedSuite,
    Score,
    array_prefixes,
    by_deployment,
    joined,
    score,
    shipped_suite,
)

FORMAT_VERSION = 3  # It adds the arrays of each deployment of a mixed suite, and `revisions` to the declaration.
_PLAIN_VERSION = 2  # Other results need nothing newer. It added `shield` and `hindsight` to the declaration.
KINDS = {"policy": "one-pass policy", "optimiser": "optimises each instance"}
_MOST_RUNS = 1000
# Rescoring on another processor moves a score by far less.
_CLAIM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Declaration:
    """What no rescoring can check. The training budget is that of one seed."""

    name: str
    kind: str
    seeds: list[int] | None = None
    training_steps: int | None = None
    training_seconds: float | None = None
    decision_seconds: float | None = None
    shield: bool = False
    hindsight: bool = False  # on a sequential suite, whether the designs came from a file
    revisions: int = 1  # the steps that an agent took on each instance

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", check_name(self.name))
        object.__setattr__(self, "kind", choice("kind", self.kind, KINDS))
        for name in ("shield", "hindsight"):
            boolean(name, getattr(self, name))
        whole("revisions", self.revisions, 1, MOST_REVISIONS)
        if not isinstance(self.seeds, list | None):
            raise InputError(f"seeds must be a list, not {self.seeds!r}")
        for seed in self.seeds or ():
            whole("seed", seed)
        for name in ("training_steps", "training_seconds", "decision_seconds"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), 0, 1e18)

    def check_runs(self, runs: int) -> None:
        if self.seeds is not None and not len(self.seeds) == len(set(self.seeds)) == runs:
            raise InputError(f"{runs} runs need {runs} different seeds, not {self.seeds}")


@dataclass(frozen=True, eq=False)
class Result:
    declared: Declaration
    scored: Score


def _claims(scored: Score) -> dict[str, float]:
    return {name: getattr(scored, name) for name in ("score", "sca_share", "feasible_share")}


def save_result(path: PathLike, result: Result) -> None:
    scored = result.scored
    result.declared.check_runs(len(scored.designs))
    declared = dataclasses.asdict(result.declared)
    if not (revises := result.declared.revisions > 1):
        del declared["revisions"]
    header = {
        "suite": {"name": scored.suite.name, "hash": scored.suite.hash},
        "declared": declared,
        "claimed": _claims(scored),
        "versions": versions(),
    }
    deployments = zip(array_prefixes(scored.suite), zip(*map(by_deployment, scored.designs), strict=True), strict=True)
    arrays = {
        prefix + name: np.stack([getattr(run, name) for run in runs])
        for prefix, runs in deployments
        for name in Designs.AXES
    }
    version = FORMAT_VERSION if revises or isinstance(scored.suite, MixedSuite) else _PLAIN_VERSION
    write_arrays(path, header_array("result", version, header) | arrays)


def _suite_of(named: Mapping[str, Any], known: dict[str, AnySuite]) -> AnySuite:
    name, digest = named["name"], named["hash"]
    if name not in known and name in SHIPPED:
        known[name] = shipped_suite(name)
    if name not in known:
        raise InputError(f"its suite {name!r} is not a shipped one; pass that suite's file with --suite")
    if known[name].hash != digest:
        raise InputError(f"its suite hash is not that of {name}: it was scored on other instances")
    return known[name]


def _runs(arrays: list[np.ndarray], declared: Declaration) -> list[Designs]:
    """From one deployment's arrays."""
    declared.check_runs(whole("the number of runs", len(arrays[0]), 1, _MOST_RUNS))
    return [Designs(**dict(zip(Designs.AXES, run, strict=True))) for run in zip(*arrays, strict=True)]


def verify_result(path: PathLike, known: dict[str, AnySuite]) -> Result:
    """Score a file's designs again and hold it to its claims. Shipped suites are added to `known` as needed."""
    with open_arrays(path) as file:
        header = file.header("result", FORMAT_VERSION)
        declared, suite = Declaration(**header["declared"]), _suite_of(header["suite"], known)
        names = [[prefix + name for name in Designs.AXES] for prefix in array_prefixes(suite)]
        file.require_numbers([name for group in names for name in group if name in file.arrays])  # They fit together.
        deployments = [_runs(file.numbers(*group), declared) for group in names]
        runs = [joined(suite, run) for run in zip(*deployments, strict=True)]
        scored = dataclasses.replace(score(suite, runs), hindsight=declared.hindsight)
        for name, found in _claims(scored).items():
            claimed = number(f"the claimed {name}", header["claimed"].get(name))
            if not math.isclose(claimed, found, rel_tol=_CLAIM_TOLERANCE, abs_tol=_CLAIM_TOLERANCE):
                raise InputError(f"it claims a {name} of {claimed:.6f}, but its designs give {found:.6f}")
        return Result(declared, scored)
