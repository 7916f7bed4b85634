import dataclasses
import pickle

import numpy as np
import pytest
from systems import case, same

from irs_env import Channels, InputError, draw_channels, draw_deployments, evaluate, load_scenario
from oracle import solve
from oracle._instance import Problem, Run
from oracle._search import quick
from oracle._search.branches import aligned_start, branch_from
from oracle._search.descent import FINAL
from oracle._solving import methods

SMALL = load_scenario("shadowed", antennas=4, elements=24, users=2, eavesdroppers=2, irs_distance_m=3)
ODD = [
    {"elements": 0},
    {"elements": 1},
    {"antennas": 1},
    {"users": 9},
    {"eavesdroppers": 0},
    {"csi_error": 0},
    {"max_leakage_bits": 0},
    {"phase_bits": "continuous"},
    {"phase_bits": 8},
    {"self_powered": False},
    {"element_power_w": 1},
    {"user_weights": [0, 3]},
    {"user_weights": 0},
    {"max_power_dbm": -30},
    {"max_power_dbm": 90},
    {"element_min_amplitude": 0.2},
    {"csi_error_model": "gaussian"},
    {"element_coefficients": np.exp(2j * np.arange(256)) * np.linspace(0.1, 1, 256)},
]


def test_an_effort_repeats_itself_and_is_never_below_a_lower_one():
    channels = draw_channels(SMALL, 2, stream="validation")
    found = [solve(SMALL, channels, "quick", effort=effort) for effort in range(9)]
    rates = np.array([solution.rates for solution in found])
    assert (np.diff(rates, axis=0) > -1e-9).all() and (rates[-1] > 1.01 * rates[0]).all()
    for effort in (0, 6):
        assert same(solve(SMALL, channels[1], "quick", effort=effort).designs, found[effort].designs[1])
    fast = solve(SMALL, channels[0], "fast")
    assert fast.rates[0] >= fast.stages[0]["quick"] == rates[-1, 0]


@pytest.mark.parametrize("changes", ODD, ids=lambda changes: f"{changes}"[:40])
def test_every_design_is_feasible(changes):
    scenario = SMALL.replace(**changes)
    channels = draw_channels(scenario)
    for effort in (0, 6):
        solution = solve(scenario, channels, "quick", effort=effort)
        assert evaluate(scenario, channels, solution.designs).feasible[0] and solution.notes == [[]]
        assert solution.rates[0] > 0 or {"user_weights", "max_leakage_bits"} & changes.keys()


def test_on_drawn_deployments_the_least_effort_is_feasible_and_earns():
    for seed, scenario in enumerate(draw_deployments(24, 3, stream="validation", planar=True)):
        channels = draw_channels(scenario, 1, seed, stream="validation")
        assert evaluate(scenario, channels, solve(scenario, channels, "quick", effort=0).designs).earned[0] > 0


@pytest.mark.parametrize("preset", ["paper", "blocked", "multiuser", "tiny"])
def test_a_low_effort_nears_an_independent_search(preset):
    channels, _, known = case(f"best_known_{preset}")
    assert solve(preset, channels, "quick", effort=3).rates.mean() > 0.98 * known["rates"].sum(axis=1).mean()


def test_cascades_do_as_well_as_their_factors():
    channels = draw_channels(SMALL, 3)
    cascades = {
        name: h.conj()[..., None] * channels.G[:, None] for name, h in (("G_cu", channels.h_r), ("G_ce", channels.h_re))
    }
    given = Channels(h_d=channels.h_d, h_ed=channels.h_ed, G=channels.G, **cascades)
    first, second = (solve(SMALL, each, "quick", effort=3).rates.mean() for each in (channels, given))
    assert first == pytest.approx(second, rel=0.03)


