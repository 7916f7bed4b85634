import cvxpy as cp
import numpy as np
from systems import gaussian

from oracle._sca.hermitian import bordered_cone, packed_value, real_form, stacked, unpacked


def test_real_vectors_stand_for_their_hermitian_matrices():
    root = gaussian(np.random.default_rng(0), 4, 4)
    whole = root + root.conj().T
    body, edge = whole[:3, :3], whole[:3, 3]
    vector = cp.Constant(packed_value(body))
    np.testing.assert_allclose(unpacked(vector, 3).value, body, atol=1e-12)
    np.testing.assert_allclose(real_form(vector, 3).value @ stacked(edge), stacked(body @ edge), atol=1e-12)
    cone = bordered_cone(vector, cp.Constant(stacked(edge)), cp.Constant(whole[3, 3].real))
    np.testing.assert_allclose(np.linalg.eigvalsh(cone.args[0].value), np.linalg.eigvalsh(whole).repeat(2), atol=1e-12)
