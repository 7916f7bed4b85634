"""Checks of the scenario keys that hold tables. Each gives nested tuples, so that a scenario stays hashable."""

import cmath
import itertools
import math
from numbers import Complex, Real
from typing import Any

import numpy as np

from irs_env._base import InputError, number

Pairs = tuple[tuple[float, float], ...]

MOST_COEFFICIENTS = 256
# The evaluator forgives 10⁻⁶. These keep an option clear of harvesting, and of the other options.
LEAST_AMPLITUDE = 1e-4
_LEAST_DISTANCE = 1e-5
_ROUNDING = 1e-6  # by which a unit phase may be longer than 1
_GROUND_M = (-1e5, 1e5)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def number_or_table(name: str, value: Any, bounds: tuple[float, float], axes: dict[str, int]) -> Any:
    """One number, or nested lists along `axes`."""
    value = _plain(value)
    if not isinstance(value, list | tuple) or not axes:
        return number(name, value, *bounds)
    (axis, size), *rest = axes.items()
    if len(value) != size:
        raise InputError(f"{name} has {len(value)} entries for {size} {axis}")
    return tuple(number_or_table(name, entry, bounds, dict(rest)) for entry in value)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def checked_places(name: str, value: Any, receivers: str, count: int) -> Pairs:
    """An (x, y) for each of `count` receivers."""
    value = _plain(value)
    if not isinstance(value, list | tuple) or not all(_is_pair(_plain(place)) for place in value):
        raise InputError(f"{name} must be a list of [x, y] pairs, such as [[60, 0], [55, 5]], not {value!r:.80}")
    if len(value) != count:
        raise InputError(f"{name} has {len(value)} places for {count} {receivers}")
    return tuple((number(name, x, *_GROUND_M), number(name, y, *_GROUND_M)) for x, y in value)


def _coefficient(name: str, entry: Any) -> tuple[float, float]:
    entry = _plain(entry)
    if isinstance(entry, Complex) and not isinstance(entry, bool):
        if isinstance(entry, Real) and abs(float(entry)) > 1 + _ROUNDING:
            raise InputError(f"{name} is {entry}; give each entry as a pair [amplitude, degrees]")
        entry = abs(entry), math.degrees(cmath.phase(entry))
    if not _is_pair(entry):
        raise InputError(
            f"{name} must be a pair [amplitude, degrees], or in Python a complex number, not {entry!r:.80}"
        )
    amplitude = number(f"the amplitude of {name}", entry[0])
    if amplitude > 1 + _ROUNDING:
        raise InputError(f"the amplitude of {name} is {amplitude:g}, but an element cannot amplify: the most is 1")
    if amplitude < 0:
        linear = f"{amplitude:g} dB is {10 ** (amplitude / 20):.3g}"
        raise InputError(f"the amplitude of {name} is {amplitude:g}, but amplitudes are linear: {linear}")
    if amplitude < LEAST_AMPLITUDE:
        raise InputError(
            f"the amplitude of {name} is {amplitude:g}, but the least is {LEAST_AMPLITUDE:g}; "
            "leave it out, since every element can also harvest, which is θ = 0"
        )
    return min(amplitude, 1.0), number(f"the phase of {name}", entry[1], -1e6, 1e6)


def checked_coefficients(name: str, value: Any) -> Pairs:
    """An (amplitude, degrees) for each of an element's options."""
    value = _plain(value)
    if not isinstance(value, list | tuple):
        example = "such as [[0.6, 0], [0.55, 92]]"
        raise InputError(f"{name} must be a list of [amplitude, degrees] pairs, {example}, not {value!r:.80}")
    if not 2 <= len(value) <= MOST_COEFFICIENTS:
        raise InputError(f"{name} must have 2 to {MOST_COEFFICIENTS} entries, not {len(value)}")
    pairs = tuple(_coefficient(f"{name}[{index}]", entry) for index, entry in enumerate(value))
    points = [cmath.rect(amplitude, math.radians(degrees)) for amplitude, degrees in pairs]
    for first, second in itertools.combinations(range(len(points)), 2):
        if abs(points[first] - points[second]) < _LEAST_DISTANCE:
            raise InputError(f"{name}[{second}] repeats {name}[{first}]; keep one of them")
    return pairs
