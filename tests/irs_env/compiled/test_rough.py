import numpy as np

from irs_env._compiled import LANES, gather, jit, look_up, rough_exp, rough_log, row_in_lanes, scatter


@jit
def _all_four(x, table, places):
    out = np.empty((len(x), 4), np.float32)
    for first in range(0, len(x), LANES):
        scatter(out, first, (0,), rough_log(gather(x, first, ())))
        scatter(out, first, (1,), rough_exp(rough_log(gather(x, first, ()))))
        scatter(out, first, (2,), row_in_lanes(table, first // LANES))
        scatter(out, first, (3,), look_up(x, gather(places, first, ())))
    return out


def test_rough_functions_match_numpy():
    rng = np.random.default_rng(0)
    x = np.exp(rng.uniform(-30, 30, 4096)).astype(np.float32)
    places = rng.integers(len(x), size=len(x))
    logs, back, rows, found = _all_four(x, x.reshape(-1, LANES), places.astype(np.float32)).T
    np.testing.assert_allclose(logs, np.log(x), atol=1e-3)
    np.testing.assert_allclose(back, np.exp(logs), rtol=1e-3)
    np.testing.assert_array_equal(rows, x)
    np.testing.assert_array_equal(found, x[places])
