"""Warnings for flags and settings that are accepted, but have no effect on what the command was asked to do.

They are not errors, since a script may pass the same flags to many commands.
"""

import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from irs_env._system import Channels, Designs, Scenario, idle_notes, is_mixed

_READING = ("rename", "axes", "instance_axis", "size", "stack", "unconjugated")


class Default(int):
    """A flag's default, which the same number on the command line must not be mistaken for."""


def _warn(options: Namespace, text: str) -> None:
    """Once for each command."""
    if text not in (said := vars(options).setdefault("warned", set())):
        said.add(text)
        print(f"irs-bench: warning: {text}", file=sys.stderr)


def _given(value: Any) -> bool:
    return not (value is None or value is False or value == [] or isinstance(value, Default))


def flags(options: Namespace, names: Iterable[str], why: str) -> None:
    """Warn of those that were given. `why` follows "has no effect"."""
    for name in names:
        if _given(getattr(options, name, None)):
            _warn(options, f"--{name.replace('_', '-')} has no effect {why}")


def keys(options: Namespace, changed: Iterable[str], scenarios: Sequence[Scenario]) -> None:
    """Warn of the keys in `changed`, or in the file of --scenario, that matter in none of `scenarios`."""
    source = {} if is_mixed(options.scenario) else options.scenario
    given_channels = bool(getattr(options, "channels", None))
    for text in idle_notes(source, changed, scenarios, given_channels=given_channels):
        _warn(options, text)
        warnings.filterwarnings("ignore", f"{re.escape(text)}$")  # The command's Python function may say it too.


def reading(options: Namespace) -> None:
    """Warn of flags that describe files of a kind that the command does not read."""
    channels = bool(getattr(options, "channels", None))
    designs = bool(getattr(options, "designs", None) or getattr(options, "start", None))
    if not (channels or designs):
        flags(options, _READING, "without a file of channels or designs")
        return
    if not channels:
        flags(options, ["size"], "on designs, which take their sizes from the channels")
    kind, unread = ("designs", Designs.AXES) if channels else ("channels", Channels.AXES)
    for flag in () if channels and designs else ("rename", "axes"):
        for pair in getattr(options, flag):
            if pair.partition("=")[0].strip() in unread:
                _warn(options, f"--{flag} {pair} has no effect without a file of {kind}")


def transfer(options: Namespace, agents: Iterable[Any]) -> None:
    if not any(hasattr(agent, "training_run") for agent in agents):
        flags(options, ["transfer"], "without a policy from `irs-bench train`")
