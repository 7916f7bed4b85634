"""The stock algorithms behind `weigh_pulls`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from systems import ROOT

import train
from agents import load_agent
from agents._loading import read_tensors
from irs_env import InputError, IRSEnv, draw_channels, evaluate, load_channels, load_designs, run_agent, weigh_pulls
from train._runs import training

QUICK = {"action_form": "pulls", "envs": 4, "batch_size": 8, "width": 8, "steps": 32, "checkpoints": 2}
QUICK |= {"revisions": 6, "training_revisions": 4, "validation_draws": 2, "oracle_draws": 0, "progress": False}


@pytest.mark.parametrize("algo", ["ppo-mlp", "sac", "td3"])
def test_an_interrupted_run_ends_with_the_policy_of_an_unbroken_one(algo, monkeypatch):
    train.train("tiny", "whole", algo=algo, **QUICK)

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        save = training.save_checkpoint
        patch.setattr(training, "save_checkpoint", save_and_stop)
        train.train("tiny", "broken", algo=algo, **QUICK)
    halfway = read_tensors("broken/last.safetensors", "policy")[0]
    train.train("tiny", "broken", algo=algo, **QUICK)
    (whole, header), (resumed, _) = (read_tensors(f"{name}/last.safetensors", "policy") for name in ("whole", "broken"))
    np.testing.assert_equal(resumed, whole)
    assert any((halfway[name] != whole[name]).any() for name in whole)
    assert header["format_version"] == 4


def test_a_loaded_policy_earns_behind_the_wrapper_what_it_is_scored():
    train.train("tiny", "run", algo="ppo-mlp", **QUICK)
    agent, channels = load_agent("run", "tiny", action_form="pulls"), draw_channels("tiny", stream="validation")
    task = {"action_form": "joint", "observation_form": "feedback", "blocks": agent.revisions, "correlation": 1}
    env = weigh_pulls(IRSEnv("tiny", **task))
    observation, _ = env.reset(options={"channels": channels})
    for _ in range(6):
        observation, _, ended, _, info = env.step(agent.act(observation))
    earned = evaluate("tiny", channels, run_agent("tiny", channels, agent)[0]).earned
    assert ended and 0 < earned[0] == pytest.approx(info["sum_rate"])


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("tiny", {"algo": "ppo"}, "action_form for ppo"),
        ("tiny", {"observation_form": "raw"}, "needs the observation form"),
        ("tiny", {"training_revisions": 1}, "several training_revisions"),
        ("battery", {}, "sequential"),
    ],
)
def test_settings_that_cannot_weigh_pulls_are_refused(scenario, settings, message):
    with pytest.raises(InputError, match=message):
        train.train(scenario, "run", **{"algo": "sac", "action_form": "pulls", **settings})


def test_a_stored_run_makes_the_designs_that_it_made_then_and_is_restored(cli):
    shutil.copytree(ROOT / "tests/released/pulls-run-v4", ".", dirs_exist_ok=True)
    made = run_agent("shadowed", load_channels("designs.npz"), load_agent("run", "shadowed"))[0]
    np.testing.assert_allclose(made.theta, load_designs("designs.npz").theta, atol=1e-6)
    assert made.theta.any()
    record = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").unlink()
    cli("train --config training.toml --quiet")
    assert json.loads(Path("run/run.json").read_text()) == record
