"""How a group's harvesting elements hear the antennas. Both split rules aim their energy beams by it."""

import numpy as np

from irs_env._compiled import abs2, any_lane, assign, dot, gather, jit, lane_empty, normalise, where

_POWER_ITERATIONS = 8  # The released split rule stops here, converged or not.


@jit
def harvesting_gram(G: np.ndarray, theta: np.ndarray, first: int) -> np.ndarray:
    """Σ g gᴴ over the rows g of G whose elements harvest, (M, M)."""
    elements, antennas = G.shape[1:]
    columns, gram = lane_empty((antennas, elements), np.complex128), lane_empty((antennas, antennas), np.complex128)
    used = 0
    for n in range(elements):
        harvests = abs2(gather(theta, first, (n,))) == 0
        if any_lane(harvests):
            for m in range(antennas):
                columns[m, used] = where(harvests, gather(G, first, (n, m)), 0)
            used += 1
    for a in range(antennas):
        for b in range(a + 1):
            gram[a, b] = dot(columns[b, :used], columns[a])
            gram[b, a] = gram[a, b].conjugate()
    return gram


@jit
def energy_direction(gram: np.ndarray, out: np.ndarray) -> None:
    """Power iterations from the strongest antenna towards the top right singular vector of G[harvesting]."""
    current, strongest = lane_empty(out.shape, np.complex128), -1.0
    for a in range(len(gram)):
        stronger = gram[a, a].real > strongest
        strongest = max(strongest, gram[a, a].real)
        for b in range(len(gram)):
            out[b] = where(stronger, gram[a, b], out[b])
    for _ in range(_POWER_ITERATIONS):
        assign(current, 1.0, out)
        normalise(current)
        for a in range(len(gram)):
            out[a] = dot(gram[a], current)
    normalise(out)
