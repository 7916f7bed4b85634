import math

import numpy as np
import pytest
from systems import gaussian

from irs_env._compiled import LANES, abs2, dot, gather, jit, orthogonalise, scatter, single, where


@jit
def arithmetic(a, b, out):
    for first in range(0, len(a), LANES):
        z, x = gather(a, first, (0,)), gather(b, first, ())
        scatter(out, first, (0,), (2 - z) * z.conjugate() / x - x * 3j)
        scatter(out, first, (1,), where((x > 0) & (abs2(z) <= 2), math.sqrt(x), -z))
        scatter(out, first, (2,), complex(min(x, z.imag), max(0.5, abs(x))) + math.log10(abs2(z)))
        scatter(out, first, (3,), single(z))
        scatter(out, first, (4,), dot(gather(a, first, ()), gather(a, first, ())[::-1]))


@pytest.mark.parametrize("count", [1, 8, 13])
def test_lanes_compute_what_numpy_does_and_stay_in_bounds(count):
    rng = np.random.default_rng(count)
    a, x, out = gaussian(rng, count, 3), rng.standard_normal(count), np.full((count + 1, 5), 9 + 0j)
    arithmetic(a, x, out[:-1])
    z = a[:, 0]
    expected = [
        (2 - z) * z.conj() / x - x * 3j,
        np.where((x > 0) & (abs(z) ** 2 <= 2), np.sqrt(abs(x)), -z),
        np.minimum(x, z.imag) + 1j * np.maximum(0.5, abs(x)) + 2 * np.log10(abs(z)),
        z.astype(np.complex64),
        (a.conj() * a[:, ::-1]).sum(axis=1),
    ]
    np.testing.assert_allclose(out, np.r_[np.transpose(expected), [[9] * 5]], rtol=1e-13, atol=1e-14)


@jit
def orthogonalise_each(batch):
    for first in range(0, len(batch), LANES):
        rows = gather(batch, first, ())
        orthogonalise(rows)
        scatter(batch, first, (), rows)


@pytest.mark.parametrize("shape", [(1, 3), (3, 10), (7, 10), (12, 5)], ids=str)
def test_each_lane_finds_its_own_singular_values(shape):
    rng = np.random.default_rng(0)
    given = gaussian(rng, 11, *shape) * 10 ** rng.uniform(-5, 0, (11, shape[0], 1))
    given[1], given[2] = 0, np.eye(*shape) + 1e-6 * gaussian(rng, *shape)
    rows, alone = given.copy(), given.copy()
    orthogonalise_each(rows)
    for i in range(len(given)):
        orthogonalise_each(alone[i : i + 1])
    assert np.array_equal(rows, alone)
    np.testing.assert_allclose(rows.mT @ rows.conj(), given.mT @ given.conj(), rtol=0, atol=1e-13)
    lengths = -np.sort(-np.linalg.norm(rows, axis=2))[:, : min(shape)]
    np.testing.assert_allclose(lengths, np.linalg.svd(given, compute_uv=False), rtol=1e-9, atol=1e-15)


def test_one_function_serves_lanes_and_plain_numbers():
    rows = gaussian(np.random.default_rng(0), 3, 4, 6)
    in_lanes = rows.copy()
    orthogonalise_each(in_lanes)
    for instance in rows:
        orthogonalise(instance)
    np.testing.assert_allclose(rows, in_lanes, rtol=1e-12)
