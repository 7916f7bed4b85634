"""Each optimiser heeds the users' weights, on channels whose weighted optimum is known."""

import numpy as np
import pytest

from irs_env import Channels, Designs, load_scenario
from oracle import solve

GAINS = np.array([4.0, 1.0])
WEIGHTS = np.array([1.0, 3.0])
SCENARIO = load_scenario("paper", csi_error=0, noise_dbm=30, max_power_dbm=40, user_weights=WEIGHTS)
ORTHOGONAL = Channels(h_d=np.diag(GAINS**0.5)[None])
# Weighted water-filling of 10 W. With equal weights the powers would be 5.4 and 4.6, and earn 8% less.
POWERS = WEIGHTS * (10 + (1 / GAINS).sum()) / WEIGHTS.sum() - 1 / GAINS
OPTIMUM = WEIGHTS @ np.log2(1 + GAINS * POWERS)


@pytest.mark.parametrize("method", ["fast", "global"])
def test_orthogonal_users_get_weighted_water_filling(method):
    solution = solve(SCENARIO, ORTHOGONAL, method)
    assert solution.rates[0] == pytest.approx(OPTIMUM, abs=1e-3)
    assert OPTIMUM <= solution.upper_bounds[0] <= 1.01 * OPTIMUM


@pytest.mark.parametrize("method", ["sca", "sca-lifted", "ao"])
def test_algorithm_1_moves_power_to_the_user_who_weighs_more(method):
    start = Designs(theta=[[]], w=np.diag([8**0.5, 2**0.5])[None], Z=np.zeros((1, 2, 2)))
    solution = solve(SCENARIO, ORTHOGONAL, method, start=start)
    assert solution.rates[0] == pytest.approx(OPTIMUM, rel=2e-3)
