"""Warns when a trained policy's action is played without the shield or the form that it was made for.

An environment sees only arrays, which callers copy, stack and convert. So a policy notes its last action here,
and whatever is about to play actions looks for those values among them. That works within one process.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np


class _Note(NamedTuple):
    action: np.ndarray
    form: str
    shield: bool


_last: _Note | None = None


def note_needs(action: np.ndarray, form: str, shield: bool) -> None:
    """`action` is one flat action that a policy is about to return."""
    global _last
    _last = _Note(action.copy(), form, shield)


def warn_of_needs(actions: Any, form: str, shield: bool) -> None:
    """`actions` have been checked, and are about to be played with these settings."""
    note = _last
    if note is None or form == "hybrid" or (form == note.form and (shield or not note.shield)):
        return
    rows = np.atleast_2d(actions)
    if rows.shape[1] != len(note.action) or not (rows[rows[:, -1] == note.action[-1]] == note.action).all(1).any():
        return
    if form != note.form:
        message = f"this policy's actions are being read in the form {form!r}; pass action_form={note.form!r}"
    else:
        message = (
            "this policy acts behind the shield, and its actions are being played without it: they will seldom be "
            "feasible, and their sum_rate is then not earned; pass shield=True"
        )
    warnings.warn(message, stacklevel=3)
