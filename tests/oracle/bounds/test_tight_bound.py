import dataclasses
import json

import numpy as np
import pytest
from bounds.check import drawn

from irs_env import draw_channels, load_scenario
from oracle import load_suite, solve
from oracle._instance import Problem, tight_bound_of, upper_bound_of
from oracle._scoring import SHIPPED, below_bound
from oracle._scoring.bounds import FILE


def test_no_design_exceeds_the_bound_where_it_is_close():
    shares = []
    for seed in (seed for seed in range(1000, 1020) if seed % 10 < 9):  # Each tenth is of full size.
        scenario, channels = drawn(seed)
        problem = Problem(scenario, channels)
        bound = tight_bound_of(problem)
        assert bound <= upper_bound_of(problem)
        shares.append(solve(scenario, channels, "quick").rates[0] / bound)
    assert max(shares) <= 1 and np.sum(np.array(shares) > 0.99) >= 3


@pytest.mark.parametrize("name", SHIPPED)
def test_every_published_suite_has_tight_bounds_above_its_reference(name):
    suite = load_suite(name)
    # A suite that was built with today's bound needs no entry.
    if entry := json.loads(FILE.read_text("utf-8")).get(name):
        assert list(entry) == [one.hash for one in suite.deployments]
    for one in suite.deployments:
        assert (one.outcome_of(one.reference).earned <= one.tight_bounds).all()
        assert (one.tight_bounds <= one.upper_bounds).all()


@pytest.mark.parametrize(("name", "most"), [("shadowed-v0", 0.21), ("mixed-v0", 0.38), ("multiuser-v1", 0.12)])
def test_the_shipped_bounds_are_todays(name, most):
    suite = load_suite(name)
    first = suite.deployments[0]
    assert first.tight_bounds[0] == pytest.approx(tight_bound_of(Problem(first.scenario, first.channels[0])), rel=3e-3)
    assert 0 < below_bound(suite) <= most


def test_another_suite_keeps_its_stored_bounds():
    suite = dataclasses.replace(load_suite("blocked-v1"), hash="0" * 64)
    assert suite.tight_bounds is suite.upper_bounds


def test_a_large_system_gets_the_plain_bound():
    scenario = load_scenario("shadowed", users=16, antennas=32, elements=400, eavesdroppers=0, csi_error=0)
    problem = Problem(scenario, draw_channels(scenario, 1, 0))
    assert tight_bound_of(problem) == upper_bound_of(problem)
