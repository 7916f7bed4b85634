"""What a score reports beside itself, over several runs."""

import dataclasses
import time

import numpy as np
import pytest
from systems import ROOT, changed

from oracle import load_suite, score


def broken(designs, instances):
    """Past the power budget there, and so at a higher rate."""
    w = designs.w.copy()
    w[instances] *= 2
    return changed(designs, w=w)


def test_every_run_counts_and_a_broken_design_earns_nothing():
    suite = load_suite("tiny-v1")
    rates = suite.outcome_of(suite.reference).earned
    scored = score(suite, [broken(suite.reference, slice(5)), suite.reference])
    assert (scored.feasible_share, scored.violations["power"]) == (35 / 40, 5)
    assert scored.score == pytest.approx(1 - rates[:5].sum() / rates.sum() / 2)


def test_one_run_is_enough_to_beat_the_reference():
    suite = load_suite("tiny-v1")
    quieter = suite.reference.w * np.where(np.arange(20) == 3, 0.9, 1)[:, None, None]
    free = suite.scenario.replace(self_powered=False)  # so that weaker beams stay feasible
    weaker = dataclasses.replace(suite, scenario=free, reference=changed(suite.reference, w=quieter))
    assert score(weaker, [suite.reference, broken(suite.reference, [3])]).beats_reference == (3,)


class Replay:
    """Its own clock gives it a second on each block that has demand, and no time on the others."""

    def __init__(self, designs):
        self.designs = designs
        self.block = 0
        self.seconds = 0.0

    def design(self, channels, situation):
        self.seconds += situation.demand.any()
        self.block += 1
        return self.designs[self.block - 1]


@pytest.fixture(scope="module")
def episodes():
    return load_suite(ROOT / "tests/released/v2/suite.npz")


def test_idle_blocks_do_not_shorten_the_decision_time(episodes, monkeypatch):
    agent = Replay(episodes.per_block)
    monkeypatch.setattr(time, "perf_counter", lambda: agent.seconds)
    assert episodes.demand.any(axis=2).mean() < 0.5
    assert score(episodes, agent).seconds == 1


def test_one_run_of_given_designs_marks_the_whole_entry_as_hindsight(episodes):
    assert not score(episodes, [Replay(episodes.per_block)]).hindsight
    scored = score(episodes, [Replay(episodes.per_block), episodes.reference])
    assert scored.hindsight and scored.seconds is None
