"""The network's arrays. Their shapes depend on its width alone."""

import math

import numpy as np

from agents._unfolded import beams, steering, surface
from agents._unfolded.selections import SELECTIONS

EARNINGS = "standings"  # The selections' running means, which no gradient moves.


def weight_shapes(width: int, *, steered: bool = True) -> dict[str, tuple[int, ...]]:
    later = steering.shapes(width, surface.STEP_SIZE) if steered else {}
    return {**surface.SHAPES, **beams.shapes(width), EARNINGS: (2, SELECTIONS), **later}


def first_weights(width: int, rng: np.random.Generator, *, steered: bool = True) -> dict[str, np.ndarray]:
    """Only hidden layers are random, so an untrained network follows the closed-form rules whatever the seed."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in weight_shapes(width, steered=steered).items()}
    for name, array in weights.items():
        if name.startswith(("beams.", steering.PREFIX)) and not name.endswith("_out"):
            array += rng.standard_normal(array.shape) / math.sqrt(len(array))
    return weights
