"""Where a suite's channels and references come from."""

import pytest
from systems import same

from irs_env import draw_channels, draw_episodes
from oracle import build_suite, load_suite
from oracle._scoring import making
from oracle._scoring.building import _with_rival


def test_a_built_suite_draws_from_the_stream_that_nothing_trains_or_tunes_on(monkeypatch):
    solved = []

    def solve(name, scenario, channels, *rest, **settings):
        solved.append(channels)
        return load_suite("tiny-v1")

    monkeypatch.setattr(making, "solve_suite", solve)
    monkeypatch.setattr(making, "solve_sequential_suite", solve)
    build_suite("mine", "tiny", 3, seed=5)
    build_suite("mine", "battery", 1, seed=5)
    assert same(solved[0], draw_channels("tiny", 3, 5, stream="suite"))
    assert same(solved[1], draw_episodes("battery", 1, 5, stream="suite")[0])


@pytest.mark.parametrize("order", [1, -1])
def test_a_reference_takes_the_better_design_and_the_tighter_bound(order):
    records = [{"design": "better", "rate": 2, "upper_bound": 4}, {"design": "worse", "rate": 1, "upper_bound": 3}]
    assert _with_rival(*records[::order]) == {"design": "better", "rate": 2, "upper_bound": 3}
