import numpy as np
import pytest
from systems import gaussian

from irs_env import Channels, draw_channels, evaluate, load_scenario
from oracle._instance import Point, Problem, Run, best_of
from oracle._search import fast, polish, polishing, quick, restart

SPECIAL = [
    ("paper", {}),
    ("tiny", {"elements": 0}),
    ("tiny", {"antennas": 1}),
    ("tiny", {"element_power_w": 1}),
    ("tiny", {"user_weights": [0, 3]}),
    ("tiny", {"user_weights": 0}),
    ("blocked", {"elements": 20, "phase_bits": "continuous"}),
    ("multiuser", {"elements": 1}),
    ("multiuser", {"elements": 20, "eavesdroppers": 0, "phase_bits": 1}),
    ("multiuser", {"elements": 20, "csi_error": 0, "phase_bits": "continuous", "self_powered": False}),
    ("multiuser", {"elements": 20, "antennas": 3}),
]


def problem_of(preset, **changes):
    scenario = load_scenario(preset, **changes)
    channels = draw_channels(scenario, stream="validation")
    return Problem(scenario, channels), channels


def check_verified(problem, channels, point):
    outcome = evaluate(problem.scenario, channels, problem.designs(point))
    assert outcome.feasible[0] and outcome.sum_rate[0] == pytest.approx(point.rate, abs=1e-6)


def restarted(problem, best, count):
    for index in range(count):
        best = best_of(best, restart(problem, best, np.random.default_rng([0, index]), Run()))
    return best


def test_restarts_gain_on_none_and_repeat_themselves():
    problem, channels = problem_of("multiuser", elements=40)
    start = quick(problem, Run(), 4)
    best = restarted(problem, start, 12)
    assert best.rate > 1.001 * start.rate
    check_verified(problem, channels, best)
    assert np.array_equal(restarted(problem, start, 12).w, best.w)


def test_annealing_gains_on_rounding_alone(monkeypatch):
    problem, _ = problem_of("multiuser")
    with_annealing = polishing.from_aligned(problem, problem.silence(), Run())
    monkeypatch.setattr(polishing, "annealed_from", lambda branch, *_, **__: [branch.rounded(0)])
    assert with_annealing.rate > 1.01 * polishing.from_aligned(problem, problem.silence(), Run()).rate


@pytest.mark.parametrize(("preset", "changes"), SPECIAL, ids=str)
def test_restarts_from_silence_are_verified_and_near_fast(preset, changes):
    problem, channels = problem_of(preset, **changes)
    best = problem.silence()
    for index in range(20):
        point = restart(problem, best, np.random.default_rng([0, index]), Run())
        check_verified(problem, channels, point)
        best = best_of(best, point)
    assert best.rate >= 0.95 * fast(problem, Run()).rate


def test_a_zero_channel_stays_silent():
    problem, channels = problem_of("tiny")
    problem = Problem(problem.scenario, Channels(**{name: 0 * array for name, array in channels.arrays().items()}))
    assert restarted(problem, problem.silence(), 5).rate == polish(problem, problem.silence(), Run()).rate == 0


@pytest.mark.parametrize("size", [0, 1e3, np.nan])
def test_polish_mends_a_start_that_is_silent_or_broken(size):
    (problem, channels), rng = problem_of("blocked"), np.random.default_rng(0)
    start = Point(size * gaussian(rng, 50), size * gaussian(rng, 2, 10), size * gaussian(rng, 10, 10))
    point = polish(problem, start, Run())
    check_verified(problem, channels, point)
    assert point.rate > 0.98 * fast(problem, Run()).rate


def test_polish_keeps_a_good_start_and_without_patience_its_surface():
    problem, _ = problem_of("blocked")
    good = fast(problem, Run())
    assert polish(problem, good, Run()).rate >= good.rate
    assert polish(problem, good, Run(time_limit=0)).rate >= good.rate
    point = polish(problem, Point(good.theta, good.w[::-1] / 10, good.noise), Run(), patience=0)
    np.testing.assert_allclose(point.theta, good.theta, atol=1e-12)
    assert point.rate > 0.999 * good.rate
