"""How long any surface can make a stack of channels.

Step 7. Lengths. Let c_i be θ's overlap with C's i-th singular vector. Then ‖h_d + θᵀC‖² is at most ‖h_d‖² plus a
quadratic in each |c_i|. Each |c_i| is at most the sum of its vector's n largest entries, and Σ|c_i|² ≤ ‖θ‖². A
multiplier on that sum separates the terms.
"""

import numpy as np

from oracle._instance.surfaces import Surfaces

_HALVINGS = 14  # of the range of the multiplier


def greatest_power(direct: np.ndarray, cascade: np.ndarray, surfaces: Surfaces) -> np.ndarray:
    """Bounds on ‖direct + conj(θ) @ cascade‖² for each family, with `direct` (D,) and `cascade` (N, D)."""
    length = np.linalg.norm(direct)
    by_rows = (length + surfaces.largest_sum(np.linalg.norm(cascade, axis=1))) ** 2
    if not cascade.any():
        return by_rows
    left, values, right = np.linalg.svd(cascade, full_matrices=False)
    pulls = values * np.abs(right.conj() @ direct)
    squares = values**2
    # θ's overlaps c with the left singular vectors add Σ squares·c² + 2·pulls·c, and Σ c² ≤ ‖θ‖². Any price is valid.
    caps = np.minimum(surfaces.largest_sum(np.abs(left)), np.sqrt(surfaces.high)[:, None])
    low = np.zeros(len(caps))
    high = squares[0] + np.linalg.norm(pulls) / np.sqrt(np.maximum(surfaces.high, 1e-100))
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        over = (_overlaps(price[:, None] - squares, pulls, caps) ** 2).sum(axis=1) > surfaces.high
        low = np.where(over, price, low)
        high = np.where(over, high, price)
    costs = high[:, None] - squares
    overlaps = _overlaps(costs, pulls, caps)
    gained = (overlaps * (2 * pulls - costs * overlaps)).sum(axis=1)
    return np.minimum(length**2 + high * surfaces.high + gained, by_rows)


def _overlaps(costs: np.ndarray, pulls: np.ndarray, caps: np.ndarray) -> np.ndarray:
    """The c in [0, caps] with the greatest 2·pulls·c − costs·c²."""
    return np.divide(pulls, costs, out=caps.copy(), where=costs * caps > pulls)
