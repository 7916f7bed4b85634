"""The merit as a function of one real vector, and its forecasts for changes to single elements."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import add, dot, jit, times
from oracle._instance import System
from oracle._search.merit import Lagrangian, SurfaceTerms, merit
from oracle._search.nulls import Anchor, carry, carry_back


class Landscape(NamedTuple):
    """What one descent holds fixed.

    Its vector holds the rows, the free elements' phases and, if `relaxed`, angles whose sin² are their modes.
    """

    system: System
    anchor: Anchor
    held: SurfaceTerms  # with the free elements silent; if `relaxed` they are its first harvesters, and else they count
    paths: np.ndarray  # (free, R · M), the free elements' cascades
    relaxed: bool


@jit
def objective(landscape: Landscape, prices: Lagrangian, x: np.ndarray, slopes: np.ndarray) -> float:
    """The merit at x. `slopes` receives its gradient."""
    system, anchor, held, paths, relaxed = landscape
    count, antennas = len(paths), held.h.shape[1]
    phases = 2 * antennas * len(anchor.avoided)  # where they start in x
    rows = x[:phases].view(np.complex128).reshape(-1, antennas)
    if not count:
        value, gradient = merit(system, rows, held, prices)
    else:
        h, reflecting = held.h.copy(), held.reflecting
        flat, turns, modes = h.ravel(), np.empty(count, np.complex128), np.ones(count)
        for i in range(count):
            if relaxed:
                modes[i] = math.sin(x[phases + count + i]) ** 2
                held.shares[i] = 1 - modes[i]
                reflecting += modes[i]
            turns[i] = complex(math.cos(x[phases + i]), -math.sin(x[phases + i]))
            add(flat, times(turns[i], modes[i]), paths[i])
        carried = carry(anchor, rows, h)
        value, gradient = merit(system, carried.rows, SurfaceTerms(h, reflecting, held.harvesters, held.shares), prices)
        carry_back(anchor, rows, h, carried, gradient.rows, gradient.h)
        flat = gradient.h.ravel()
        for i in range(count):
            pull = dot(flat, paths[i]) * turns[i]
            slopes[phases + i] = modes[i] * pull.imag
            if relaxed:
                d_mode = pull.real + gradient.reflecting[0] - gradient.shares[i]
                slopes[phases + count + i] = d_mode * math.sin(2 * x[phases + count + i])
    d_rows = gradient.rows.ravel()
    for i in range(len(d_rows)):
        slopes[2 * i], slopes[2 * i + 1] = d_rows[i].real, d_rows[i].imag
    return value


@jit
def forecasts(
    system: System, anchor: Anchor, rows: np.ndarray, theta: np.ndarray, surfaces: np.ndarray, prices: Lagrangian
) -> np.ndarray:
    """The merit on each of `surfaces`, with the rows carried there from `theta` and not optimised again."""
    harvesters, shares, values = system.G.T.copy(), np.empty(len(theta)), np.empty(len(surfaces))
    for i in range(len(surfaces)):
        h, reflecting = anchor.h.copy(), 0.0
        for n in range(len(theta)):
            shares[n] = surfaces[i, n] == 0
            reflecting += 1 - shares[n]
            if surfaces[i, n] != theta[n]:
                for r in range(len(h)):
                    add(h[r], (surfaces[i, n] - theta[n]).conjugate(), system.cascade[r, n])
        values[i] = merit(system, carry(anchor, rows, h).rows, SurfaceTerms(h, reflecting, harvesters, shares), prices)[
            0
        ]
    return values
