from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from irs_env._base import InputError, check_writable, read_text
from irs_env._system import is_mixed
from oracle._scoring import (
    DEPLOYMENTS,
    EPISODES,
    INSTANCES,
    INSTANCES_EACH,
    AnySuite,
    build_suite,
    draw_mixed,
    earned_by,
    export_suite,
    load_suite,
    rebuild_suite,
    same_solutions,
    save_suite,
    size_of,
    suite_seed,
)
from train._console import flags, unused


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    build = actions.add_parser("build", help="solve new draws, or your own channels, into a suite")
    flags.add_scenario(build, mixed=True)
    build.add_argument("--name", help="the suite's name (default: the file's)")
    build.add_argument("--secret-file", metavar="FILE", help="take the seed from this file's text, for a private suite")
    build.add_argument("--prove", action="store_true", help="take bounds from `global` (small sizes only)")
    flags.add_draws(build, INSTANCES)
    build.add_argument(
        "--episodes", type=int, metavar="N", help=f"to draw of a sequential scenario (default {EPISODES})"
    )
    text = f"to draw of `mixed` (default {DEPLOYMENTS}), each with --instances draws (default {INSTANCES_EACH})"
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


def _size(options: Namespace, seed: int) -> dict[str, Any]:
    """`build_suite`'s arguments for what to draw or to read. Each kind of scenario has its own flag for the count."""
    mixed = is_mixed(options.scenario)
    if options.deployments is not None and not mixed:
        raise InputError("--deployments is for --scenario mixed")
    if mixed and options.channels:
        raise InputError("mixed draws each deployment's channels; with --channels, give a preset or a TOML file")
    if not options.channels:
        unused.reading(options)
    if not (mixed or options.channels) and (scenario := flags.scenario_of(options)).sequential:
        if options.instances is not None:
            raise InputError("a sequential scenario's suite holds whole episodes: give --episodes, not --instances")
        return {"scenario": scenario, "count": options.episodes}
    if options.episodes is not None:
        raise InputError("--episodes is for draws of a sequential scenario; give --instances")
    if mixed:
        changes = flags.scenario_changes(options)
        count = DEPLOYMENTS if options.deployments is None else options.deployments
        unused.keys(options, changes, [one for one, _ in draw_mixed(count, 1, seed, changes)])
        each = INSTANCES_EACH if options.instances is None else options.instances
        return {"scenario": options.scenario, "count": count, "instances_each": each, "changes": changes}
    if options.channels:
        return dict(zip(("scenario", "channels"), flags.system_of(options, "suite build"), strict=True))
    flags.refuse_without_channels(options, "unconjugated")
    return {"scenario": scenario, "count": options.instances}


def _build(options: Namespace) -> None:
    check_writable(options.out, (".npz",))
    flags.check_not_an_input(options.out, options.channels)
    if options.secret_file and (options.channels or options.seed):
        raise InputError("--secret-file seeds the draws, so it cannot go with --channels or --seed")
    secret = read_text(options.secret_file) if options.secret_file else None
    seed = suite_seed(options.seed, secret, None)
    settings = {"seed": seed, "restarts": options.restarts, "prove": options.prove} | _size(options, seed)
    with flags.resumable(options, options.out) as runner:
        suite = build_suite(options.name or Path(options.out).stem, **settings, **vars(runner))
        _save(suite, options.out)


def _rebuild(options: Namespace) -> None:
    check_writable(options.out, (".npz",))
    flags.check_not_the_suite(options)
    old = load_suite(options.suite)
    with flags.resumable(options, options.out) as runner:
        _save(new := rebuild_suite(old, restarts=options.restarts, **vars(runner)), options.out)
    if same_solutions(new, old):
        print(f"identical to {old.name}")
    else:
        change = _rates(new) - _rates(old)
        amounts = f"{change.mean():+.2g} bit/s/Hz on average, and at most {abs(change).max():.2g}"
        print(f"differs from {old.name} by {amounts}")


def _export(options: Namespace) -> None:
    suite = load_suite(options.suite)
    flags.check_not_the_suite(options)
    export_suite(options.out, suite, format=options.format)
    print(f"wrote {suite.name}, {size_of(suite)}, to {options.out}")


def run(options: Namespace) -> None:
    options.action(options)
