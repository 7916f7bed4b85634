"""What a reflecting element can do (C2): unit phases, phases that each lose some power, or a measured table."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irs_env._base import InputError
from irs_env._compiled import jit_borrowing, jit_formula
from irs_env._system.presets import ScenarioLike, load_scenario
from irs_env._system.scenario import Scenario

_COARSE = 64  # phases that `best_along` tries first, where they are continuous
_HALVINGS = 12  # of the step round the best of those
_LEAST_REACH = 0.1  # of a table's strongest entry. A relaxed element keeps some phase even where no entry reaches.


@functools.cache
def phase_set(levels: int) -> np.ndarray:
    """The unit phases, starting at 1. Shared between calls: do not write to it."""
    return np.exp(2j * np.pi * np.arange(levels) / max(levels, 1))


@jit_formula
def nearest_level(angles: Any, levels: int) -> Any:
    return np.int64(np.rint(angles * (levels / (2 * np.pi)))) & (levels - 1)


def nearest_phase(angles: np.ndarray, levels: int) -> np.ndarray:
    """The allowed unit phase nearest to each angle. `levels` is a power of two, or 0 for continuous."""
    return phase_set(levels)[nearest_level(angles, levels)] if levels else np.exp(1j * angles)


@jit_borrowing
def _fill_nearest(indices: np.ndarray, points: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(points)):
        least = np.inf
        for index in range(len(values)):
            value = values[index]
            # The squared distance less |point|², halved, which cannot overflow.
            cost = (value.real / 2 - points[i].real) * value.real + (value.imag / 2 - points[i].imag) * value.imag
            if cost < least:
                least = cost
                indices[i] = index


@dataclass(frozen=True)
class Codebook:
    """An element's options, harvesting apart. It is hashable, and its arrays are shared: do not write to them.

    Without a `table`, the phases are uniform or continuous, and the amplitude at phase φ is Abeywickrama's:
    β(φ) = (1 − β_min)((sin(φ − φ₀) + 1)/2)^α + β_min.
    """

    levels: int  # the number of options; 0 stands for continuous phases
    min_amplitude: float = 1.0  # β_min
    offset: float = 0.0  # φ₀
    exponent: float = 1.0  # α
    table: tuple[complex, ...] = ()

    @property
    def ideal(self) -> bool:
        """Whether the options are the paper's: uniform or continuous phases, without loss."""
        return self.min_amplitude == 1 and not self.table

    @functools.cached_property
    def values(self) -> np.ndarray:
        """(levels,), the coefficients. A table keeps its order, and otherwise the first has phase 0."""
        return np.array(self.table) if self.table else self.damped(phase_set(self.levels))

    @functools.cached_property
    def circle(self) -> np.ndarray:
        """(levels,), the indices of the `values` in the order of their phases."""
        return np.argsort(np.angle(self.values) % (2 * np.pi), kind="stable")

    @property
    def least_amplitude(self) -> float:
        """So n reflecting elements have ‖θ‖² ≥ n times its square."""
        return self.min_amplitude if self.ideal or not self.levels else float(np.abs(self.values).min())

    @property
    def greatest_amplitude(self) -> float:
        return 1.0 if self.ideal or not self.levels else float(np.abs(self.values).max())

    def at_most(self, count: int) -> "Codebook":
        """With continuous or finer phases thinned to `count`, a power of two. A table stays whole."""
        if self.table or 0 < self.levels <= count:
            return self
        return _thinned(self, count)

    def amplitude(self, angles: Any) -> Any:
        """β(φ), on which solvers relax the options. For a table, it is how far any entry reaches in that direction."""
        if self.table:
            reach = (np.exp(1j * angles)[..., None] * self.values.conj()).real.max(axis=-1)
            return np.maximum(reach, _LEAST_REACH * self.greatest_amplitude)
        height = (np.sin(angles - self.offset) + 1) / 2
        return (1 - self.min_amplitude) * height**self.exponent + self.min_amplitude

    def damped(self, phases: np.ndarray) -> np.ndarray:
        """Unit phases, or zeros, times β."""
        return phases if self.ideal else phases * self.amplitude(np.angle(phases))

    def at(self, angles: np.ndarray) -> np.ndarray:
        """The option whose phase is nearest to each angle."""
        if not self.table:
            return self.damped(nearest_phase(angles, self.levels))
        return self.values[_nearest_of(np.exp(1j * angles), self.values / np.abs(self.values))]

    def index_of(self, points: np.ndarray) -> np.ndarray:
        """The index of `nearest` among the `values`. The phases must not be continuous."""
        return _nearest_of(points, self.values) if self.table else nearest_level(np.angle(points), self.levels)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The option that each complex number stands for: a table's nearest entry, or else the nearest phase's."""
        return self.values[self.index_of(points)] if self.table else self.at(np.angle(points))

    def nearest_surface(self, theta: np.ndarray) -> np.ndarray:
        """The allowed θ for any. An element harvests if it has at most half of its `nearest` option's amplitude."""
        options = self.nearest(theta)
        return options * (np.abs(theta) > (0.5 if self.ideal else np.abs(options) / 2))

    def place_of(self, points: np.ndarray) -> np.ndarray:
        """The place of `nearest` on the `circle`."""
        return np.argsort(self.circle)[self.index_of(points)]

    def stepped(self, options: np.ndarray, steps: np.ndarray | int) -> np.ndarray:
        """Options, each moved so many places round the circle. The phases must not be continuous."""
        return self.values[self.circle[(self.place_of(options) + steps) % self.levels]]

    def best_along(self, pulls: np.ndarray) -> np.ndarray:
        """The option θ with the greatest Re(conj(θ) pull), for each pull. It leans to the strong phases."""
        if self.ideal:
            return nearest_phase(np.angle(pulls), self.levels)
        values = (self if self.levels else self.at_most(_COARSE)).values
        best = values[(pulls[..., None] * values.conj()).real.argmax(axis=-1)]
        if self.levels:
            return best
        angles, aims = np.angle(best), np.angle(pulls)
        for halving in range(_HALVINGS):
            tried = angles + np.reshape([0, -1, 1], (3, *[1] * angles.ndim)) * math.pi / _COARSE / 2**halving
            angles = np.choose((self.amplitude(tried) * np.cos(tried - aims)).argmax(axis=0), tried)
        return self.at(angles)