def test_it_takes_a_surface_that_fast_refuses():
    scenario = load_scenario("shadowed", elements=4096, self_powered=False, csi_error_model="gaussian")
    channels = draw_channels(scenario)
    with pytest.raises(InputError, match="use quick"):
        solve(scenario, channels, "fast")
    solution = solve(scenario, channels, "quick", effort=1)
    assert (
        np.count_nonzero(solution.designs.theta) > 2048
        and solution.rates[0]
        > solve(scenario.replace(elements=64), draw_channels(scenario.replace(elements=64)), "quick").rates[0]
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "quick", "effort": 9}, "past the limit of 8"),
        ({"method": "quick", "effort": 1.5}, "effort must be"),
        ({"method": "fast", "effort": 1}, "only quick takes an effort"),
        ({"method": "quick", "restarts": 1}, "only best"),
    ],
)
def test_a_wrong_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        solve(SMALL, draw_channels(SMALL), **settings)


def test_the_bound_is_computed_once_and_only_when_read(monkeypatch):
    calls, real = [], methods.tight_bound_of
    monkeypatch.setattr(methods, "tight_bound_of", lambda problem: calls.append(1) or real(problem))
    solution = solve("tiny", draw_channels("tiny"), "fast")
    copy = pickle.loads(pickle.dumps(solution))
    assert "Solution" in repr(solution) and not calls
    assert solution.rates[0] <= solution.upper_bounds[0] == dataclasses.replace(solution).upper_bounds[0]
    assert len(calls) == 1 and copy.upper_bounds == solution.upper_bounds


def test_a_time_limit_keeps_what_the_efforts_before_it_found(monkeypatch):
    """The clock counts its own readings, so no time is measured."""
    problem, ticks = Problem(SMALL, draw_channels(SMALL)), [0]

    def tick(run):
        ticks[0] += 1
        return ticks[0]

    monkeypatch.setattr(Run, "seconds", property(tick))
    for effort in (0, 2, 4):
        ticks[0] = 0
        rate = quick(problem, Run(), effort).rate
        run = Run(time_limit=2 * ticks[0])
        ticks[0] = 0
        assert quick(problem, run, 8).rate >= rate
        assert "time limit" in run.notes[0] and ticks[0] <= 1.5 * run.time_limit + 10


@pytest.mark.parametrize("method", ["quick", "fast"])
def test_a_failed_descent_keeps_the_samplers_design(method, monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("singular")

    channels = draw_channels(SMALL)
    monkeypatch.setattr("oracle._search.efforts.quick.branch_from", fail)
    solution = solve(SMALL, channels, method)
    assert "numerical failure" in solution.notes[0][0]
    assert solution.rates[0] >= solve(SMALL, channels, "quick", effort=2).rates[0] > 0


def test_once_a_step_would_overrun_no_shorter_one_begins():
    run = Run(time_limit=1000)
    assert not run.expired() and run.expired(ahead_s=2000) and run.expired()


def test_the_time_limit_reaches_into_a_descent():
    problem = Problem(SMALL, draw_channels(SMALL))
    start = branch_from(problem, aligned_start(problem, np.ones(2)))
    assert not np.allclose(start.descended(FINAL).state.rows, start.state.rows)
    with Run(time_limit=1e-3).halting(problem):
        while not problem.halt[0]:
            pass
    np.testing.assert_array_equal(start.descended(FINAL).state.rows, start.state.rows)


def test_best_leaves_out_algorithm_one_where_it_takes_minutes(monkeypatch):
    monkeypatch.setattr(methods, "fast", lambda problem, run: quick(problem, run, 0))
    monkeypatch.setattr(methods, "thorough", lambda problem, best, run: best)
    scenario = load_scenario("shadowed", antennas=12, users=6, eavesdroppers=4)
    solution = solve(scenario, draw_channels(scenario))
    assert "sca" not in solution.stages[0] and "the method sca runs it" in solution.notes[0][0]


def test_the_command_takes_an_effort(cli):
    printed = cli("solve --scenario tiny --method quick --effort 2 --instances 2 --workers 1 --out d.npz").out
    assert f"mean {solve('tiny', draw_channels('tiny', 2), 'quick', effort=2).rates.mean():.4f}" in printed
    assert "only quick" in cli("solve --scenario tiny --effort 2 --out d.npz", code=2).err
