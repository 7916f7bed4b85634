"""An array in a file, before it is read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irs_env._base import InputError

Shape = tuple[int, ...]
NUMBERS = "numbers"
# What files call a complex number's two parts.
PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"))


class Stored(NamedTuple):
    """`holds` is NUMBERS, or says what else it is and what to do about that.

    `read()` gives the whole. Along an axis of `cuts`, `read(axis, count)` loads the first `count` entries alone.
    The first `cells` axes are those of MATLAB cells or arrays of structs. `real` says that the type is not complex.
    An HDF5 array that MATLAB did not write is in h5py's order, and `as_matlab` is the same with its axes reversed.
    """

    shape: Shape
    holds: str
    read: Callable[..., np.ndarray]
    cuts: tuple[int, ...] = ()
    real: bool = False
    cells: int = 0
    as_matlab: "Stored | None" = None

    def require_numbers(self, name: str) -> None:
        if self.holds != NUMBERS:
            raise InputError(f"{name} holds {self.holds}")


def is_numeric(dtype: np.dtype) -> bool:
    if dtype.names in PART_NAMES:
        return all(dtype[part].kind in "iuf" for part in (0, 1))
    return dtype.kind in "biufc"


def as_numbers(data: np.ndarray) -> np.ndarray:
    """An array of a numeric type, with any fields of real and imaginary parts joined."""
    names = data.dtype.names
    return data[names[0]] + 1j * data[names[1]] if names else data
