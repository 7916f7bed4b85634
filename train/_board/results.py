"""Result files: an entry's designs on a suite, what its author declares, and the metrics that it claims."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs_env._base import InputError, PathLike, check_writable, number, require_path, versions, whole
from irs_env._files import header_array, open_arrays, write_arrays
from irs_env._system import Designs, require_record
from oracle._scoring import (
    SHIPPED,
    AnySuite,
    Score,
    SuiteLike,
    array_prefixes,
    by_deployment,
    joined,
    load_suite,
    score,
    shipped_suite,
)
from train._board.declaration import Declaration, declaration_of

FORMAT_VERSION = 4
_MOST_RUNS = 1000
# Rescoring on another processor moves a score by far less.
_CLAIM_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An entry for a leaderboard, as `load_result` reads it.

    Attributes:
        declared: What was recorded or declared of it. It has `save_result`'s keywords as attributes, and `track`,
            `hindsight` and `lead`.
        scored: The `oracle.Score` of its designs, computed afresh. `oracle.compare` takes two of these.
    """

    declared: Declaration
    scored: Score

    def __repr__(self) -> str:
        return f"Result({self.declared.name!r}, {self.declared.track} track: {self.scored!r})"


def _claims(scored: Score) -> dict[str, float]:
    return {name: getattr(scored, name) for name in ("score", "sca_share", "feasible_share")}


def write_result(path: PathLike, result: Result) -> None:
    scored = result.scored
    result.declared.check_runs(len(scored.designs))
    header = {
        "suite": {"name": scored.suite.name, "hash": scored.suite.hash},
        "declared": dataclasses.asdict(result.declared),
        "claimed": _claims(scored),
        "versions": versions(),
    }
    deployments = zip(array_prefixes(scored.suite), zip(*map(by_deployment, scored.designs), strict=True), strict=True)
    arrays = {
        prefix + name: np.stack([getattr(run, name) for run in runs])
        for prefix, runs in deployments
        for name in Designs.AXES
    }
    write_arrays(path, header_array("result", FORMAT_VERSION, header) | arrays)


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
    action_form: str | None = None,
    learned_from: str | None = None,
    control: bool | None = None,
) -> None:
    """Write a score's designs to a result file, which anyone can verify and a leaderboard can list.

    What scoring saw is recorded: the action form, the shield, the revisions, the time and a race's lead. So is the
    training of `train`'s policies and of Stable-Baselines3's models. The keywords declare the rest.

    Args:
        path: A .npz file.
        scored: A `Score` from `oracle.score`, or the `entry` of an `oracle.race`.
        name: The entry's name, by default the file's.
        kind: "policy" for one action or revisions of it, or "optimiser" for a search or a choice among candidates.
        seeds: Each run's training seed.
        training_steps: The budget of one seed, as the number of rewards, gradients or labels that it learned from.
        training_seconds: The time that one seed took.
        decision_seconds: The time of a decision, for designs that were not made and timed by `oracle.score`.
        shield: Whether the shield repaired the designs.
        revisions: The steps that an agent with feedback took on each instance.
        action_form: For a policy whose actions scoring did not see. Without one, it is in the open track.
        learned_from: "reward", "gradient" (of the model), "labels" (solved instances) or "nothing".
        control: Whether it is a baseline or an ablation, which the board folds away.
    """
    require_path("the file to save to, which comes first,", path)
    scored = require_record("the result", scored, Score)
    check_writable(path, (".npz",))
    if decision_seconds is not None and scored.seconds is not None:
        raise InputError("decision_seconds is for given designs, and this score has its time already")
    known = {**(scored.declared or {}), "decision_seconds": scored.seconds, "hindsight": scored.hindsight}
    given: dict[str, Any] = {"name": name, "kind": kind, "control": control, "decision_seconds": decision_seconds}
    given |= {"action_form": action_form, "shield": shield, "revisions": revisions}
    given |= {"learned_from": learned_from, "seeds": seeds}
    given |= {"training_steps": training_steps, "training_seconds": training_seconds}
    write_result(path, Result(declaration_of(path, known, given, len(scored.designs)), scored))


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
