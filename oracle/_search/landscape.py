"""The merit as a function of one real vector, and its forecasts for changes to single elements."""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import abs2, add, dot, jit, jit_borrowing, times
from irs_env._system import Codebook
from oracle._instance import System
from oracle._search.merit import Lagrangian, SurfaceTerms, merit
from oracle._search.nulls import Anchor, carry, carry_back

_OUTLINE_POINTS = 1024  # A cubic through so many is within about 10⁻⁸ of a smooth β.


class Landscape(NamedTuple):
    """What one descent holds fixed.

    Its vector holds the rows, the free elements' phases and, if `relaxed`, angles whose sin² are their modes.
    """

    system: System
    anchor: Anchor
    held: SurfaceTerms  # with the free elements silent; if `relaxed` they are its first harvesters, and else they count
    paths: np.ndarray  # (free, R · M), the free elements' cascades
    relaxed: bool
    outline: np.ndarray  # see `outline_of`


@functools.lru_cache(maxsize=16)
def outline_of(codebook: Codebook) -> np.ndarray:
    """A free element's amplitude at even phases, from one step before 0 to two past 2π. It is empty without losses."""
    angles = np.arange(-1, _OUTLINE_POINTS + 3) * (2 * np.pi / _OUTLINE_POINTS)
    return np.zeros(0) if codebook.ideal else codebook.amplitude(angles)


@jit_borrowing
def _amplitude(outline: np.ndarray, angle: float) -> tuple[float, float]:
    """The amplitude and its slope, on the Catmull-Rom spline through the `outline`."""
    if not (len(outline) and math.isfinite(angle)):
        return 1.0, 0.0
    density = _OUTLINE_POINTS / (2 * math.pi)
    place = (angle * density) % _OUTLINE_POINTS
    i = int(place)
    t = place - i
    first = (outline[i + 2] - outline[i]) / 2
    second = outline[i] - 2.5 * outline[i + 1] + 2 * outline[i + 2] - outline[i + 3] / 2
    third = (outline[i + 3] - outline[i]) / 2 + 1.5 * (outline[i + 1] - outline[i + 2])
    return outline[i + 1] + t * (first + t * (second + t * third)), density * (first + t * (2 * second + 3 * t * third))


@jit
def objective(landscape: Landscape, prices: Lagrangian, x: np.ndarray, slopes: np.ndarray) -> float:
    """The merit at x. `slopes` receives its gradient."""
    system, anchor, held, paths, relaxed, outline = landscape
    count, antennas = len(paths), held.h.shape[1]
    phases = 2 * antennas * len(anchor.avoided)  # where they start in x
    rows = x[:phases].view(np.complex128).reshape(-1, antennas)
    if not count:
        value, gradient = merit(system, rows, held, prices)
    else:
        h = held.h.copy()
        reflecting, squared_norm = held.reflecting, held.squared_norm
        flat, turns, modes = h.ravel(), np.empty(count, np.complex128), np.ones(count)
        for i in range(count):
            if relaxed:
                modes[i] = math.sin(x[phases + count + i]) ** 2
                held.shares[i] = 1 - modes[i]
                reflecting += modes[i]
            turns[i] = complex(math.cos(x[phases + i]), -math.sin(x[phases + i]))
            amplitude = _amplitude(outline, x[phases + i])[0]
            squared_norm += modes[i] * amplitude * amplitude
            add(flat, times(turns[i], modes[i] * amplitude), paths[i])
        carried = carry(anchor, rows, h)
        surface = SurfaceTerms(h, reflecting, squared_norm, held.harvesters, held.shares)
        value, gradient = merit(system, carried.rows, surface, prices)
        carry_back(anchor, rows, h, carried, gradient.rows, gradient.h)
        flat = gradient.h.ravel()
        for i in range(count):
            pull = dot(flat, paths[i]) * turns[i]
            amplitude, slope = _amplitude(outline, x[phases + i])
            widening = gradient.squared_norm[0] * amplitude
            slopes[phases + i] = modes[i] * (amplitude * pull.imag + slope * (pull.real + 2 * widening))
            if relaxed:
                d_mode = amplitude * (pull.real + widening) + gradient.reflecting[0] - gradient.shares[i]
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
        h = anchor.h.copy()
        reflecting = squared_norm = 0.0
        for n in range(len(theta)):
            shares[n] = surfaces[i, n] == 0
            reflecting += 1 - shares[n]
            squared_norm += abs2(surfaces[i, n])
            if surfaces[i, n] != theta[n]:
                for r in range(len(h)):
                    add(h[r], (surfaces[i, n] - theta[n]).conjugate(), system.cascade[r, n])
        surface = SurfaceTerms(h, reflecting, squared_norm, harvesters, shares)
        values[i] = merit(system, carry(anchor, rows, h).rows, surface, prices)[0]
    return values
