import os
import threading
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import oracle
from irs_env import InputError, draw_channels
from oracle._solving import one_blas_thread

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


def test_overlapping_jobs_keep_one_thread_and_then_give_the_others_back():
    def counts():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    entered, left, seen = threading.Event(), threading.Event(), []

    def later():
        with one_blas_thread():
            entered.set()
            left.wait(60)
            seen.append(counts())

    with one_blas_thread():  # It loads every BLAS.
        pass
    with threadpool_limits(2):
        usual = counts()
        thread = threading.Thread(target=later)
        with one_blas_thread():
            thread.start()
            entered.wait(60)
        left.set()
        thread.join()
        assert seen == [{1}] and counts() == usual != {1}
