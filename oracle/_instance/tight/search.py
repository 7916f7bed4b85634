"""The tight bound: a search over boxes for the unweighted sum-rate, and a sum of such bounds for unequal weights.

Step 12. Weights. A weighted sum is a sum of unweighted ones, over the users whose weights exceed each level. Weights
are rounded up to three levels.
"""

import math
from typing import NamedTuple

import numpy as np

from irs_env._system import user_weights
from oracle._instance.bound import may_exceed, upper_bound_of
from oracle._instance.problem import Problem
from oracle._instance.surfaces import BUDGET
from oracle._instance.tight.geometry import Geometry, geometry_of
from oracle._instance.tight.spectra import greatest_rates, narrowed

_GAP = 1e-3  # of the bound; the search stops here
_ROUNDS = 100  # A search that is cut short is still valid.
_SPLIT = 1000  # boxes in a round, the highest first
_SAMPLED = 200  # of those, whose middles show how high the bound must be
_FAINTEST = 1e-100  # A fainter design earns less than the margin for rounding.
_LAYERS = 3  # Weights are rounded up to so many values.
_WORK = 7e7  # a few seconds, as `Stack.work` counts


class Boxes(NamedTuple):
    family: np.ndarray  # (count,)
    box: np.ndarray  # (count, 3, 2)
    upper: np.ndarray  # (count,), in nats


def _bounded(geometry: Geometry, family: np.ndarray, box: np.ndarray) -> Boxes:
    """Those that hold some design, with their bounds."""
    box = narrowed(geometry.take(family), box)
    held = (box[..., 0] <= box[..., 1]).all(axis=1)
    return Boxes(family[held], box[held], greatest_rates(geometry.take(family[held]), box[held]))


def _middles(box: np.ndarray) -> np.ndarray:
    """Powers matter by their ratios."""
    return np.maximum(np.sqrt(box[..., 0] * box[..., 1]), box[..., 1] / 8)


def _halved(known: Geometry, box: np.ndarray) -> np.ndarray:
    """The lower halves and then the upper ones, each box cut across the range that matters most."""
    low, high = box.transpose(2, 0, 1)
    widths = -np.log(np.maximum(low / np.maximum(high, 1e-300), 1e-6))
    rival = high[:, 0] * high[:, 2]
    thermal = 1 / (1 + rival * known.radius.min(axis=1) ** 2)  # its share of a user's noise
    # The scale matters only beside thermal noise, and μ only if some user could hear it.
    widths[:, 0] *= np.maximum(thermal, 0.1)
    widths[:, 2] *= np.minimum(rival * known.reach.max(axis=1) ** 2, 1)
    each = np.arange(len(box))
    axis = widths.argmax(axis=1)
    halves = np.stack([box, box])
    halves[0, each, axis, 1] = halves[1, each, axis, 0] = _middles(box)[each, axis]
    return halves.reshape(-1, 3, 2)


def greatest_sum(geometry: Geometry) -> float:
    """A bound on the unweighted sum-rate in bits, by branch and bound."""
    families = len(geometry.reach)
    boxes = _bounded(geometry, np.arange(families), np.tile([[_FAINTEST, BUDGET], [0, 1], [0, 1]], (families, 1, 1)))
    enough = 1e-9
    for _ in range(_ROUNDS):
        order = np.argsort(-boxes.upper)
        chosen = order[: min(np.count_nonzero(boxes.upper > enough), _SPLIT)]
        if not len(chosen):
            break
        family = boxes.family[chosen]
        box = boxes.box[chosen]
        points = _bounded(geometry, family[:_SAMPLED], _middles(box[:_SAMPLED])[..., None].repeat(2, axis=2))
        enough = max(enough, points.upper.max(initial=0) * (1 + _GAP))
        halves = _bounded(geometry, np.tile(family, 2), _halved(geometry.take(family), box))
        rest = order[len(chosen) :]
        boxes = Boxes(*(np.concatenate([old[rest], new]) for old, new in zip(boxes, halves, strict=True)))
    return float(boxes.upper.max()) / math.log(2)


def layers(weights: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Heights and sets of users. Each user's weight is at most the sum of the heights of the sets that hold it."""
    levels = np.unique(weights[weights > 0])
    if len(levels) > _LAYERS:
        levels = np.array([part[-1] for part in np.array_split(levels, _LAYERS)])
    floors = np.r_[0, levels[:-1]]
    return [(level - floor, np.flatnonzero(weights > floor)) for floor, level in zip(floors, levels, strict=False)]


def tight_bound_of(problem: Problem) -> float:
    """No feasible design earns more. It is never above `upper_bound_of`, and is that for the very largest sizes."""
    parts = layers(user_weights(problem.scenario))
    total = 0.0
    for height, served in parts:
        geometry = geometry_of(problem, served, _WORK / len(parts))
        if geometry is None:
            return upper_bound_of(problem)
        total += float(height) * (greatest_sum(geometry) * (1 + 1e-9) + 1e-12)
    # The plain bound can take longer than all this, and a glance often shows that it is higher.
    return total if may_exceed(problem, 1.01 * total) else min(total, upper_bound_of(problem))
