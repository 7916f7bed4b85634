import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load_file
from systems import ROOT, case, start_command, wait_for
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from agents import load_agent
from agents._element import ElementNetwork
from irs_env import IRSVectorEnv, draw_channels, evaluate, load_scenario, observe, run_agent, save
from oracle._solving.jobs import Runner
from train._runs import training
from train._setup import TrainingRun, make_settings, split_draws
from train._setup.validation import Validation

QUICK = "train --scenario tiny --oracle-draws 0 --validation-draws 2 --quiet --workers 1"


def record(folder):
    return json.loads(Path(folder, "run.json").read_text())


def same_policy(first, second, file="last"):
    ours, theirs = (load_file(f"{folder}/{file}.safetensors") for folder in (first, second))
    return all(np.array_equal(ours[name], theirs[name]) for name in ours)


def test_ppo_learns_on_tiny(cli):
    cli("train --scenario tiny --steps 200000 --oracle-draws 2 --seed 1 --out run --workers 1")
    channels = draw_channels("tiny", 200)
    earned = evaluate("tiny", channels, run_agent("tiny", channels, load_agent("run", "tiny"))[0]).earned
    assert earned.mean() > 0.65 * case("best_known_tiny")[2]["rates"].sum(axis=1).mean()
    stored = record("run")
    assert stored["history"][-1]["validation/earned"] > stored["history"][0]["validation/earned"] + 1
    assert (stored["seed"], stored["scenario"]["elements"], stored["settings"]["algo"]) == (1, 6, "ppo")
    assert "torch" in stored["versions"] and load_agent("run", "tiny").training_run["steps"] >= 200_000
    curves = EventAccumulator("run/tensorboard").Reload()
    for tag in ("training/reward", "training/energy_violations", "validation/sum_rate", "validation/share_of_oracle"):
        assert len(curves.Scalars(tag)) == 20


def test_the_entropy_bonus_keeps_the_modes_varied(cli):
    observations, entropies = observe("tiny", draw_channels("tiny", 64)), []
    for bonus in (0, 3):
        cli(f"{QUICK} --steps 20000 --checkpoints 1 --entropy-bonus {bonus} --out bonus-{bonus}")
        network = ElementNetwork(load_scenario("tiny"), load_file(f"bonus-{bonus}/last.safetensors"))
        modes = network(network.inputs_of(observations)).modes
        entropies.append(-(np.exp(modes) * modes).sum(axis=1).mean())
    assert entropies[1] > entropies[0] + 0.1


@pytest.mark.parametrize(
    ("algo", "steps", "envs"),
    [("ppo", 1536, 512), ("ppo-mlp", 1536, 512), ("sac", 3072, 256), ("td3", 3072, 256), ("unfolded", 96, 32)],
)
def test_a_resumed_run_ends_with_the_same_policy(algo, steps, envs, cli, monkeypatch):
    line = f"{QUICK} --algo {algo} --steps {steps} --envs {envs} --width 16 --checkpoints 3 --out"
    cli(line, "whole")
    working = training.save_checkpoint

    def interrupted(path, learner, stored):
        if stored["history"][-1]["steps"] >= steps:
            raise KeyboardInterrupt
        working(path, learner, stored)

    with monkeypatch.context() as patch:
        patch.setattr(training, "save_checkpoint", interrupted)
        cli(line, "broken", code=130)
    cli(line, "broken")
    assert same_policy("whole", "broken") and same_policy("whole", "broken", "checkpoint")
    assert "2 feasible" in cli("act --scenario tiny --agent broken --instances 2 --out d.npz").out


def test_a_released_checkpoint_is_restored_whole():
    stored, scenario = ROOT / "tests/released/v1/run/checkpoint.safetensors", load_scenario("tiny", elements=3)
    plan = TrainingRun(make_settings({"width": 4}), scenario, 0, Path("run"), None, None)
    learner = training.learner_for("ppo")(plan, 0)
    training.save_checkpoint(Path("again.safetensors"), learner, training.restore_checkpoint(stored, learner))
    np.testing.assert_equal(load_file("again.safetensors"), load_file(stored))


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="reads Linux's lists of mapped and open files")
def test_no_file_is_replaced_while_it_is_open(cli, monkeypatch):
    """Windows refuses that."""
    replace, replaced = Path.replace, []

    def checked(source, target):
        held = Path("/proc/self/maps").read_text() + " ".join(map(os.path.realpath, Path("/proc/self/fd").iterdir()))
        assert os.path.realpath(source) not in held and os.path.realpath(target) not in held
        replaced.append(target.name)
        return replace(source, target)

    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", checked)
    # No later checkpoint is better, so each only rewrites the header of the best one.
    monkeypatch.setattr(Validation, "metrics", lambda *_: {"validation/earned": 1.0, "validation/feasible": 1.0})
    line = f"{QUICK} --steps 3000 --out run"
    with monkeypatch.context() as patch:
        patch.setattr(training, "record_run", interrupted)
        cli(line, code=130)
    cli(line)
    assert replaced.count("best.safetensors") == replaced.count("checkpoint.safetensors") == 3


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_run_resumes_after_a_real_signal(how, cli):
    line = f"{QUICK} --steps 10240 --envs 256 --width 8 --out run"
    with start_command(line) as process:
        wait_for(Path("run/checkpoint.safetensors").exists, process)
        process.send_signal(how)
        assert "Traceback" not in process.stderr.read()
    assert len(record("run")["history"]) < 20
    cli(line)
    assert [row["steps"] for row in record("run")["history"]] == list(range(512, 10241, 512))


def test_seeds_train_side_by_side_and_score_together(cli):
    cli(f"{QUICK} --steps 2048 --seed 0 1 --out both --workers 2")
    cli(f"{QUICK} --steps 2048 --seed 1 --out one")
    assert same_policy("both/seed-1", "one") and not same_policy("both/seed-0", "one")
    assert cli("score --suite tiny-v0 --agent both --json").json()["runs"] == 2


def test_settings_come_from_toml_and_flags_win(cli):
    text = 'Scenario = "tiny"\r\nout = "run"\r\nsteps = 2e3\r\nwidth = 8\r\noracle-draws = 0\r\nseed = 3\r\n'
    Path("t.toml").write_bytes(text.encode("utf-16"))
    cli("train --config t.toml --width 12")
    stored = record("run")
    assert (stored["settings"]["steps"], stored["settings"]["width"], stored["seed"]) == (2000, 12, 3)
    assert "width = 12 (now 8)" in cli("train --config t.toml", code=2).err
    Path("t.toml").write_text("learnig_rate = 1")
    assert "did you mean 'learning_rate'" in cli("train --config t.toml", code=2).err


def test_own_channels_train_with_some_held_out(cli):
    scenario = load_scenario("tiny", elements=9)
    channels = draw_channels(scenario, 30)
    save("c.mat", channels)
    cli(f"{QUICK} --steps 2000 --channels c.mat --out run")
    assert record("run")["scenario"]["elements"] == 9
    kept, validation = split_draws(make_settings({"oracle_draws": 0}), scenario, channels, Runner())
    assert (len(kept), len(validation.channels)) == (27, 3) and not np.isin(validation.channels.G, kept.G).any()


def test_training_draws_are_in_no_other_stream():
    env = IRSVectorEnv(500, "tiny")
    env.reset(seed=0)
    for stream in ("test", "validation", "suite"):
        assert not np.isin(env.channels.h_d, draw_channels("tiny", 500, 0, stream=stream).h_d).any()
