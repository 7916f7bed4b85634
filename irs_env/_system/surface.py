"""The surface's grid, and the correlation of the scattered fading across it."""

import functools
from typing import NamedTuple

import numpy as np

from irs_env._base import InputError
from irs_env._system.scenario import Scenario

# The root's cost is cubic. At this size it takes some seconds and half a gigabyte.
MAX_CORRELATED_ELEMENTS = 4096


class Grid(NamedTuple):
    """Element n is in row n // columns, counted upwards, and column n % columns, counted along x."""

    rows: int
    columns: int
    spacing_wavelengths: float

    @property
    def correlated(self) -> bool:
        """Elements fade independently only on a line, whole half wavelengths apart."""
        return self.columns > 0 and (self.rows > 1 or not (2 * self.spacing_wavelengths).is_integer())


def grid_of(scenario: Scenario) -> Grid:
    rows = scenario.element_rows
    return Grid(rows, scenario.elements // rows, scenario.element_spacing_wavelengths)


@functools.lru_cache(maxsize=16)  # as many grids as `mixed` has
def correlation_root(grid: Grid) -> np.ndarray:
    """The symmetric root (N, N) of the correlation sin(2πd/λ)/(2πd/λ) between elements d apart. Do not write to it.

    The matrix is singular at close spacing, so it has no Cholesky factor. Of all roots, the symmetric one
    alone does not depend on which eigenvectors the linear algebra library returns.
    """
    elements = grid.rows * grid.columns
    if elements > MAX_CORRELATED_ELEMENTS:
        raise InputError(
            f"correlated fading is drawn for at most {MAX_CORRELATED_ELEMENTS:,} elements, not {elements:,}; "
            "use fewer, or element_rows = 1 with element_spacing_wavelengths = 0.5"
        )
    row, column = np.divmod(np.arange(elements), grid.columns)
    apart = grid.spacing_wavelengths * np.hypot(row[:, None] - row, column[:, None] - column)
    values, vectors = np.linalg.eigh(np.sinc(2 * apart))
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
