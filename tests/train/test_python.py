"""What the commands do, done from Python."""

import csv
import dataclasses
import threading
from pathlib import Path

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

import agents
import irs_env
import oracle
import train
from irs_env import InputError


class Middle:
    shield = True

    def __init__(self, scenario):
        self.size = irs_env.IRSEnv(scenario).action_space.shape

    def act(self, observation):
        return np.full(self.size, 0.5)


def heuristic(scenario):
    return agents.load_agent("heuristic", scenario)


def own_channels(generator, count, scenario):
    return irs_env.draw_channels(scenario.replace(user_blockage_db=40), count, int(generator.integers(1000)))


@pytest.fixture(scope="module")
def scored():
    return oracle.score("tiny-v1", agents.load_agent("ppo", "tiny"))


def test_workers_change_no_score(scored):
    shared = oracle.score("tiny-v1", agents.load_agent("ppo", "tiny"), workers=2)
    np.testing.assert_array_equal(shared.earned, scored.earned)
    assert shared.declared == scored.declared and shared.seconds > 0


def test_an_agent_that_cannot_reach_the_workers_is_refused():
    agent = Middle("tiny")
    agent.lock, agent.training_run = threading.Lock(), "a name of the user's own"
    with pytest.raises(InputError, match="cannot be copied"):
        oracle.score("tiny-v1", agent, workers=2)
    assert "seeds" not in oracle.score("tiny-v1", agent).declared


def test_an_agent_from_a_file_keeps_its_revisions_and_reaches_the_workers():
    Path("mine.py").write_text(
        "class Mine:\n"
        "    observation_form, revisions, steps = 'feedback', 3, 0\n"
        "    def reset(self): self.steps = 0\n"
        "    def act(self, observation):\n"
        "        self.steps += 1\n"
        "        return [1 if self.steps == 3 else -1, 1, 0] + [-1, 1, 0] * 5 + [1, -1, 1, -1, -1]\n"
    )
    scored = oracle.score("tiny-v1", agents.load_agent("mine.py:Mine", "tiny"), workers=2)
    assert scored.declared["revisions"] == 3 and scored.designs[0].theta[:, 0].all()
    with pytest.raises(InputError, match="revisions=3"):
        train.save_result("mine.npz", scored, revisions=1)


def test_records_print_short(scored):
    suite, mixed = scored.suite, oracle.load_suite("mixed-v0")
    solution = oracle.solve("tiny", suite.channels, "baseline-1")
    records = [scored, suite, mixed, solution, suite.outcome_of(suite.reference), suite.channels, suite.reference]
    assert max(len(repr(record)) for record in records) < 200
    assert f"{scored.score:.4f} on tiny-v1" in repr(scored) and isinstance(solution.plot(), Figure)


def test_a_scores_rows_give_the_score_again(scored):
    table = pandas.DataFrame(scored.rows())
    assert table.earned.mean() / table.reference.mean() == pytest.approx(scored.score)
    assert table.feasible.mean() == scored.feasible_share and (table.reference <= table.upper_bound).all()
    mixed = oracle.load_suite("mixed-v0")
    scored = oracle.score(mixed, mixed.sca)
    sums = pandas.DataFrame(scored.rows()).groupby("deployment")[["earned", "reference"]].sum()
    np.testing.assert_allclose(sums.earned / sums.reference, scored.shares)


def test_a_saved_result_is_the_commands_and_makes_a_board(scored, cli):
    train.save_result("results/python.npz", scored, name="From Python")
    cli("score --suite tiny-v1 --agent ppo --name Command --out results/command.npz")
    mine, commands = (train.load_result(f"results/{name}.npz") for name in ("python", "command"))
    assert mine.scored.score == commands.scored.score == scored.score
    assert mine.declared == dataclasses.replace(commands.declared, name="From Python", decision_seconds=scored.seconds)

    train.save_result("again.npz", mine.scored, seeds=tuple(np.arange(1)), training_steps=np.int64(5))
    again = train.load_result("again.npz").declared
    assert (again.name, again.seeds, again.training_steps) == ("again", [0], 5)

    Path("results/broken.npz").write_bytes(b"no archive")
    board = train.write_board("results", "board")
    assert [row["rank"] for row in board.rows()] == [1, 1] and "broken.npz" in board.rejected[0]
    assert "From Python" in str(board) and isinstance(board.plot("tiny-v1"), Figure)
    assert list(pandas.read_csv("board/leaderboard.csv").name) == [row["name"] for row in board.rows()]


