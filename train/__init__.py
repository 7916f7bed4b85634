"""Experiments: training the built-in algorithms, sweeps, result files and leaderboards. `irs-bench` runs them too."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from train._board import Board, Result, load_result, save_result, write_board
    from train._curves import plot_curves
    from train._runs import Training, train
    from train._sweeps import Sweep, sweep

__all__ = [
    "Board",
    "Result",
    "Sweep",
    "Training",
    "load_result",
    "plot_curves",
    "save_result",
    "sweep",
    "train",
    "write_board",
]
_FOLDERS = {"Sweep": "_sweeps", "sweep": "_sweeps", "Training": "_runs", "train": "_runs", "plot_curves": "_curves"}


def __getattr__(name: str) -> Any:
    """Each name loads when it is first used, so that `irs-bench --help` waits for no library."""
    if name not in __all__:
        raise AttributeError(f"module 'train' has no attribute {name!r}")
    importlib.import_module("irs_env")  # First, since it says so if another package has replaced `agents`.
    return getattr(importlib.import_module(f"train.{_FOLDERS.get(name, '_board')}"), name)


def __dir__() -> list[str]:
    return __all__
