import json
import shutil

import numpy as np
import pytest
from systems import ROOT, same

import oracle
import train
from agents import load_agent
from agents._loading import read_tensors, write_tensors
from agents._sampler import Evolution, instances_of, learner
from irs_env import InputError, draw_channels, draw_deployments, element_options, evaluate, load_scenario
from irs_env._sampling import constant_mask, fitted_constants, guessed_constants

SMALL = load_scenario("shadowed", antennas=4, elements=24, users=2, eavesdroppers=2, irs_distance_m=3)
BRIEF = {"algo": "sampler", "steps": 24, "envs": 6, "checkpoints": 2, "validation_draws": 2, "oracle_draws": 0}


def earned(scenario, channels, agent):
    return evaluate(scenario, channels, agent.design(channels)).earned


def test_the_shipped_network_beats_the_constants_that_it_began_from():
    channels = draw_channels("shadowed", 16, stream="validation")
    agent = load_agent("sampler", "shadowed")
    agent.effort = 2  # `quick` has only the sampler there.
    assert (
        earned("shadowed", channels, agent).mean()
        > 1.005 * oracle.solve("shadowed", channels, "quick", effort=2).rates.mean()
    )


def test_without_training_it_is_quick(tmp_path):
    [agent] = train.train(SMALL, tmp_path / "run", **BRIEF | {"steps": 0}, progress=False).agents()
    agent.effort, channels = 2, draw_channels(SMALL, 2)
    np.testing.assert_allclose(earned(SMALL, channels, agent), oracle.solve(SMALL, channels, "quick", effort=2).rates)


def test_its_effort_is_the_users_to_set_and_a_batch_changes_nothing():
    channels, agent = draw_channels("shadowed", 3), load_agent("sampler", "shadowed")
    assert (agent.effort, load_agent("sampler-mixed", "shadowed").effort) == (3, 4)
    usual = agent.design(channels)
    assert same(agent.design(channels[2]), usual[2])
    agent.effort = 0
    assert earned("shadowed", channels, agent).sum() < evaluate("shadowed", channels, usual).earned.sum()
    agent.effort = 9
    with pytest.raises(InputError, match="the agent's effort"):
        agent.design(channels)


@pytest.mark.parametrize(
    "changes", [{}, {"element_coefficients": [[0.56, 0], [0.55, 92], [0.9, 200]]}, {"csi_error_model": "gaussian"}]
)
def test_sampler_mixed_is_feasible_on_any_deployment(changes):
    make = load_agent("sampler-mixed", "mixed")
    for seed, drawn in enumerate(draw_deployments(6, 2, stream="validation", planar=True)):
        scenario = drawn.replace(**changes)
        channels = draw_channels(scenario, 1, seed, stream="validation")
        designs = make(scenario).design(channels)
        assert (
            evaluate(scenario, channels, designs).earned[0]
            > 0.85 * oracle.solve(scenario, channels, "quick", effort=2).rates[0]
        )
        assert np.isin(designs.theta, [0, *element_options(scenario)]).all()


def test_evolution_climbs_from_guessed_constants():
    evolution, rng = Evolution.starting(guessed_constants(), constant_mask()), np.random.default_rng(0)

    def reward(learning_rate, rng, count):
        instances = instances_of(SMALL, count, rng)
        return evolution.step(instances, rng, learning_rate=learning_rate, spread=0.3, progress=0)["training/reward"]

    before = reward(0, np.random.default_rng(1), 24)
    for _ in range(16):
        reward(0.25, rng, 16)
    assert reward(0, np.random.default_rng(1), 24) > 1.02 * before


@pytest.mark.parametrize("scenario", [SMALL, "mixed"], ids=["one", "mixed"])
def test_an_interrupted_run_ends_as_a_whole_one_does(scenario, tmp_path, monkeypatch):
    train.train(scenario, tmp_path / "whole", **BRIEF, progress=False)
    real = learner.SamplerLearner.learn

    def interrupted(self, stretch, reached):
        if stretch.progress == 1:
            raise KeyboardInterrupt
        return real(self, stretch, reached)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(learner.SamplerLearner, "learn", interrupted)
        train.train(scenario, tmp_path / "parts", **BRIEF, progress=False)
    training = train.train(scenario, tmp_path / "parts", **BRIEF, progress=False)
    whole, parts = (read_tensors(tmp_path / name / "last.safetensors", "policy")[0] for name in ("whole", "parts"))
    assert all(np.array_equal(whole[name], parts[name]) for name in whole) and whole["user.second"].any()
    assert [row["steps"] for row in training.rows()] == [12, 24] and list((tmp_path / "parts/tensorboard").iterdir())


def test_with_no_hidden_units_only_the_constants_change(tmp_path):
    train.train(SMALL, tmp_path / "run", **BRIEF, width=0, channels=draw_channels(SMALL, 4), progress=False)
    weights = read_tensors(tmp_path / "run/last.safetensors", "policy")[0]
    for name, mask in constant_mask().items():
        np.testing.assert_array_equal(weights[name] != fitted_constants()[name], mask > 0)
    with pytest.raises(InputError, match="width"):
        train.train(SMALL, tmp_path / "other", algo="unfolded", width=0)


def test_a_released_run_opens_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/released/sampler-run-v4", tmp_path / "run")
    settings = json.loads((folder / "run.json").read_text("utf-8"))["settings"]
    given = {name: settings[name] for name in (*BRIEF, "width", "learning_rate", "first_spread")}
    training = train.train("tiny", folder, **given, progress=False)
    [agent], rows = training.agents(), training.rows()
    assert [row["steps"] for row in rows] == [12, 24]
    stored = max(row["validation/earned"] for row in rows)
    assert earned("tiny", draw_channels("tiny", 2, stream="validation"), agent).mean() > 0.98 * stored


def test_a_file_with_nan_is_refused(tmp_path):
    weights, header = read_tensors(ROOT / "agents/weights/sampler-shadowed.safetensors", "policy")
    weights["chain.first"][0, 0] = np.nan
    write_tensors(tmp_path / "broken.safetensors", weights, "policy", header)
    with pytest.raises(InputError, match="NaN"):
        load_agent(tmp_path / "broken.safetensors", "shadowed")


def test_the_command_sets_its_effort_and_declares_a_search(cli):
    cli("score --suite tiny-v1 --agent builtin:sampler-mixed --effort 0 --out low.npz")
    result = train.load_result("low.npz")
    with pytest.warns(UserWarning, match="trained with"):
        agent = load_agent("sampler-mixed", "tiny")
    agent.effort = 0
    assert result.declared.kind == "optimiser" and result.scored.score == oracle.score("tiny-v1", agent).score
    assert "such as sampler" in cli("score --suite tiny-v1 --agent ppo --effort 0", code=2).err