def test_a_built_suite_is_saved_exported_and_entered():
    suite = oracle.build_suite("mine", "tiny", 2, changes={"eavesdroppers": 0})
    oracle.save_suite("mine.npz", suite)
    oracle.export_suite("channels.mat", "mine.npz")
    with pytest.raises(InputError, match="the suite itself"):
        oracle.export_suite("mine.npz", "mine.npz")
    assert oracle.load_suite("mine.npz").hash == suite.hash and suite.scenario.eavesdroppers == 0
    np.testing.assert_array_equal(irs_env.load_channels("channels.mat").h_d, suite.channels.h_d)

    train.save_result("results/fast.npz", oracle.score(suite, method="fast"))
    with pytest.raises(InputError, match="not a shipped one"):
        train.load_result("results/fast.npz")
    result = train.load_result("results/fast.npz", suites=["mine.npz"])
    assert result.declared.kind == "optimiser" and 0.9 < result.scored.score <= 1 + 1e-9


def test_a_sweep_labels_own_agents_and_draws_own_channels():
    schemes = {"=Mine": Middle, "Theirs": heuristic, "By name": "heuristic"}
    found = train.sweep("tiny", "elements", np.array([3, 5]), schemes, channels=own_channels, draws=3)
    rates = pandas.DataFrame(found.rows()).pivot(index="elements", columns="scheme", values="rate")
    assert list(rates["Theirs"]) == list(rates["By name"])
    seed = int(irs_env._system.stream_of(0, "test").integers(1000))
    for elements in (3, 5):
        scenario = irs_env.load_scenario("tiny", elements=elements)
        channels = irs_env.draw_channels(scenario.replace(user_blockage_db=40), 3, seed)
        designs, _ = irs_env.run_agent(scenario, channels, Middle(scenario))
        assert rates["=Mine"][elements] == pytest.approx(irs_env.evaluate(scenario, channels, designs).earned.mean())

    assert [text.get_text() for text in found.plot().legends[0].get_texts()] == list(schemes)
    found.save("sweep.csv")
    with open("sweep.csv", encoding="utf-8-sig") as file:
        assert not next(csv.DictReader(file))["scheme"].startswith("=")
    assert Path("sweep.png").exists() and Path("sweep.pdf").exists()


def test_a_channel_function_that_cannot_follow_the_key_is_refused():
    def fixed(generator, count):
        return irs_env.draw_channels("tiny", count)

    with pytest.raises(InputError, match="6 elements where the sweep needs 3"):
        train.sweep("tiny", "elements", [3], ["heuristic"], channels=fixed)
    with pytest.raises(InputError, match="2 users where the sweep needs 3"):
        train.sweep("tiny", "csi_error", [0], ["heuristic"], changes={"users": 3}, channels=fixed)
    with pytest.raises(InputError, match="third argument"):
        train.sweep("tiny", "irs_distance_m", [3], ["heuristic"], channels=fixed)
    assert len(train.sweep("tiny", "csi_error", [0, 0.1], ["heuristic"], channels=fixed, draws=2).rows()) == 2


def test_a_sweep_repeats_and_draws_each_point_once():
    calls = []

    def counted(generator, count):
        calls.append(count)
        return irs_env.draw_channels("tiny", count)

    first, second = (
        train.sweep("tiny", "csi_error_irs", [None, 0.1], {"a": "random", "b": "random"}, channels=counted, draws=2)
        for _ in range(2)
    )
    assert first.rows() == second.rows() and len(calls) == 4 and isinstance(first.plot(), Figure)


def test_algorithm_1_joins_a_figure_on_the_first_draws():
    def rows(**settings):
        changes = {"elements": 2, "eavesdroppers": 0}
        return train.sweep("tiny", values=[1], figure="leakage-shares", changes=changes, **settings).rows()

    assert [row["scheme"] for row in rows(draws=2)] == ["fast"]
    fast, algorithm = rows(draws=4, algorithm_draws=2)
    assert fast["draws"] == 4 and [algorithm] == rows(draws=2, schemes=["sca"])


def test_training_gives_the_commands_policy(cli):
    settings = {"steps": 1024, "envs": 256, "checkpoints": 2, "validation_draws": 8, "oracle_draws": 0}
    training = train.train("tiny", "python", seeds=[1, 2], progress=False, **settings)
    cli("train --scenario tiny --seed 2 --out command", *(f"--{k.replace('_', '-')}={v}" for k, v in settings.items()))
    both, commands = (oracle.score("tiny-v1", one) for one in (training.agents(), agents.load_agent("command", "tiny")))
    np.testing.assert_array_equal(both.designs[1].w, commands.designs[0].w)
    assert both.declared["seeds"] == [1, 2]
    assert pandas.DataFrame(training.rows()).groupby("seed").steps.max().to_dict() == {1: 1024, 2: 1024}
    assert len(training.plot().axes[0].lines) == 2 and "seed-2" in repr(training)
