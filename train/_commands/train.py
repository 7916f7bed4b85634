import dataclasses
import warnings
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path
from typing import Any

from irs_env._base import InputError, boolean, check_version, check_writable, known_keys, read_toml
from irs_env._system import MIXED, Channels, Mixed, Scenario, is_mixed
from train._console import flags, unused
from train._runs import train
from train._setup import ACROSS_DEPLOYMENTS, NAMES, Settings, idle_settings, settings_for

_CONFIG_VERSION = 1
_PLACES = ("scenario", "channels", "out")
_PAIRS = ("set", "rename", "axes", "size")  # NAME=VALUE as flags, and tables in a file
_READING = ("instance_axis", "instances", "unconjugated", "stack")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="a TOML file of any flags below; flags given here win")
    flags.add_scenario(parser, required=False)
    parser.epilog = (
        f"--scenario {MIXED} trains {' or '.join(ACROSS_DEPLOYMENTS)} across drawn deployments; by default unfolded."
    )
    parser.add_argument("--seed", type=int, nargs="+", help="default 0; several are trained into OUT/seed-N")
    parser.add_argument("--out", metavar="DIR", help="the run's folder; an unfinished run there is resumed")
    flags.add_channels(parser)
    group = parser.add_argument_group("settings (the defaults shown are ppo's, on a scenario that is not sequential)")
    for key in dataclasses.fields(Settings):
        flag, text = f"--{key.name.replace('_', '-')}", key.metadata["help"]
        if key.type is bool:
            group.add_argument(flag, action=BooleanOptionalAction, help=text)
        else:
            group.add_argument(flag, type=flags.value_of, metavar="X", help=f"{text} (default {key.default})")
    flags.add_runner(parser)


def _beside(config: str, name: str, value: Any) -> Any:
    """A path in a file is relative to that file."""
    if name == "channels" and isinstance(value, list):
        return [_beside(config, "channel file", entry) for entry in value]
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {value!r}")
    return value if name == "scenario" and not Path(value).suffix else str(Path(config).parent / value)


def _as_pairs(name: str, value: Any) -> list[str]:
    """A table, or the flag's own NAME=VALUE texts."""
    if isinstance(value, dict):
        return [
            f"{key}={', '.join(map(str, v)) if name == 'axes' and isinstance(v, list) else v}"
            for key, v in value.items()
        ]
    return [str(entry) for entry in value] if isinstance(value, list) else [str(value)]


def _read_config(path: str) -> dict[str, Any]:
    table = read_toml(path)
    try:
        keys = known_keys("training setting", table, (*NAMES, *_PLACES, *_PAIRS, *_READING, "seed", "format_version"))
        if not keys:
            raise InputError("the file is empty")
        check_version("the file", keys.pop("format_version", 1), _CONFIG_VERSION)
        keys |= {name: _beside(path, name, keys[name]) for name in _PLACES if name in keys}
        keys |= {name: _as_pairs(name, keys[name]) for name in _PAIRS if name in keys}
        for name in keys.keys() & ("unconjugated", "stack"):
            boolean(name, keys[name])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return keys


def _with_config(options: Namespace) -> Namespace:
    """The flags, with the file's keys where they were not given."""
    merged = vars(options).copy()
    for name, value in _read_config(options.config).items() if options.config else ():
        if name in _PAIRS:
            merged[name] = [*value, *merged[name]]
        elif merged[name] is None or (name in _READING and merged[name] is False):
            merged[name] = value
    return Namespace(**merged)


def _system(options: Namespace) -> tuple[Scenario | Mixed, Channels | None]:
    mixed = is_mixed(options.scenario)
    if options.channels is None:
        flags.refuse_without_channels(options, "instances", "unconjugated", "stack")
        return Mixed(flags.scenario_changes(options)) if mixed else flags.scenario_of(options), None
    if mixed:
        raise InputError(f"{MIXED} draws the channels of each deployment, so it takes no --channels")
    scenario, channels = flags.read_system(options)
    if len(channels) == 1:
        flags.note("training on one static channel: nothing is held out, so validation is on that channel too")
    return scenario, channels


def run(options: Namespace) -> None:
    options = _with_config(options)
    given = {name: getattr(options, name) for name in NAMES if getattr(options, name) is not None}
    for name in ("scenario", "out"):
        if getattr(options, name) is None:
            raise InputError(f"--{name} is needed, as a flag or in --config")
    check_writable(options.out)
    scenario, channels = _system(options)
    for name, why in idle_settings(given, settings_for(scenario, given), sequential=scenario.sequential).items():
        unused.flags(options, [name], why)
    runner = flags.runner_of(options, None)
    place: dict[str, Any] = {"workers": runner.workers, "scheduler": runner.scheduler, "progress": runner.progress}
    named, changes = (MIXED, scenario.fixed) if isinstance(scenario, Mixed) else (scenario, None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the setting .* has no effect")  # It was said above, of the flag.
        seeds = 0 if options.seed is None else options.seed
        print(train(named, options.out, seeds=seeds, changes=changes, channels=channels, **place, **given))
