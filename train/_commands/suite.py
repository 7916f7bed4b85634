import functools
import hashlib
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from irs_env._base import InputError, check_name, check_writable, read_text
from irs_env._files import ARRAY_SUFFIXES
from irs_env._system import Scenario, draw_episodes, is_mixed, refuse_sequential
from oracle._scoring import (
    SHIPPED,
    AnySuite,
    MixedSuite,
    build_mixed_suite,
    build_sequential_suite,
    build_suite,
    draw_mixed,
    earned_by,
    export_deployments,
    export_suite,
    load_suite,
    same_solutions,
    save_suite,
    size_of,
)
from train._console import flags, unused

_SHORTEST_SECRET = 16
_EPISODES = 16
_DEPLOYMENTS, _INSTANCES_EACH = 64, 2
_Builder = Callable[..., AnySuite]  # takes a runner and `restarts`


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    build = actions.add_parser("build", help="solve new draws, or your own channels, into a suite")
    flags.add_scenario(build, mixed=True)
    build.add_argument("--name", help="the suite's name (default: the file's)")
    build.add_argument("--secret-file", metavar="FILE", help="take the seed from this file's text, for a private suite")
    build.add_argument("--prove", action="store_true", help="take bounds from `global` (small sizes only)")
    flags.add_draws(build, 100)
    build.add_argument(
        "--episodes", type=int, metavar="N", help=f"to draw of a sequential scenario (default {_EPISODES})"
    )
    text = f"to draw of `mixed` (default {_DEPLOYMENTS}), each with --instances draws (default {_INSTANCES_EACH})"
    build.add_argument("--deployments", type=int, metavar="N", help=text)
    rebuild = actions.add_parser("rebuild", help="solve a suite's stored channels again, and compare")
    export = actions.add_parser("export", help="write a suite's channels, for code in any language")
    for action in (rebuild, export):
        action.add_argument("suite", help=flags.SUITE_HELP)
    for action, function in ((build, _build), (rebuild, _rebuild), (export, _export)):
        text = ".npz or .mat; for a mixed suite, a folder" if action is export else ".npz"
        action.add_argument("--out", required=True, metavar="FILE", help=text)
        action.set_defaults(action=function)
    export.add_argument("--format", choices=("npz", "mat"), help="of the files in that folder (default npz)")
    for action in (build, rebuild):
        flags.add_restarts(action)
        flags.add_runner(action)


def _rates(suite: AnySuite) -> np.ndarray:
    return earned_by(suite, suite.reference)


def _save(suite: AnySuite, path: str) -> None:
    save_suite(path, suite)
    bounds = np.concatenate([deployment.upper_bounds for deployment in suite.deployments])
    print(f"{suite.name}: {size_of(suite)}, hash {suite.hash}")
    print(f"reference {_rates(suite).mean():.4f} bit/s/Hz, upper bound {bounds.mean():.4f}; wrote {path}")


def _secret_seed(options: Namespace) -> int:
    if options.channels or options.seed:
        raise InputError("--secret-file seeds the draws, so it cannot go with --channels or --seed")
    secret = read_text(options.secret_file).strip()
    if len(secret) < _SHORTEST_SECRET:
        raise InputError(f"{options.secret_file} could be guessed: it needs at least {_SHORTEST_SECRET} characters")
    return int.from_bytes(hashlib.sha256(secret.encode()).digest())


def _solve(options: Namespace, build: _Builder) -> AnySuite:
    with flags.resumable(options, options.out) as runner:
        suite = build(runner, restarts=options.restarts)
        _save(suite, options.out)
    return suite


def _of_episodes(options: Namespace, name: str, scenario: Scenario) -> _Builder:
    if options.prove:
        refuse_sequential(scenario, "--prove", "its reference has no proof")
    if options.instances is not None:
        raise InputError("a sequential scenario's suite holds whole episodes: give --episodes, not --instances")
    count = _EPISODES if options.episodes is None else options.episodes
    episodes = draw_episodes(scenario, count, options.seed, stream="suite")
    return functools.partial(build_sequential_suite, name, scenario, *episodes)


def _of_deployments(options: Namespace, name: str) -> _Builder:
    if options.channels:
        raise InputError("mixed draws each deployment's channels; with --channels, give a preset or a TOML file")
    count = _DEPLOYMENTS if options.deployments is None else options.deployments
    instances = _INSTANCES_EACH if options.instances is None else options.instances
    changes = flags.scenario_changes(options)
    deployments = draw_mixed(count, instances, options.seed, changes)
    unused.keys(options, changes, [scenario for scenario, _ in deployments])
    return functools.partial(build_mixed_suite, name, deployments, prove=options.prove)


def _builder(options: Namespace, name: str) -> _Builder:
    mixed = is_mixed(options.scenario)
    if options.deployments is not None and not mixed:
        raise InputError("--deployments is for --scenario mixed")
    if not options.channels:
        unused.reading(options)
    if not (mixed or options.channels):
        scenario = flags.scenario_of(options)
        if scenario.sequential:
            return _of_episodes(options, name, scenario)
    if options.episodes is not None:
        raise InputError("--episodes is for draws of a sequential scenario; give --instances")
    if mixed:
        return _of_deployments(options, name)
    scenario, channels = flags.system_of(options, "suite build", "suite")
    return functools.partial(build_suite, name, scenario, channels, prove=options.prove)


def _build(options: Namespace) -> None:
    check_writable(options.out, (".npz",))
    flags.check_not_an_input(options.out, options.channels)
    name = check_name(options.name or Path(options.out).stem)
    if name.lower() in SHIPPED:
        raise InputError(f"{name} is a published suite; choose another --name, or use `irs-bench suite rebuild`")
    if options.secret_file:
        options.seed = _secret_seed(options)
    _solve(options, _builder(options, name))


def _rebuilder(old: AnySuite) -> _Builder:
    name = f"{old.name[:100]}-rebuilt"
    if isinstance(old, MixedSuite):
        deployments = [(one.scenario, one.channels) for one in old.deployments]
        return functools.partial(build_mixed_suite, name, deployments, prove=old.deployments[0].proven)
    if old.demand is not None:
        return functools.partial(build_sequential_suite, name, old.scenario, old.channels, old.demand)
    return functools.partial(build_suite, name, old.scenario, old.channels, prove=old.proven)


def _rebuild(options: Namespace) -> None:
    check_writable(options.out, (".npz",))
    flags.check_not_the_suite(options)
    old = load_suite(options.suite)
    new = _solve(options, _rebuilder(old))
    if same_solutions(new, old):
        print(f"identical to {old.name}")
    else:
        change = _rates(new) - _rates(old)
        print(
            f"differs from {old.name} by {change.mean():+.2g} bit/s/Hz on average, and at most {abs(change).max():.2g}"
        )


def _export(options: Namespace) -> None:
    suite, out = load_suite(options.suite), Path(options.out)
    if isinstance(suite, MixedSuite):
        if out.suffix.lower() in ARRAY_SUFFIXES:
            cure = f"--out {out.with_suffix('')} --format {out.suffix[1:].lower()}"
            raise InputError(f"{suite.name} has files for each deployment, so it needs a folder, as in {cure}")
        check_writable(out)
        export_deployments(out, suite, f".{options.format or 'npz'}")
    else:
        check_writable(out, (f".{options.format}",) if options.format else ARRAY_SUFFIXES)
        flags.check_not_the_suite(options)
        export_suite(out, suite)
    print(f"wrote {suite.name}, {size_of(suite)}, to {options.out}")


def run(options: Namespace) -> None:
    options.action(options)
