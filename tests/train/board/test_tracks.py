"""A result's track follows from what scoring saw, and then from what its author declares."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from systems import ROOT

import agents
import irs_env
import oracle
import train
from irs_env import InputError

MIXED = ROOT / "tests/released/v3/mixed.npz"


class Middle:
    def __init__(self, action_form="box", **attributes):
        vars(self).update(attributes, action_form=action_form)
        self.size = irs_env.IRSEnv("tiny", action_form=action_form).action_space.shape

    def act(self, observation):
        return np.zeros(self.size)


def declared(scored, **keywords):
    train.save_result("entry.npz", scored, **keywords)
    return train.load_result("entry.npz").declared


@pytest.mark.parametrize(
    ("attributes", "track"),
    [
        ({}, "unaided"),
        ({"action_form": "beams"}, "unaided"),
        ({"observation_form": "feedback"}, "unaided"),
        ({"shield": True}, "aided"),
        ({"action_form": "JOINT"}, "aided"),
        ({"observation_form": "feedback", "revisions": 2}, "open"),
        ({"searches": True}, "open"),
        ({"searches": np.True_}, "open"),
        ({"searches": 3, "learned_from": ["its own business"]}, "unaided"),
    ],
)
def test_an_agents_track_is_seen(attributes, track):
    agent = Middle(**attributes)
    found = declared(oracle.score("tiny-v1", agent))
    assert (found.track, found.action_form, found.learned_from) == (track, agent.action_form.lower(), None)


@pytest.mark.parametrize(
    ("name", "track", "signal"),
    [
        ("ppo", "unaided", "reward"),
        ("ppo-shielded", "aided", "reward"),
        ("unfolded", "open", "gradient"),
        ("random", "unaided", "nothing"),
        ("heuristic", "open", "nothing"),
    ],
)
def test_our_agents_tell_what_they_learned_from_and_no_kind_hides_a_search(name, track, signal):
    found = declared(oracle.score("tiny-v1", agents.load_agent(name, "tiny")), kind="policy")
    assert (found.track, found.learned_from) == (track, signal)
    assert (found.training_steps is None) == (signal == "nothing")


def test_a_method_is_open_whatever_its_author_says_and_a_scheme_is_a_control():
    found = declared(oracle.score("tiny-v1", method="Quick", effort=0), kind="policy", action_form="box")
    assert (found.track, found.method, found.effort, found.control) == ("open", "quick", 0, False)
    assert declared(oracle.score("tiny-v1", method="baseline-1")).control


def test_what_scoring_saw_cannot_be_declared_otherwise(cli):
    scored = oracle.score("tiny-v1", Middle("joint"))
    with pytest.raises(InputError, match="acted in the form 'joint'"):
        train.save_result("entry.npz", scored, action_form="box")
    assert "form 'box'" in cli("score --suite tiny-v1 --agent ppo --action-form beams --out entry.npz", code=2).err
    assert not Path("entry.npz").exists()
    assert declared(scored, kind="optimiser").track == "open"


def test_designs_are_open_without_an_action_form(cli, undrawn):
    irs_env.save("designs.npz", oracle.load_suite("tiny-v1").sca)
    command = "score --suite tiny-v1 --designs designs.npz --kind policy --learned-from labels --training-steps 5000"
    cli(command, "--out", "results/silent.npz")
    cli(command, "--action-form", "beams", "--out", "results/stated.npz")
    cli(command, "--action-form", "beams", "--control", "--out", "results/folded.npz")
    rows = train.write_board("results", "board").rows()
    assert [(row["name"], row["track"], row["rank"]) for row in rows] == [
        ("stated", "unaided", 1),
        ("silent", "open", 1),
        ("folded", "unaided", 1),
    ]
    assert "5,000 labels" in Path("board/leaderboard.md").read_text("utf-8")


def test_a_race_records_its_lead(cli, monkeypatch):
    monkeypatch.setattr("oracle._scoring.racing.MOST_EFFORT", 1)
    printed = cli("race --suite tiny-v1 --agent ppo-shielded --json --name Mine --out results/mine.npz").json()
    (row,) = train.write_board("results").rows()
    assert [row["lead"], row["lead_low"], row["lead_high"]] == [printed["lead"], *printed["interval"]]
    assert (row["name"], row["track"], row["decision_seconds"]) == ("Mine", "aided", printed["rows"][0]["seconds"])
    assert "2 different seeds" in cli("race --suite tiny-v1 --agent ppo ppo --out no.npz", code=2).err


def test_a_result_from_before_the_tracks_is_open():
    """Its kind "policy" could stand for a choice among candidates."""
    old = ROOT / "tests/released/v2"
    rows = train.write_board(old / "results", suites=[old / "suite.npz"]).rows()
    assert {(row["kind"], row["track"]) for row in rows} == {("policy", "open"), ("optimiser", "open")}


class Changing(Middle):
    """It takes help on all but the first deployment."""

    def __init__(self, scenario):
        self.shield = scenario != oracle.load_suite(MIXED).deployments[0].scenario
        self.action_form = "joint" if self.shield else "box"
        self.size = irs_env.IRSEnv(scenario, action_form=self.action_form).action_space.shape


def test_the_most_help_on_any_deployment_or_run_counts():
    train.save_result("mixed.npz", oracle.score(MIXED, Changing))
    found = train.load_result("mixed.npz", suites=[MIXED]).declared
    assert (found.track, found.action_form, found.shield) == ("aided", "joint", True)
    for other in (Middle(), oracle.load_suite("tiny-v1").sca):
        assert declared(oracle.score("tiny-v1", [other, Middle("joint")]), kind="policy").track == "aided"


def test_our_policies_training_is_not_declared_and_an_agents_own_effort_is_its_business():
    agent = agents.load_agent("ppo", "tiny")
    agent.effort = 100
    scored = oracle.score("tiny-v1", agent)
    assert declared(scored).effort is None
    with pytest.raises(InputError, match="learned from reward"):
        train.save_result("entry.npz", scored, learned_from="labels")
    model = replace(scored, declared={"kind": "policy", "learned_from": "reward", "training_steps": 7})
    assert declared(model, learned_from="labels").training_steps is None


def test_a_result_of_version_four_keeps_its_facts():
    found = train.load_result(ROOT / "tests/released/v4/raced.npz").declared
    assert (found.track, found.action_form, found.learned_from, found.control) == ("unaided", "box", "reward", True)
    assert found.lead[1] < found.lead[0] < found.lead[2] < 0
