"""A solve depends on nothing that the process did before, and leaves nothing changed behind it."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy
import pytest
from systems import same

from irs_env import draw_channels, load_scenario
from irs_env._system import codebook_of
from oracle import solve
from oracle._instance import Problem, Run
from oracle._sca import program
from oracle._sca.relaxed import Relaxed

SMALL = load_scenario("tiny", antennas=2, users=1)


def test_a_program_gives_the_same_bits_whatever_was_made_before():
    """At this size CVXPY, left to choose, takes a backend whose sums follow its objects' ids."""
    scenario = load_scenario("paper")
    channels = draw_channels(scenario, seed=1)
    problem = Problem(scenario, channels)
    point = problem.from_designs(solve(scenario, channels, "fast").designs)
    found = set()
    for others in (0, 1, 3):
        program._compiled.cache_clear()
        for _ in range(others):
            cvxpy.Variable()
        step = program.advance(
            problem.system(point.served), Relaxed.of(point, codebook_of(scenario)), "joint", weight=0.1, run=Run()
        )
        assert step.status == "optimal"
        found.add(step.relaxed.covariances.tobytes())
    assert len(found) == 1


def test_the_same_bits_before_and_after_other_solves():
    channels = draw_channels(SMALL, 2, seed=5)
    program._compiled.cache_clear()
    first = solve(SMALL, channels[0], "best").designs
    solve(SMALL, channels[1], "sca")
    assert same(solve(SMALL, channels[0], "best").designs, first)


def test_solves_in_threads_give_the_same_bits_and_leave_the_warning_filters_alone(monkeypatch):
    channels = draw_channels(SMALL, 2)
    alone = solve(SMALL, channels, "sca").designs
    filters, before = warnings.filters, list(warnings.filters)
    seen = []
    unpack = cvxpy.Problem.unpack

    def watched(*arguments):
        seen.append(warnings.filters is filters and filters == before)
        return unpack(*arguments)

    monkeypatch.setattr(cvxpy.Problem, "unpack", watched)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda instance: solve(SMALL, instance, "sca").designs, channels))
    assert seen and all(seen) and warnings.filters == before
    assert all(map(same, together, alone))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("changes", [{"csi_error": 0}, {"antennas": 1, "elements": 2}])
def test_no_step_fails_or_warns_with_perfect_csi_or_one_antenna(changes):
    scenario = load_scenario("paper", **changes)
    solution = solve(scenario, draw_channels(scenario, seed=1), "sca")
    assert solution.notes == [[]]
    if not scenario.csi_error:
        assert {step.status for step in solution.histories[0]} == {"optimal"}
        assert solution.rates[0] > 0.97 * solution.upper_bounds[0]
