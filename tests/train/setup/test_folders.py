import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from array_files import COLUMNS, LAYOUTS
from safetensors.numpy import load_file
from systems import ROOT, changed

from irs_env import draw_channels, save

QUICK = "train --scenario tiny --steps 64 --envs 32 --batch-size 32 --width 4 --checkpoints 1"
QUICK += " --oracle-draws 0 --validation-draws 4 --quiet --workers 1"


def test_other_held_out_channels_make_another_run(cli):
    channels = draw_channels("tiny", 10)
    save("c.npz", channels)
    cli(f"{QUICK} --channels c.npz --out run")
    cli(f"{QUICK} --channels c.npz --out run")
    save("c.npz", changed(channels, G=channels.G[[*range(9), 0]]))
    assert "another run, with other held-out channels" in cli(f"{QUICK} --channels c.npz --out run", code=2).err
    Path("run/run.json").unlink()
    assert "other held-out channels" in cli(f"{QUICK} --channels c.npz --out run", code=2).err


@pytest.mark.parametrize(
    ("flags", "deleted", "message"),
    [
        ("--width 8", ["run.json"], "width = 4 (now 8)"),
        ("--seed 1", ["run.json"], "seed = 0 (now 1)"),
        ("--entropy-bonus 0.5", [], "entropy_bonus = 0.0 (now 0.5)"),  # The stored run is older than this setting.
        ("", ["run.json", "checkpoint.safetensors"], "another run's policy"),
    ],
)
def test_a_run_is_known_by_whatever_is_left_of_it(flags, deleted, message, cli):
    shutil.copytree(ROOT / "tests/released/v1", ".", dirs_exist_ok=True)
    for name in deleted:
        Path("run", name).unlink()
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    assert message in cli(f"train --config training.toml {flags}", code=2).err
    assert before == {path: path.read_bytes() for path in Path("run").iterdir()}


def test_one_folder_holds_seeds_of_one_entry(cli):
    cli(f"{QUICK} --seed 0 1 --out runs")
    for seeds in ("2 3", "2"):
        assert (
            "another run, with steps = 64 (now 96)" in cli(f"{QUICK} --steps 96 --seed {seeds} --out runs", code=2).err
        )
    cli(f"{QUICK} --seed 2 --out runs")
    assert cli("score --suite tiny-v0 --agent runs --json").json()["runs"] == 3

    cli(f"{QUICK} --width 6 --seed 3 --out runs/seed-3")
    for agents in ("runs", "runs/seed-0 --agent runs/seed-3/last.safetensors"):
        assert (
            "not seeds of one entry: the second has width = 6"
            in cli(f"score --suite tiny-v0 --agent {agents}", code=2).err
        )
    for name in ("run.json", "checkpoint.safetensors"):
        Path("runs/seed-3", name).unlink()
    assert "width = 6" in cli("score --suite tiny-v0 --agent runs", code=2).err


def test_one_instance_trains_as_a_static_channel(cli, monkeypatch):
    def across_drives(path, start=None):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(os.path, "relpath", across_drives)
    finished = cli(f"{QUICK} --instances 1 --out run --channels", LAYOUTS / "clean.npz")
    assert "nothing is held out" in finished.err and "on the channel that it trained on" in finished.out
    assert all(np.isfinite(array).all() for array in load_file("run/best.safetensors").values())


def test_a_config_file_takes_the_reading_flags(cli):
    shutil.copytree(LAYOUTS, "data")
    files = json.dumps([f"columns_{name}.mat" for name in ("G", *COLUMNS)])
    axes = "".join(f"{name} = {json.dumps(labels.split(','))}\n" for name, labels in COLUMNS.items())
    Path("data/t.toml").write_text(f"channels = {files}\ninstances = 2\n[axes]\n{axes}", "utf-8")
    cli(f"{QUICK} --config data/t.toml --out run")
    cli(f"{QUICK} --channels data/unconjugated.mat --unconjugated --instances 2 --out run")  # The same run, resumed.
    assert "other training channels" in cli(f"{QUICK} --config data/t.toml --unconjugated --out run", code=2).err
