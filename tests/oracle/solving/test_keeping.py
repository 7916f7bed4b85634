import os
from pathlib import Path

import pytest

import oracle
from irs_env import InputError, draw_channels

SOLVE = "solve --scenario tiny --method baseline-1 --workers 1 --out d.npz"


@pytest.mark.parametrize("other", [f"{SOLVE} --instances 1", f"{SOLVE} --instances 1 --seed 1"])
def test_another_command_leaves_a_paused_jobs_results(other, cli):
    oracle.solve("tiny", draw_channels("tiny", 2), "baseline-1", keep="d.npz.parts")
    paused = set(os.listdir("d.npz.parts"))
    assert "2 results of another command" in cli(other).err
    assert set(os.listdir("d.npz.parts")) == paused
    cli(f"{SOLVE} --instances 3")
    assert os.listdir() == ["d.npz"]


@pytest.mark.parametrize("keep", ["file", "file/inside"])
def test_keep_cannot_be_a_file(keep):
    Path("file").write_text("mine")
    with pytest.raises(InputError, match="file is not a writable folder"):
        oracle.solve("tiny", draw_channels("tiny"), "fast", keep=keep)
