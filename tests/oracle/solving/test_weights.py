"""Each optimiser heeds the users' weights, on channels whose weighted optimum is known."""

import numpy as np
import pytest

from irs_env import Channels, Designs, load_scenario
from irs_env._system import codebook_of
from oracle import solve
from oracle._annealing import Annealer
from oracle._instance import Problem, Run
from oracle._proofs.exhaustive import _refuted
from oracle._sca import Schedule
from oracle._sca.algorithm import _FORMS
from oracle._sca.relaxed import Relaxed

GAINS = np.array([4.0, 1.0])
WEIGHTS = np.array([1.0, 3.0])
SCENARIO = load_scenario("paper", csi_error=0, noise_dbm=30, max_power_dbm=40, user_weights=WEIGHTS)
ORTHOGONAL = Channels(h_d=np.diag(GAINS**0.5)[None])
# Weighted water-filling of 10 W.
POWERS = WEIGHTS * (10 + (1 / GAINS).sum()) / WEIGHTS.sum() - 1 / GAINS
OPTIMUM = WEIGHTS @ np.log2(1 + GAINS * POWERS)


def unweighted(elements):
    """The optimum for equal weights."""
    return Designs(theta=np.ones((1, elements)), w=[np.diag([5.375, 4.625]) ** 0.5], Z=np.zeros((1, 2, 2)))


@pytest.mark.parametrize("method", ["fast", "global"])
def test_orthogonal_users_get_weighted_water_filling(method):
    solution = solve(SCENARIO, ORTHOGONAL, method)
    assert solution.rates[0] == pytest.approx(OPTIMUM, abs=1e-3)
    assert OPTIMUM <= solution.upper_bounds[0] <= 1.01 * OPTIMUM


def test_algorithm_1_moves_power_to_the_user_who_weighs_more():
    solution = solve(SCENARIO, ORTHOGONAL, "sca", start=unweighted(elements=0))
    assert solution.rates[0] == pytest.approx(OPTIMUM, rel=2e-3)


@pytest.mark.parametrize("form", _FORMS)
def test_so_do_the_joint_iterations_of_each_form(form):
    """`solve` ends with the beams alone, which would hide their objective. The one element is too weak to matter."""
    weak = Channels(h_d=ORTHOGONAL.h_d, G=np.full((1, 1, 2), 1e-2), h_r=np.full((1, 2, 1), 1e-2))
    problem = Problem(SCENARIO.replace(self_powered=False, phase_bits=1), weak)
    start = Relaxed.of(problem.from_designs(unweighted(elements=1)), codebook_of(problem.scenario))
    *_, last = _FORMS[form](problem.system(np.arange(2)), start, Schedule(iterations=8, settled=0), Run())
    powers = 10 * np.trace(last.relaxed.covariances[:2], axis1=1, axis2=2).real
    assert powers == pytest.approx(POWERS, abs=2 if form == "sca-lifted" else 0.3)  # Its steps are short.


def test_the_annealer_weighs_each_users_rate():
    """Its sketch shares the power equally, and adds a little to each SINR."""
    proposal = Annealer(Problem(SCENARIO, ORTHOGONAL), np.arange(2)).held(np.zeros(0, complex))
    assert proposal.rate == pytest.approx(WEIGHTS @ np.log2(0.05 + 5 * GAINS), rel=0.01)


def test_global_refutes_just_the_weighted_sums_that_no_rates_reach():
    def out_of_reach(sinrs, run):
        return (sinrs / GAINS).sum() > 10

    assert _refuted(out_of_reach, WEIGHTS, 1.01 * OPTIMUM, Run())
    assert not _refuted(out_of_reach, WEIGHTS, 0.99 * OPTIMUM, Run())
