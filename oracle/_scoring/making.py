"""New suites: which instances to draw, and which way to solve them."""

import hashlib
from collections.abc import Mapping
from typing import Any

from irs_env._base import InputError, PathLike, boolean, check_name, known_keys, whole
from irs_env._system import (
    KEYS,
    Channels,
    ScenarioLike,
    draw_channels,
    draw_episodes,
    fit,
    is_mixed,
    load_scenario,
    refuse_sequential,
    warn_of_idle,
)
from oracle._scoring.building import draw_mixed, solve_mixed_suite, solve_sequential_suite, solve_suite
from oracle._scoring.records import AnySuite, MixedSuite, check_earnings
from oracle._scoring.suites import SHIPPED, SuiteLike, load_suite
from oracle._solving import Runner

INSTANCES, EPISODES, DEPLOYMENTS, INSTANCES_EACH = 100, 16, 64, 2  # unless others are asked for
SHORTEST_SECRET = 16


def suite_seed(seed: int, secret: str | None, channels: Channels | None) -> int:
    seed = whole("seed", seed)
    if secret is None:
        return seed
    if channels is not None or seed:
        raise InputError("a secret seeds the draws, so it cannot go with channels or a seed")
    if not isinstance(secret, str) or len(secret.strip()) < SHORTEST_SECRET:
        raise InputError(f"the secret could be guessed: it must be text of at least {SHORTEST_SECRET} characters")
    return int.from_bytes(hashlib.sha256(secret.strip().encode()).digest())


def _scorable(suite: AnySuite) -> AnySuite:
    check_earnings(suite)
    return suite


def build_suite(
    name: str,
    scenario: ScenarioLike,
    count: int | None = None,
    *,
    channels: Channels | None = None,
    instances_each: int = INSTANCES_EACH,
    changes: Mapping[str, Any] | None = None,
    seed: int = 0,
    secret: str | None = None,
    restarts: int = 0,
    prove: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    keep: PathLike | None = None,
    progress: bool = False,
) -> AnySuite:
    """Solve new draws, or your own channels, into a suite that entries can be scored on.

    Args:
        name: The suite's name. It cannot be a published suite's.
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`; or "mixed" for drawn deployments.
        count: How many to draw: instances (100), a sequential scenario's episodes (16), or deployments (64).
        channels: `Channels` to solve in place of draws. The scenario then takes their sizes.
        instances_each: The draws of each deployment of "mixed".
        changes: Scenario keys to change. On "mixed", every deployment takes them.
        seed: Of the draws, which come from a stream that no training or test draws from.
        secret: At least 16 characters that take the seed's place, for a private suite. It is not stored.
        restarts: Further attempts by the method "best" on each instance.
        prove: Whether to take the bounds from the method "global", which can only solve small sizes.
        workers: The number of local processes. With more than one, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster to run on instead.
        keep: A folder for finished instances, which are then never solved again. It lets a long job resume.
        progress: Whether to show progress on standard error.

    Returns:
        A `Suite`, or for "mixed" a `MixedSuite`. `save_suite` writes it to a file.
    """
    name, runner, seed = (
        check_name(name),
        Runner(workers, scheduler, keep, progress),
        suite_seed(seed, secret, channels),
    )
    if name.lower() in SHIPPED:
        raise InputError(f"{name} is a published suite; choose another name, or rebuild it")
    changes, prove = known_keys("scenario key", {} if changes is None else changes, KEYS), boolean("prove", prove)
    instances_each = whole("the number of instances", instances_each, 1)
    if is_mixed(scenario):
        if channels is not None:
            raise InputError("mixed draws each deployment's channels; with your own, give a preset or a TOML file")
        deployments = draw_mixed(DEPLOYMENTS if count is None else count, instances_each, seed, changes)
        warn_of_idle(scenario, changes, [one for one, _ in deployments], given_channels=False)
        return _scorable(solve_mixed_suite(name, deployments, runner, prove=prove, restarts=restarts))
    changed = load_scenario(scenario, **changes) if channels is None else fit(scenario, channels, **changes)
    warn_of_idle(scenario, changes, [changed], given_channels=channels is not None)
    if channels is not None:
        if count is not None:
            raise InputError("count is the number to draw, so it cannot go with channels; pass channels[:count]")
        refuse_sequential(changed, "a suite of given channels")
    elif changed.sequential:
        if prove:
            refuse_sequential(changed, "proving", "its reference has no proof")
        episodes = draw_episodes(changed, EPISODES if count is None else count, seed, stream="suite")
        return _scorable(solve_sequential_suite(name, changed, *episodes, runner, restarts=restarts))
    else:
        channels = draw_channels(changed, INSTANCES if count is None else count, seed, stream="suite")
    return _scorable(solve_suite(name, changed, channels, runner, prove=prove, restarts=restarts))


def rebuild_suite(
    suite: SuiteLike,
    *,
    restarts: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    keep: PathLike | None = None,
    progress: bool = False,
) -> AnySuite:
    """Solve a suite's stored channels again, to check its references.

    Args:
        suite: A shipped suite's name, a suite's file or a loaded suite.
        restarts: Further attempts by the method "best" on each instance.
        workers: The number of local processes. With more than one, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster to run on instead.
        keep: A folder for finished instances, which are then never solved again. It lets a long job resume.
        progress: Whether to show progress on standard error.

    Returns:
        A suite of the same kind, whose name ends in "-rebuilt".
    """
    runner, old = Runner(workers, scheduler, keep, progress), load_suite(suite)
    name = f"{old.name[:100]}-rebuilt"
    if isinstance(old, MixedSuite):
        deployments = [(one.scenario, one.channels) for one in old.deployments]
        return solve_mixed_suite(name, deployments, runner, prove=old.deployments[0].proven, restarts=restarts)
    if old.demand is not None:
        return solve_sequential_suite(name, old.scenario, old.channels, old.demand, runner, restarts=restarts)
    return solve_suite(name, old.scenario, old.channels, runner, prove=old.proven, restarts=restarts)
