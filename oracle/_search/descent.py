"""Continuous descent on the exact model: BFGS inside an augmented Lagrangian."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from irs_env._system import Codebook
from oracle._instance import System
from oracle._search.bfgs import Curvature, Stopping, add_guess, bfgs
from oracle._search.landscape import Landscape, forecasts, outline_of
from oracle._search.merit import Lagrangian, SurfaceTerms
from oracle._search.nulls import Anchor, carry

_STIFFNESS = 30.0  # of the penalties at first; each round doubles it
_MOST_STIFFNESS = 1e3  # Stiffer penalties make valleys too narrow for BFGS.
# A constraint missed by more than this is taken to be out of reach.
_REACH = 5e-3
_DAMPING = 0.1  # of the power of errors and noise, below which a null is not worth following
# The first inverse Hessian, against a row's power and against the count of reflecting elements.
_ROW_STEP, _SURFACE_STEP = 0.01, 0.2
_REGROWTH = 1e-3  # of that first guess, added back in each round
_SIGHT = 4.0  # see `Stopping`
_RECOVERY = 40  # tolerances that later rounds may still gain on an earlier one
_NONE = np.zeros(0, np.int64)


class Descent(NamedTuple):
    """How long a descent may run. Those below were tuned on validation draws, for the most rate in a given time."""

    rounds: int  # of the multipliers
    iterations: int  # of BFGS, in each round
    tolerance: float = 1e-4  # nats


GLANCE = Descent(2, 30)  # finds the multipliers of a design that is good already
SCREENING = Descent(3, 40, 1e-3)  # tells which of many starts are worth more
NEIGHBOUR, RECOUNT = Descent(4, 30), Descent(4, 40)  # after a change of a few phases, or of the count of elements
BEAMS, NEW_BEAMS = Descent(4, 50), Descent(5, 60)  # on a held surface: from the split rule's beams, or from others
RELAXING, SEPARATING = Descent(4, 60), Descent(5, 70)  # of every mode and phase: from aligned starts, or annealed ones
THOROUGH, FINAL = Descent(6, 100), Descent(10, 200, 2e-6)  # for a finalist, and for the design that is returned


@functools.cache
def _avoided(users: int, receivers: int, rows: int) -> np.ndarray:
    """A beam avoids every receiver but its user, and a noise beam avoids the users."""
    avoided = ~np.eye(rows, receivers, dtype=bool)
    avoided[users:] = np.arange(receivers) < users
    return avoided


def _amplitudes_at(codebook: Codebook, angles: np.ndarray) -> np.ndarray:
    """Those of elements whose phases are free."""
    return np.ones(np.shape(angles)) if codebook.ideal else codebook.amplitude(angles)


def polar(codebook: Codebook, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The angles, modes and amplitudes of an allowed surface."""
    return np.angle(theta), 1.0 * (theta != 0), np.ones(len(theta)) if codebook.ideal else np.abs(theta)


@dataclass(frozen=True, eq=False)
class Iterate:
    system: System
    codebook: Codebook
    rows: np.ndarray  # beams, then noise beams
    angles: np.ndarray  # (N,)
    modes: np.ndarray  # (N,)
    amplitudes: np.ndarray  # (N,), of each element while it reflects
    multipliers: np.ndarray
    value: float = -math.inf  # the weighted sum-rate in nats, charged for what the constraints miss
    fixed_directions: bool = False
    unpowered: bool = False  # whether the last descent ended short of C3

    @functools.cached_property
    def theta(self) -> np.ndarray:
        return self.modes * self.amplitudes * np.exp(1j * self.angles)

    @functools.cached_property
    def balls(self) -> tuple[np.ndarray, np.ndarray]:
        return self.system.balls(self.theta, self.modes @ self.amplitudes**2)

    @functools.cached_property
    def gains(self) -> np.ndarray:
        return (np.abs(self.balls[0]) ** 2).sum(axis=1)

    @functools.cached_property
    def anchor(self) -> Anchor:
        h, radius = self.balls
        users, following = len(self.system.weights), not self.fixed_directions
        damping = _DAMPING * (radius**2 + 1) + 1e-4 * self.gains
        aims = following * np.vecdot(h[:users], self.rows[:users]) / (self.gains + damping)[:users]
        return Anchor(h, aims, _avoided(users, len(h), len(self.rows)) & following, damping)

    def moved(self, angles: np.ndarray, modes: np.ndarray, amplitudes: np.ndarray | None = None) -> "Iterate":
        """The same beams carried to another surface. Without `amplitudes`, its phases are free."""
        amplitudes = _amplitudes_at(self.codebook, angles) if amplitudes is None else amplitudes
        rows = carry(self.anchor, self.rows, self.system.balls(modes * amplitudes * np.exp(1j * angles))[0]).rows
        surface = angles, modes, amplitudes
        return Iterate(self.system, self.codebook, rows, *surface, self.multipliers, -math.inf, self.fixed_directions)

    def on(self, theta: np.ndarray) -> "Iterate":
        """The same beams carried to an allowed surface."""
        return self.moved(*polar(self.codebook, theta))

    def forecast(self, surfaces: np.ndarray) -> np.ndarray:
        """Quick guesses at the value on each of some unrelaxed surfaces, once the beams have been optimised again."""
        prices = Lagrangian(self.multipliers, 1.0, np.empty(len(self.multipliers)))
        return -forecasts(self.system, self.anchor, self.rows, self.theta, surfaces, prices)