def _nearest_of(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    indices = np.zeros(np.shape(points), np.int64)
    _fill_nearest(indices.reshape(-1), np.array(points, complex).reshape(-1), values)
    return indices


@functools.lru_cache(maxsize=64)
def _thinned(codebook: Codebook, count: int) -> Codebook:
    return Codebook(count, codebook.min_amplitude, codebook.offset, codebook.exponent)


@functools.lru_cache(maxsize=64)
def codebook_of(scenario: Scenario) -> Codebook:
    s = scenario
    if s.element_coefficients is not None:
        amplitudes, degrees = np.transpose(s.element_coefficients)
        return Codebook(s.phase_levels, table=tuple((amplitudes * np.exp(1j * np.radians(degrees))).tolist()))
    if s.element_min_amplitude == 1:
        return Codebook(s.phase_levels)
    offset = math.radians(s.element_phase_offset_deg)
    return Codebook(s.phase_levels, s.element_min_amplitude, offset, s.element_amplitude_exponent)


def element_options(scenario: ScenarioLike, phases: ArrayLike | None = None) -> np.ndarray:
    """The values of θ that a reflecting element can take, with their losses.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`.
        phases: Angles in radians, of any shape. They are needed if the scenario's phases are continuous.

    Returns:
        Complex numbers: all options, in the order in which actions count them; or the one nearest to each of `phases`.
    """
    codebook = codebook_of(load_scenario(scenario))
    if phases is None:
        if not codebook.levels:
            raise InputError("continuous phases cannot be listed; give the phases that you want")
        return codebook.values.copy()
    try:
        angles = np.asarray(phases)
    except (TypeError, ValueError, RuntimeError):
        angles = np.asarray(None)
    if angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
        raise InputError(f"phases must be finite real numbers in radians, not {phases!r:.60}")
    return np.array(codebook.at(angles.astype(float)))
