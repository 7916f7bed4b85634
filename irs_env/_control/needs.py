"""Warns when a policy that acts behind the shield has its action played without it.

An environment sees only arrays, which callers copy, stack and convert. So a policy notes its last action here,
and whatever is about to play actions looks for those values among them. That works within one process.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

_needing_shield: np.ndarray | None = None


def note_needs(action: np.ndarray, shield: bool) -> None:
    """`action` is one flat action that a policy is about to return."""
    global _needing_shield
    _needing_shield = action.copy() if shield else None


def warn_of_needs(actions: Any, shield: bool) -> None:
    """`actions` have been checked, and are about to be played with or without the shield."""
    noted = _needing_shield
    if noted is None or shield or isinstance(actions, Mapping):
        return
    rows = np.atleast_2d(actions)
    if rows.shape[1] == len(noted) and (rows[rows[:, -1] == noted[-1]] == noted).all(axis=1).any():
        warnings.warn(
            "this policy acts behind the shield, and its actions are being played without it: they will seldom be "
            "feasible, and their sum_rate is then not earned; pass shield=True",
            stacklevel=3,
        )
