"""Complex normal draws, in polar form and single precision, which vectorises."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from irs_env._compiled import jit_borrowing

_CHUNK = 2**15  # Draws whose temporaries stay in the cache.
_ANY_SEED = np.random.SeedSequence(0)


def can_skip(rng: np.random.Generator) -> bool:
    """Whether each normal will take exactly one of `rng`'s raw outputs, as it does from a seeded default generator."""
    bits = rng.bit_generator
    return type(bits) is np.random.PCG64 and not bits.state["has_uint32"] and sys.byteorder == "little"


def generators_at(rng: np.random.Generator, starts: Sequence[int]) -> list[np.random.Generator]:
    """Generators that go on as `rng` would after each of these rising counts of normals. The last is `rng`, moved on.

    `rng` must pass `can_skip`.
    """
    copies = [np.random.Generator(np.random.PCG64(_ANY_SEED)) for _ in starts[1:]]
    for copy in copies:
        copy.bit_generator.state = rng.bit_generator.state
    for generator, start in zip([*copies, rng], starts, strict=True):
        generator.bit_generator.advance(start)  # type: ignore[attr-defined]
    return [*copies, rng]


@jit_borrowing
def _uniforms(words: np.ndarray, power: np.ndarray, angle: np.ndarray) -> None:
    """From each row's two runs of words, uniform numbers in (0, 1] and [0, 2π), as `Generator.random` scales them."""
    unit = np.float32(2**-24)
    for i in range(len(words)):
        for n in range(words.shape[2]):
            power[i, n] = np.float32(1) - np.float32(np.int32(words[i, 0, n] >> 8)) * unit
            angle[i, n] = np.float32(np.int32(words[i, 1, n] >> 8)) * unit * np.float32(2 * math.pi)


@jit_borrowing
def _from_polar(log_power: np.ndarray, cosine: np.ndarray, sine: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        for n in range(out.shape[1]):
            length = np.sqrt(-log_power[i, n])
            out[i, n] = complex(length * cosine[i, n], length * sine[i, n])


def fill_normals(out: np.ndarray, rng: np.random.Generator) -> None:
    """Fill a complex64 matrix with CN(0, 1). Each row takes the same draws however many rows are filled at once."""
    width, raw = out.shape[1], can_skip(rng)
    rows = max(_CHUNK // width, 1)
    scratch = np.empty((3, min(rows, len(out)), width), np.float32)
    for start in range(0, len(out), rows):
        part = out[start : start + rows]
        power, angle, cosine = scratch[0, : len(part)], scratch[1, : len(part)], scratch[2, : len(part)]
        if raw:  # The same words, twice as fast.
            words = rng.bit_generator.random_raw(part.shape).view(np.uint32)
        else:
            words = rng.integers(2**32, size=2 * part.size, dtype=np.uint32)
        _uniforms(words.reshape(len(part), 2, width), power, angle)
        np.cos(angle, out=cosine)
        _from_polar(np.log(power, out=power), cosine, np.sin(angle, out=angle), part)
