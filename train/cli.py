"""`irs-bench`. Each module of `_commands` declares its flags in `configure` and does its work in `run`."""

import argparse
import contextlib
import importlib
import io
import os
import runpy
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from train._interrupts import plain_ctrl_c

__all__ = ["main"]

_COMMANDS = {
    "demo": "train an agent briefly and compare it with the optimiser",
    "check": "rate designs with the exact evaluator",
    "solve": "design with the oracle or one of the paper's schemes",
    "act": "design with an agent",
    "train": "train an agent",
    "score": "score an agent, a method or a file of designs on a suite",
    "race": "an agent's or a method's lead over the optimiser quick at equal time",
    "compare": "the difference between two results, with a paired interval",
    "leaderboard": "verify a folder of results and write the board",
    "suite": "build a suite, or export one's channels",
    "sweep": "vary a scenario key over schemes and agents",
}


def _version() -> str:
    """Read from its file, since importing `irs_env` would make `--help` wait for NumPy, Numba and Gymnasium."""
    return runpy.run_path(os.path.join(os.path.dirname(__file__), "../irs_env/_base/provenance.py"))["VERSION"]


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "irs-bench", description="A reinforcement-learning benchmark for secure, self-powered IRS."
    )
    parser.add_argument("--version", action="version", version=f"irs-bench {_version()}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, text in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False)
        if arguments[:1] == [name]:  # Only this command's libraries are imported.
            importlib.import_module("irs_env")  # First, since it says so if another package has replaced `agents`.
            module = importlib.import_module(f"train._commands.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(arguments or ["--help"])


@contextlib.contextmanager
def _brief_warnings() -> Iterator[None]:
    """A `UserWarning` is for the user, so it takes one line and names no source file."""
    usual = warnings.formatwarning

    def brief(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> str:
        plain = category is UserWarning
        return f"irs-bench: warning: {message}\n" if plain else usual(message, category, *place, **more)

    vars(warnings)["formatwarning"] = brief
    try:
        yield
    finally:
        warnings.formatwarning = usual


def _run(arguments: list[str]) -> int:
    options = _parse(arguments)
    from irs_env._base import InputError, drop_unknown_backend

    drop_unknown_backend()  # For every command, since Stable-Baselines3 imports Matplotlib too.
    try:
        with plain_ctrl_c(), _brief_warnings(), warnings.catch_warnings():  # A command may add filters.
            return options.run(options) or 0
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError, MemoryError) as error:
        print(f"irs-bench: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `irs-bench`.

    Args:
        arguments: The command line without the program's name. By default, this process's.

    Returns:
        The exit status: 0, 1 if a leaderboard rejects a result, 2 for bad input, or 130 after Ctrl-C.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows has no letter for θ.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with plain_ctrl_c():  # Also while the libraries load.
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        print("\nirs-bench: interrupted; the same command resumes a long job that has --out", file=sys.stderr)
        return 130
