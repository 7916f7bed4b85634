import numpy as np
import pytest
from systems import gaussian

from irs_env._compiled import add, assign, bilinear, dot, norm2, orthogonalise


@pytest.mark.parametrize("length", [0, 1, 2, 7, 10])
def test_vector_operations_agree_with_numpy_and_stay_in_bounds(length):
    a, b = gaussian(np.random.default_rng(length), 2, length)
    assert (dot(a, b), bilinear(a, b), norm2(a)) == pytest.approx((np.vdot(a, b), a @ b, np.vdot(a, a).real))
    assert dot(a.astype(np.complex64), b.repeat(2)[::2]) == pytest.approx(np.vdot(a, b), abs=1e-5)
    padded = np.full(length + 2, 9 + 0j)
    assign(padded[1:-1], 0.5, a)
    add(padded[1:-1], 2 - 3j, b)
    np.testing.assert_allclose(padded, np.r_[9, 0.5 * a + (2 - 3j) * b, 9])


@pytest.mark.parametrize("shape", [(1, 3), (3, 10), (7, 10), (6, 3), (12, 5)], ids=str)
@pytest.mark.parametrize("kind", ["graded", "clustered"])
def test_orthogonal_rows_keep_their_covariance(shape, kind):
    rng = np.random.default_rng(0)
    rows = gaussian(rng, *shape) * 10 ** rng.uniform(-5, 0, (shape[0], 1))
    if kind == "clustered":
        rows = np.eye(*shape) + 1e-6 * gaussian(rng, *shape)
    before = rows.T @ rows.conj()
    orthogonalise(rows)
    np.testing.assert_allclose(rows.T @ rows.conj(), before, rtol=0, atol=1e-14 * abs(before).max())
    units = np.array([row / np.linalg.norm(row) for row in rows if row.any()])
    np.testing.assert_allclose(units @ units.conj().T, np.eye(min(shape)), atol=1e-10)
