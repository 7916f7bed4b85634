from dataclasses import replace

import numpy as np
import pytest

from irs_env import draw_channels, load_scenario
from oracle._instance import Problem
from oracle._search import descent
from oracle._search.bfgs import _update_and_apply
from oracle._search.branches import aligned_start, branch_from
from oracle._search.descent import BEAMS, FINAL
from oracle._search.discrete import softened
from oracle._search.landscape import objective
from oracle._search.merit import Lagrangian

LOSSY = {"element_min_amplitude": 0.2, "csi_error_model": "gaussian", "csi_error": 0.05}


def started(preset, **changes):
    scenario = load_scenario(preset, **changes)
    problem = Problem(scenario, draw_channels(scenario, stream="validation"))
    return branch_from(problem, aligned_start(problem, np.ones(scenario.users)))


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("changes", [{}, {"antennas": 3, "users": 2}, {"eavesdroppers": 0}, LOSSY], ids=str)
def test_the_gradient_agrees_with_differences_away_from_the_anchor(changes, relaxed):
    state, rng = started("multiuser", elements=9, **changes).state, np.random.default_rng(0)
    state = softened(state, 0.2) if relaxed else state
    free = np.flatnonzero(state.modes)
    landscape = descent._landscape(state, free, relaxed)
    x = np.r_[state.rows.ravel().view(float), state.angles[free], np.arcsin(np.sqrt(state.modes)) if relaxed else []]
    x += 0.01 * rng.standard_normal(len(x))
    prices = Lagrangian(state.multipliers + 5, 1.0, np.empty(len(state.multipliers)))
    gradient, unused = np.zeros((2, len(x)))
    objective(landscape, prices, x, gradient)
    steps = 1e-6 * np.eye(len(x))
    rises = [objective(landscape, prices, x + s, unused) - objective(landscape, prices, x - s, unused) for s in steps]
    np.testing.assert_allclose(gradient, np.array(rises) / 2e-6, rtol=1e-4, atol=1e-5)


def test_one_pass_updates_the_inverse_and_applies_it():
    rng = np.random.default_rng(0)
    inverse, (s, v, g, out) = np.cov(rng.standard_normal((13, 20))), rng.standard_normal((4, 13))
    expected = inverse + np.outer(s, v) + np.outer(v, s)
    _update_and_apply(inverse, s, v, g, out)
    np.testing.assert_allclose(inverse, expected)
    np.testing.assert_allclose(out, expected @ g)


def test_beams_that_follow_the_surface_keep_more_rate_than_beams_that_stay():
    state = started("multiuser").descended(BEAMS).state
    angles = state.angles + 0.4 * np.random.default_rng(0).standard_normal(len(state.angles))
    carried, stayed = state.moved(angles, state.modes), replace(state, angles=angles)
    assert carried.forecast(carried.theta[None]) > stayed.forecast(stayed.theta[None]) + 0.5


@pytest.mark.parametrize("changes", [{}, LOSSY | {"phase_bits": "continuous"}], ids=str)
def test_a_descents_value_is_the_evaluators_rate(changes):
    branch = started("blocked", **changes)
    branch = branch.descended(FINAL, free=np.flatnonzero(branch.state.modes * bool(changes)))
    assert branch.rate == pytest.approx(branch.verified().rate, abs=1e-3)
