import cvxpy
import numpy as np
import pytest
from systems import case, random_start

from irs_env import decode, draw_channels, evaluate, load_scenario
from oracle import solve
from oracle._instance import Problem, Run
from oracle._sca import Schedule, sca

SMALL = load_scenario("blocked", antennas=4, elements=16, users=1, eavesdroppers=1, irs_distance_m=5)


def from_random(seed, form="sca", **schedule):
    channels = draw_channels(SMALL, 1, seed)
    problem, run = Problem(SMALL, channels), Run()
    start = problem.from_designs(random_start(SMALL, channels, seed))
    end = sca(problem, run, form, start=start, schedule=Schedule(**schedule))
    assert not run.notes
    return evaluate(SMALL, channels, problem.designs(end)).earned[0], run


def test_from_random_surfaces_the_joint_iterations_find_the_surface():
    reference = sum(solve(SMALL, draw_channels(SMALL, 1, seed), "fast").rates[0] for seed in range(3))
    whole, left_out = (sum(from_random(seed, iterations=count)[0] for seed in range(3)) for count in (30, 0))
    assert whole > 0.95 * reference and left_out < 0.8 * reference


@pytest.mark.parametrize("form", ["sca", "ao"])
def test_the_lower_bound_climbs_at_a_fixed_penalty(form):
    history = from_random(1, form, growth=1, iterations=8)[1].history
    bounds = [step.lower_bound for step in history[2:]]  # by now the start's broken constraints are repaired
    assert len(bounds) >= 3 and bounds[-1] > history[0].lower_bound + 0.3
    assert np.diff(bounds).min() > -0.02  # C3's tangent is the one step that is not safe


def test_the_users_are_chosen_and_not_taken_from_the_best_start():
    channels = draw_channels("tiny", stream="validation")
    problem, run = Problem(load_scenario("tiny"), channels), Run()
    end, first = sca(problem, run), run.stages["start"][0]
    assert end.served.tolist() != first.served.tolist()
    assert end.rate > sca(problem, Run(), start=first).rate + 0.1


@pytest.mark.parametrize(("preset", "method"), [("blocked", "sca"), ("tiny", "ao"), ("paper", "sca"), ("tiny", "sca")])
def test_results_pass_the_evaluator_near_the_best_known(preset, method):
    channels, _, known = case(f"best_known_{preset}")
    solution = solve(preset, channels[:2], method)
    assert evaluate(preset, channels[:2], solution.designs).earned.sum() >= 0.88 * known["rates"][:2].sum()
    for history in solution.histories:
        assert all(step.status.startswith("optimal") and 0 <= step.rank_one_gap <= 1 for step in history)
        assert 0 < history[0].seconds < history[-1].seconds


def test_sca_plain_has_no_annealed_start(monkeypatch):
    scenario = load_scenario("shadowed", antennas=3, elements=24, users=1, eavesdroppers=2)
    channels = draw_channels(scenario, stream="validation")
    ours = solve(scenario, channels, "sca")
    for search in ("promising_choices", "held_proposals"):
        monkeypatch.delattr(f"oracle._sca.starts.{search}")
    plain = solve(scenario, channels, "sca-plain")
    assert not plain.notes[0] and plain.stages[0]["start"] < min(plain.rates[0], ours.stages[0]["start"])


def lifted(seed, schedule, **changes):
    scenario = load_scenario("tiny", antennas=3, elements=3, users=1, irs_distance_m=2, **changes)
    problem, run = Problem(scenario, draw_channels(scenario, 1, seed)), Run()
    sca(problem, run, "sca-lifted", schedule=schedule, separating=schedule is None)
    assert not run.notes
    return problem, run


@pytest.mark.parametrize("seed", range(2))
def test_the_lifted_form_bounds_the_rate_from_below_and_ends_near_the_other(seed):
    problem, run = lifted(seed, None)
    last = run.stages["last iterate"][0].rate
    assert 0.5 * last < run.history[-1].lower_bound < last and run.history[-1].rank_penalty < 0.1
    assert last == pytest.approx(sca(problem, Run()).rate, rel=0.04)


def test_the_lifted_objective_climbs_at_a_fixed_penalty():
    history = lifted(3, Schedule(iterations=6, first_weight=0.1, growth=1, settled=0))[1].history
    objectives = [step.objective for step in history if step.penalty_weight == history[-1].penalty_weight]
    assert len(objectives) == 6 and objectives[-1] > objectives[0]
    assert np.diff(objectives).min() > -1e-3  # Clarabel's accuracy


BREAKDOWNS = [cvxpy.SolverError, type("PanicException", (BaseException,), {})]


@pytest.mark.parametrize("error", BREAKDOWNS)
def test_a_solver_failure_keeps_the_best_verified_design(error, monkeypatch):
    working, calls = cvxpy.Problem.get_problem_data, []

    def failing(*arguments, **settings):
        calls.append(None)
        if len(calls) > 2:
            raise error("broken")
        return working(*arguments, **settings)

    monkeypatch.setattr(cvxpy.Problem, "get_problem_data", failing)
    channels = draw_channels("tiny")
    solution = solve("tiny", channels, "sca")
    assert evaluate("tiny", channels, solution.designs).earned[0] >= solution.histories[0][1].rate - 1e-9 > 0
    assert solution.histories[0][-1].objective is None
    assert "subproblem failed" in solution.notes[0][0]


@pytest.mark.parametrize("error", BREAKDOWNS)
def test_a_breakdown_is_tried_again_and_costs_nothing(error, monkeypatch):
    channels = draw_channels("tiny")
    undisturbed = solve("tiny", channels, "sca")
    working, calls = cvxpy.Problem.get_problem_data, []

    def failing_once(*arguments, **settings):
        calls.append(None)
        if len(calls) == 2:
            raise error("broken")
        return working(*arguments, **settings)

    monkeypatch.setattr(cvxpy.Problem, "get_problem_data", failing_once)
    solution = solve("tiny", channels, "sca")
    assert solution.notes == [[]] and len(solution.histories[0]) > 2
    assert solution.histories[0][1].objective == pytest.approx(undisturbed.histories[0][1].objective, abs=1e-3)


def test_a_surface_that_starts_off_is_turned_on():
    """Far from the access point, the whole harvest powers one element."""
    scenario = load_scenario("blocked", antennas=4, users=1, eavesdroppers=1, irs_distance_m=25)
    channels = draw_channels(scenario, stream="validation")
    off = decode(scenario, channels, [[-1] * 150 + [1, 0.3, -1, -1]])
    known = solve(scenario, channels, "fast").rates[0]
    assert solve(scenario.replace(element_power_w=1), channels, "fast").rates[0] < 0.7 * known
    for start in (None, off):
        solution = solve(scenario, channels, "sca", start=start)
        assert solution.designs.theta.any() and solution.rates[0] > 0.85 * known


def test_a_poor_start_is_also_tried_with_more_users():
    scenario = load_scenario("multiuser", antennas=4, elements=32, users=2, eavesdroppers=0, irs_distance_m=2)
    scenario = scenario.replace(csi_error=1e-4)
    channels = draw_channels(scenario, stream="validation")
    start = random_start(scenario, channels, 0)
    solution = solve(scenario, channels, "sca", start=start)
    assert not start.w[0, 1].any() and solution.designs.w[0].any(axis=1).all()
    assert solution.rates[0] > 0.9 * solve(scenario, channels, "fast").rates[0]
