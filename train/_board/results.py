"""Result files: an entry's designs on a suite, what its author declares, and the metrics that it claims."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from irs_env._base import (
    InputError,
    PathLike,
    boolean,
    check_name,
    check_writable,
    choice,
    number,
    require_path,
    versions,
    whole,
)
from irs_env._control import MOST_REVISIONS
from irs_env._files import header_array, open_arrays, write_arrays
from irs_env._system import Designs, require_record
from oracle._scoring import (
    SHIPPED,
    AnySuite,
    MixedSuite,
    Score,
    SuiteLike,
    array_prefixes,
    by_deployment,
    joined,
    load_suite,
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
        object.__setattr__(self, "revisions", whole("revisions", self.revisions, 1, MOST_REVISIONS))
        if not isinstance(self.seeds, list | tuple | range | None):
            raise InputError(f"seeds must be a list, not {self.seeds!r}")
        if self.seeds is not None:
            object.__setattr__(self, "seeds", [whole("seed", seed) for seed in self.seeds])
        for name in ("training_steps", "training_seconds", "decision_seconds"):
            if (value := getattr(self, name)) is not None:
                number(name, value, 0, 1e18)
                object.__setattr__(self, name, np.asarray(value).item())  # JSON takes none of NumPy's numbers.

    def check_runs(self, runs: int) -> None:
        if self.seeds is not None and not len(self.seeds) == len(set(self.seeds)) == runs:
            raise InputError(f"{runs} runs need {runs} different seeds, not {self.seeds}")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An entry for a leaderboard, as `load_result` reads it.

    Attributes:
        declared: What its author declares. It has `save_result`'s keywords as attributes, and `hindsight`.
        scored: The `oracle.Score` of its designs, computed afresh. `oracle.compare` takes two of these.
    """

    declared: Declaration
    scored: Score

    def __repr__(self) -> str:
        return f"Result({self.declared.name!r}, {self.declared.kind}: {self.scored!r})"


def _claims(scored: Score) -> dict[str, float]:
    return {name: getattr(scored, name) for name in ("score", "sca_share", "feasible_share")}


def write_result(path: PathLike, result: Result) -> None:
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
        raise InputError(f"its suite {name!r} is not a shipped one; pass that suite's file with --suite, or as suites=")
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
        apart = ("name", "decision_seconds", "hindsight")
        facts = {key: value for key, value in vars(declared).items() if key not in apart}
        scored = dataclasses.replace(scored, declared=facts, seconds=declared.decision_seconds)
        for name, found in _claims(scored).items():
            claimed = number(f"the claimed {name}", header["claimed"].get(name))
            if not math.isclose(claimed, found, rel_tol=_CLAIM_TOLERANCE, abs_tol=_CLAIM_TOLERANCE):
                raise InputError(f"it claims a {name} of {claimed:.6f}, but its designs give {found:.6f}")
        return Result(declared, scored)


def declaration_of(path: PathLike, known: Mapping[str, Any], given: Mapping[str, Any], runs: int) -> Declaration:
    """What is `given`, unless that is None, over what is `known` of the entry."""
    facts = {"name": Path(path).stem, **known} | {name: value for name, value in given.items() if value is not None}
    if "kind" not in facts:
        raise InputError("a result file must say what made the designs: give its kind (--kind), policy or optimiser")
    declared = Declaration(**facts)
    declared.check_runs(runs)
    for aid in ("shield", "revisions"):
        if getattr(declared, aid) < known.get(aid, 0):
            raise InputError(f"the entry was scored with {aid}={known[aid]}, so its result cannot declare less")
    return declared


def save_result(
    path: PathLike,
    scored: Score,
    *,
    name: str | None = None,
    kind: str | None = None,
    seeds: list[int] | None = None,
    training_steps: int | None = None,
    training_seconds: float | None = None,
    decision_seconds: float | None = None,
    shield: bool | None = None,
    revisions: int | None = None,
) -> None:
    """Write a score's designs to a result file, which anyone can verify and a leaderboard can list.

    The keywords declare what no rescoring can check. What the scored agents told of themselves is declared already,
    as the seeds and budgets of `train`'s policies are.

    Args:
        path: A .npz file.
        scored: A `Score` from `oracle.score`.
        name: The entry's name, by default the file's.
        kind: "policy" for a fixed number of passes of a network, or "optimiser" for a search on each instance.
        seeds: Each run's training seed.
        training_steps: The budget of one seed.
        training_seconds: Likewise.
        decision_seconds: The time of a decision, for designs that were not made and timed by `oracle.score`.
        shield: Whether the shield repaired the designs.
        revisions: The steps that an agent with feedback took on each instance.
    """
    require_path("the file to save to, which comes first,", path)
    scored = require_record("the result", scored, Score)
    check_writable(path, (".npz",))
    if decision_seconds is not None and scored.seconds is not None:
        raise InputError("decision_seconds is for given designs, and this score has its time already")
    known = {**(scored.declared or {}), "decision_seconds": scored.seconds, "hindsight": scored.hindsight}
    budget = {"seeds": seeds, "training_steps": training_steps, "training_seconds": training_seconds}
    given = {"name": name, "kind": kind, "decision_seconds": decision_seconds, "shield": shield, "revisions": revisions}
    write_result(path, Result(declaration_of(path, known, given | budget, len(scored.designs)), scored))


def own_suites(suites: Sequence[SuiteLike]) -> dict[str, AnySuite]:
    if not isinstance(suites, list | tuple):
        raise InputError(f"suites must be a list of suites or of their files, not {type(suites).__name__}")
    return {suite.name: suite for suite in map(load_suite, suites)}


def load_result(path: PathLike, *, suites: Sequence[SuiteLike] = ()) -> Result:
    """Read a result file and score its designs again. It is refused if they do not earn what it claims.

    Args:
        path: A file from `save_result` or `irs-bench score --out`.
        suites: Its suite or that suite's file, in a list, unless it is a shipped one.

    Returns:
        A `Result`.
    """
    require_path("a result file", path)
    return verify_result(path, own_suites(suites))
