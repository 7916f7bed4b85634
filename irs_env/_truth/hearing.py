"""What a receiver gets from a design when its channel is known."""

import numpy as np


def stream_rates(heard: np.ndarray, users: int, *, cancelling: bool) -> np.ndarray:
    """Each stream's rate (..., K), from the power `heard` (..., rows) of the beams and then of the noise beams.

    The receiver's own noise is 1. One that is `cancelling` removes the other streams, as an eavesdropper is taken to.
    """
    signals = heard[..., :users]
    noise = 1 + heard[..., users:].sum(axis=-1, keepdims=True)
    # A total less one's own stream would lose the interference to rounding.
    others = 0 if cancelling else signals @ (1 - np.eye(users))
    return np.log1p(signals / (noise + others)) / np.log(2)


def normals(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draws of CN(0, 1)."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * 0.5**0.5