def _curvature(state: Iterate) -> Curvature:
    """Each row moves in proportion to its size, and less across its nulls."""
    (h, radius), users = state.balls, len(state.system.weights)
    powers = (np.abs(state.rows) ** 2).sum(axis=1, keepdims=True)
    top = powers.max()
    powers = np.maximum(powers, 1e-3 * top)
    depths = _avoided(users, len(h), len(powers)) * powers / (radius**2 * top + 1 + 1e-8 * state.gains * powers)
    blocks = powers[:, None] * np.linalg.inv(np.eye(h.shape[1]) + (h.T * depths[:, None]) @ h.conj())
    if state.fixed_directions:  # BFGS never leaves the range of its first inverse.
        blocks[:users] = state.rows[:users, :, None] * state.rows[:users, None].conj()
    return Curvature(_ROW_STEP * blocks, _SURFACE_STEP * max(float(state.modes.sum()), 1.0))


def _landscape(state: Iterate, free: np.ndarray, relaxed: bool) -> Landscape:
    system, h = state.system, state.balls[0]
    paths = np.ascontiguousarray(system.cascade[:, free].transpose(1, 0, 2)).reshape(len(free), h.size)
    silenced = h - (state.theta[free].conj() @ paths).reshape(h.shape)
    harvesters = system.G if relaxed else system.G[state.modes == 0]
    reflecting = 0.0 if relaxed else float(state.modes.sum())
    powers = state.modes * state.amplitudes**2
    powers[free] = 0
    columns = np.ascontiguousarray(harvesters.T)
    held = SurfaceTerms(silenced, reflecting, float(powers.sum()), columns, np.ones(len(harvesters)))
    return Landscape(system, state.anchor, held, paths, relaxed, outline_of(state.codebook))


def _state_at(x: np.ndarray, start: Iterate, free: np.ndarray, relaxed: bool) -> Iterate:
    phases = 2 * start.rows.size
    rows = x[:phases].view(complex).reshape(start.rows.shape)
    if not len(free):
        return replace(start, rows=rows)
    angles, modes, amplitudes = start.angles.copy(), start.modes, start.amplitudes.copy()
    angles[free] = x[phases : phases + len(free)]
    amplitudes[free] = _amplitudes_at(start.codebook, angles[free])
    if relaxed:
        modes = np.sin(x[phases + len(free) : phases + 2 * len(free)]) ** 2
    h = start.system.balls(modes * amplitudes * np.exp(1j * angles))[0]
    return replace(start, rows=carry(start.anchor, rows, h).rows, angles=angles, modes=modes, amplitudes=amplitudes)


def descend(
    state: Iterate, effort: Descent, *, free: np.ndarray = _NONE, relaxed: bool = False, needed: float = -math.inf
) -> Iterate:
    """Optimise the rows and the phases of the `free` elements; if `relaxed`, every phase and mode.

    The descent gives up once a value of `needed` is out of sight.
    """
    (rounds, iterations, tolerance), free = effort, np.arange(len(state.modes)) if relaxed else free
    landscape, guess = _landscape(state, free, relaxed), _curvature(state)
    parts = [state.rows.ravel().view(float), state.angles[free]]
    if relaxed:
        parts.append(np.arcsin(np.sqrt(state.modes)))
    x = np.concatenate(parts)
    inverse, values = np.zeros((len(x), len(x))), np.empty(len(state.multipliers))
    multipliers, stiffness, value = state.multipliers, _STIFFNESS, -math.inf
    for done in range(rounds):
        # Kinks shrink the inverse until it cannot follow new multipliers, so each round adds a little back.
        add_guess(inverse, guess, _REGROWTH if done else 1.0)
        limits = Stopping(iterations, tolerance, -needed, _SIGHT)
        before, reached = value, -bfgs(landscape, Lagrangian(multipliers, stiffness, values), x, inverse, limits)
        updated = np.maximum(multipliers + stiffness * values, 0)
        value = reached - (multipliers @ multipliers - updated @ updated) / (2 * stiffness) - updated @ values
        multipliers, missed = updated, values.max()
        if not math.isfinite(value):
            return state
        if reached < needed - _RECOVERY * tolerance or (abs(before - value) < tolerance and missed < tolerance):
            break
        stiffness = min(2 * stiffness, _MOST_STIFFNESS)
    value -= 100 * max(missed - _REACH, 0)
    end = _state_at(x, state, free, relaxed)
    return replace(end, multipliers=multipliers, value=value, unpowered=bool(values[1] > _REACH))
