"""Known channels in drawn layouts, with sizes so small that they often coincide."""

from typing import NamedTuple

import numpy as np

AXES = {"h_d": "KM", "G": "NM", "h_r": "KN", "h_ed": "JM", "h_re": "JN", "G_cu": "KNM"}
SETS = (("h_d",), ("h_d", "h_ed"), ("h_d", "G", "h_r"), ("h_d", "G", "h_r", "h_ed", "h_re"), ("h_d", "G", "G_cu"))
HABITS = ("plain", "plain", "squeezed", "spare axis", "rows", "columns", "lone columns")


class Drawn(NamedTuple):
    """`stored` is what a file of that `kind` holds for `truth`, and `options` are true of it."""

    truth: dict
    stored: dict
    kind: str
    options: dict
    order: str
    habit: str


def _laid_out(name, array, order, habit, place):
    """`array` has an instance axis unless `order` is "none"."""
    if order == "last":
        array = np.moveaxis(array, 0, -1)
    vector = array.ndim - 1 - (order == "last")
    if habit == "squeezed":
        return array.squeeze()
    if habit == "spare axis":
        return np.expand_dims(array, min(place, array.ndim))
    if habit == "plain" or name == "G":
        return array
    if habit == "lone columns":  # A single receiver has no axis of its own.
        return array.swapaxes(vector, vector - 1) if name != "G_cu" and array.shape[vector - 1] == 1 else array
    return np.expand_dims(array, vector + (habit == "columns"))  # Each receiver's channel is a row, or a column.


def draw_layout(rng, kinds):
    sizes = {axis: int(rng.choice([1, 2, 2, 3, 4, 6])) for axis in "IKMNJ"}
    names, kind, habit = SETS[rng.integers(len(SETS))], str(rng.choice(kinds)), str(rng.choice(HABITS))
    order = str(rng.choice(["first", "last", "none"], p=[0.45, 0.4, 0.15]))
    sizes["I"] = 1 if order == "none" else sizes["I"]
    one_g, place = rng.random() < 0.4, rng.integers(4)
    truth, stored = {}, {}
    for name in names:
        shape = [sizes[axis] for axis in "I" + AXES[name]]
        truth[name] = rng.normal(size=shape) + 1j * rng.normal(size=shape)
        if order == "none" or (name == "G" and one_g):
            truth[name][:] = truth[name][0]
            stored[name] = _laid_out(name, truth[name][0], "none", habit, place)
        else:
            stored[name] = _laid_out(name, truth[name], order, habit, place)
    options = {"instance_axis": order} if rng.random() < 0.5 else {}
    options |= {"sizes": {"users": sizes["K"]}} if rng.random() < 0.2 else {}
    return Drawn(truth, stored, kind, options, order, habit)


def is_documented(stored, kind, arrays, order=None):
    """The stored shapes are those of `arrays` in the manual's table, with the instance axis where a flag put it."""

    def trimmed(shape):
        while kind != "npz" and shape and shape[-1] == 1:
            shape = shape[:-1]
        return shape

    def fits(name, order):
        count, *rest = arrays[name].shape
        arranged = {"first": lambda count: (count, *rest), "last": lambda count: (*rest, count)}
        forms = [arranged[order](count)] if order != "none" else [tuple(rest)] * (count == 1)
        if name == "G":
            forms += [tuple(rest), *([arranged[order](1)] if order != "none" else [])]
        shape = stored[name].shape if kind == "npz" else np.atleast_2d(stored[name]).shape
        return trimmed(shape) in map(trimmed, forms)

    return any(all(fits(name, order) for name in stored) for order in ([order] if order else ["first", "none"]))
