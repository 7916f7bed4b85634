"""Flags that several commands share."""

import contextlib
import os
import sys
import tomllib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from agents._loading import BASELINES, SHIPPED_FAMILIES
from irs_env import _files
from irs_env._base import InputError, PathLike, all_cores, check_writable, counted, known_keys
from irs_env._files import ARRAY_SUFFIXES, INSTANCE_AXES, Layout, Loaded, Paths, began_as_ours, describe, files_of, save
from irs_env._system import (
    KEYS,
    PRESETS,
    SIZES,
    Channels,
    Designs,
    Scenario,
    draw_channels,
    fit,
    load_scenario,
    refuse_sequential,
    stated,
)
from oracle._scoring import SHIPPED, shipped_name
from oracle._solving import KeptJobs, Runner
from train._console import unused

AGENT_HELP = f"{', '.join((*BASELINES, *SHIPPED_FAMILIES))}, a policy file or run folder, file.py:name or module:name"
SUITE_HELP = f"{', '.join(SHIPPED)}, or a suite file"


def value_of(text: str) -> Any:
    """A flag's text as TOML would read it, or else as it is."""
    try:
        return tomllib.loads(f"value = {text.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def pairs(flag: str, texts: Sequence[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def add_scenario(parser: ArgumentParser, required: bool = True, mixed: bool = False) -> None:
    names = ", ".join([*PRESETS, *["mixed"] * mixed])
    parser.add_argument("--scenario", required=required, help=f"{names}, or a TOML file")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key")


def scenario_changes(options: Namespace) -> dict[str, Any]:
    changes = {key: value_of(text) for key, text in pairs("--set", options.set).items()}
    return known_keys("scenario key", changes, KEYS)


def _add_pairs(group: Any, flag: str, metavar: str, text: str) -> None:
    group.add_argument(flag, action="extend", nargs="+", default=[], metavar=metavar, help=text)


def add_reading(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("reading your own files")
    _add_pairs(group, "--rename", "OURS=YOURS", "as in G=H_bs_ris, or G=chan.G for a struct's field")
    _add_pairs(group, "--axes", "OURS=AXES", "an array's axes as stored, as in h_d=antennas,users,instances")
    group.add_argument("--instance-axis", choices=INSTANCE_AXES, help="where the shapes allow two readings")
    _add_pairs(group, "--size", "AXIS=N", "likewise, as in users=1")
    return group


def add_channels(parser: ArgumentParser, required: bool = False, drawn: int | None = None) -> None:
    """`drawn` is the number of instances to draw when no file is given."""
    text = ".npz, .npy or .mat files of channels, or a folder of them"
    parser.add_argument("--channels", action="extend", nargs="+", required=required, metavar="FILE", help=text)
    text = "the first N of --channels" + (f", or else the draws to make (default {drawn})" if drawn else "")
    parser.add_argument("--instances", type=int, metavar="N", help=text)
    group = add_reading(parser)
    group.add_argument("--unconjugated", action="store_true", help="a user hears (h_d + h_r diag(theta) G) x")
    group.add_argument("--stack", action="store_true", help="files that hold the same array hold further instances")


def add_draws(parser: ArgumentParser, count: int) -> None:
    add_channels(parser, drawn=count)
    parser.add_argument("--seed", type=int, default=unused.Default(0), help="the draws' seed (default 0)")
    parser.set_defaults(default_instances=count)


def note(text: str) -> None:
    print(f"irs-bench: {text}", file=sys.stderr)


def _told(loaded: Loaded[Any], summary: bool = True) -> Any:
    for text in (*[loaded.summary] * summary, *loaded.cautions):
        note(text)
    return loaded.record


def _layout(options: Namespace, paths: Paths, others: Paths | None, **more: Any) -> Layout:
    """`others` are the command's other files. If only those are the user's own, --instance-axis is for them."""
    order = options.instance_axis
    if order and others and began_as_ours(paths) and not began_as_ours(others):
        order = None
    names, axes = pairs("--rename", options.rename), pairs("--axes", options.axes)
    return Layout(names=names, axes=axes, instance_axis=order, stack=getattr(options, "stack", False), **more)


def read_designs(options: Namespace, path: Paths, channels: Channels, summary: bool = True) -> Designs:
    """With --channels and --instances, the designs may be for more instances, as the channels were."""
    files = getattr(options, "channels", None)
    layout = _layout(options, path, files, insist=False, instances=options.instances if files else None)
    return _told(_files.read_designs(path, channels, layout), summary)


def read_system(options: Namespace) -> tuple[Scenario, Channels]:
    """The channels of --channels, and the scenario with their sizes."""
    changes, keys = scenario_changes(options), stated(options.scenario)[1]
    layout = _layout(
        options,
        options.channels,
        getattr(options, "designs", None) or getattr(options, "start", None),
        sizes={axis: value_of(text) for axis, text in pairs("--size", options.size).items()},
        expected={key: changes[key] for key in SIZES if key in changes},
        instances=options.instances,
        unconjugated=options.unconjugated,
    )
    channels = _told(_files.read_channels(options.channels, layout))
    scenario = fit(options.scenario, channels, **changes)
    if replaced := {key: keys[key] for key in SIZES if key in keys and keys[key] != getattr(scenario, key)}:
        note(f"{options.scenario} asks for {describe(replaced)}; the channels' sizes are used")
    unused.keys(options, changes, [scenario])
    unused.reading(options)
    return scenario, channels


def refuse_without_channels(options: Namespace, *names: str) -> None:
    for name in names:
        if getattr(options, name):
            raise InputError(f"--{name} is about the files of --channels, and none is given")
    unused.reading(options)


def scenario_of(options: Namespace) -> Scenario:
    """That of --scenario and --set, for a command that draws its own channels."""
    changes = scenario_changes(options)
    scenario = load_scenario(options.scenario, **changes)
    unused.keys(options, changes, [scenario])
    return scenario


def system_of(options: Namespace, command: str, *, seeded: bool = False) -> tuple[Scenario, Channels]:
    """The scenario, with the sizes of the channels that were given or drawn. It must not be sequential.

    `seeded` says that --seed serves more than the draws.
    """
    if options.channels:
        if not seeded:
            unused.flags(options, ["seed"], "with --channels, since nothing is drawn")
        scenario, channels = read_system(options)
        refuse_sequential(scenario, f"`irs-bench {command} --channels`", "a file's instances are not episodes")
        return scenario, channels
    refuse_without_channels(options, "unconjugated")
    refuse_sequential(scenario := scenario_of(options), f"`irs-bench {command}`")
    count = options.default_instances if options.instances is None else options.instances
    return scenario, draw_channels(scenario, count, options.seed)


def check_not_an_input(out: str, *inputs: Paths | None) -> None:
    for path in (path for paths in inputs if paths for path in files_of(paths)):
        if path.exists() and Path(out).exists() and os.path.samefile(path, out):
            raise InputError(f"--out would overwrite the input {path}; choose another name")


def check_not_the_suite(options: Namespace) -> None:
    check_not_an_input(options.out, None if shipped_name(options.suite) else options.suite)


def add_designs_out(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help=".npz or .mat; drawn channels go in it too")


def check_designs_out(options: Namespace) -> None:
    check_writable(options.out, ARRAY_SUFFIXES)
    check_not_an_input(options.out, options.channels)


def save_designs(options: Namespace, channels: Channels, designs: Designs) -> None:
    drawn = [] if options.channels else [channels]
    save(options.out, *drawn, designs)


def add_own_suites(parser: ArgumentParser) -> None:
    parser.add_argument("--suite", action="append", default=[], metavar="FILE", help="a suite that is not shipped")


def add_transfer(parser: ArgumentParser) -> None:
    parser.add_argument("--transfer", action="store_true", help="allow a policy that was trained for another scenario")


def add_restarts(parser: ArgumentParser) -> None:
    text = "further attempts by `best` on each instance; more are never worse"
    parser.add_argument("--restarts", type=int, default=0, metavar="N", help=text)


def add_shield(parser: ArgumentParser) -> None:
    text = "repair each decision into a feasible design; a policy that was trained with the shield has it already"
    parser.add_argument("--shield", action="store_true", help=text)


def add_runner(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("long jobs")
    group.add_argument(
        "--workers", type=int, default=unused.Default(all_cores()), metavar="N", help="processes (default: all cores)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    group.add_argument("--quiet", action="store_true", help="show no progress")


def runner_of(options: Namespace, keep: PathLike | None) -> Runner:
    if options.scheduler:
        unused.flags(options, ["workers"], "with --scheduler, whose cluster has its own")
    return Runner(int(options.workers), options.scheduler, keep, not options.quiet)


@contextlib.contextmanager
def resumable(options: Namespace, out: str | None) -> Iterator[Runner]:
    """A runner that keeps finished jobs beside `out` until the block, which writes `out`, has ended."""
    parts = KeptJobs(f"{out}.parts") if out else None
    yield runner_of(options, parts)
    if parts and (left := parts.clear()):
        note(f"{parts} still holds {counted(left, 'result')} of another command, which can resume from there")


def agents_print_aside() -> contextlib.AbstractContextManager[Any]:
    """Keeps what a user's agent prints out of the JSON."""
    return contextlib.redirect_stdout(sys.stderr)
