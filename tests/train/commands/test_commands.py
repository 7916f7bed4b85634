import csv
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from systems import ROOT, case, changed, same

from agents import load_agent
from irs_env import draw_channels, evaluate, load_channels, load_designs, load_scenario, run_agent, save
from oracle import load_suite, solve
from train._sweeps.experiments import NAMED
from train._sweeps.running import common_draws

CORNERS = ROOT / "tests/cases/corners_tiny.npz"


def test_check_reports_each_instance(cli):
    right = case("corners_tiny")[2]
    rows = cli("check --scenario tiny --json --channels", CORNERS, "--designs", CORNERS).json()
    for name in ("rates", "leakage", "received_w", "feasible"):
        np.testing.assert_allclose([row[name] for row in rows], right[name], atol=1e-6)
    assert all(bool(row["violations"]) != row["feasible"] for row in rows)
    text = cli("check --scenario tiny --channels", CORNERS, "--designs", CORNERS).out
    assert f"{right['feasible'].sum()} of 12 feasible" in text


def test_a_matlab_file_is_solved_checked_and_made_a_suite(cli):
    arrays = {name: np.moveaxis(array, 0, -1) for name, array in draw_channels("tiny", 2).arrays().items()}
    scipy.io.savemat("c.mat", {"H" if name == "G" else name: array for name, array in arrays.items()})
    system = "--scenario tiny --channels c.mat --rename G=H"
    cli(f"solve {system} --out d.mat --plot history.png --workers 1")
    assert all(row["feasible"] for row in cli(f"check {system} --designs d.mat --json").json())
    assert Path("history.png").read_bytes().startswith(b"\x89PNG")
    cli(f"suite build {system} --out mine.npz --workers 1")
    assert cli("score --suite mine.npz --designs d.mat --json").json()["score"] == pytest.approx(1)


def test_a_private_suite_rebuilds_and_keeps_its_secret(cli):
    Path("secret").write_text("a long and unguessable secret\n")
    cli("suite build --scenario tiny --instances 1 --secret-file secret --out private.npz")
    assert not np.isin(load_suite("private.npz").channels.G, load_suite("tiny-v0").channels.G).any()
    assert b"secret" not in np.load("private.npz")["irs_bench_suite"].tobytes()
    assert "identical to private" in cli("suite rebuild private.npz --out again.npz").out
    cli("score --suite private.npz --agent heuristic --out results/h.npz")
    assert "--suite" in cli("leaderboard results", code=1).err
    assert "1 verified" in cli("leaderboard results --suite private.npz").out


def test_exported_channels_and_plain_designs_score_like_the_agent(cli):
    cli("suite export tiny-v0 --out c.mat")
    assert same(load_channels("c.mat"), load_suite("tiny-v0").channels)
    cli("act --scenario tiny --channels c.mat --agent ppo --out d.npz")
    direct = cli("score --suite tiny-v0 --agent ppo --json").json()
    assert cli("score --suite tiny-v0 --designs d.npz --json").json()["score"] == direct["score"] > 0.5
    designs = load_designs("d.npz")
    save("d.npz", changed(designs, w=designs.w * np.nan))
    assert "20 of 20 earn nothing: holds NaN" in cli("score --suite tiny-v0 --designs d.npz").out
    assert "w holds NaN" in cli("check --scenario tiny --channels c.mat --designs d.npz", code=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --scenario tinny --out d.npz", "did you mean 'tiny'"),
        ("solve --scenario tiny --out d.txt", "must end in .npz or .mat"),
        ("solve --scenario tiny --set element_power_w=-1 --out d.npz", "element_power_w must be at least"),
        ("solve --scenario tiny --channels c.npz --out c.npz", "would overwrite the input"),
        ("solve --scenario tiny --channels none.npz --out d.npz", "no such file"),
        ("solve --scenario tiny --instances 0 --out d.npz", "at least 1"),
        ("solve --scenario blocked --method sca-lifted --out d.npz", "use sca"),
        ("act --scenario tiny --agent ppo --out c.npz/d.npz", "not a writable folder"),
        ("score --suite tiny --agent random", "did you mean 'tiny-v1'"),
        ("score --suite tiny-v0 --designs c.npz", "w is missing"),
        ("score --suite tiny-v0 --designs c.npz --out r.npz", "--kind"),
        ("train --scenario tiny --algo dqn --out run", "unknown algorithm"),
        ("train --scenario tiny --steps -5 --out run", "steps must be at least 1"),
        ("sweep --scenario tiny --key element --values 1 --out s.csv", "did you mean 'elements'"),
        ("sweep --scenario tiny --key users --values 1 --schemes fats --out s.csv", "did you mean 'fast'"),
        ("suite build --scenario tiny --out tiny-v0.npz", "published suite"),
        ("leaderboard none", "no such folder"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(line, message, cli):
    save("c.npz", draw_channels("tiny", 20))
    finished = cli(line, code=2)
    assert message in finished.err and not finished.out
    assert os.listdir() == ["c.npz"]


def test_a_sweep_reports_what_the_solver_finds(cli):
    varied = "--key csi_error --values 0.01 0.001 --schemes quick ppo-tiny --transfer"
    cli(f"sweep --scenario tiny {varied} --draws 2 --out s.csv --workers 1")
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [(row["scheme"], row["csi_error"]) for row in rows[1:3]] == [("quick", "0.001"), ("ppo-tiny", "0.01")]
    rates = solve("tiny", draw_channels("tiny", 2), "quick").rates
    found = [float(rows[0][key]) for key in ("rate_low", "rate", "rate_high")]
    assert found == pytest.approx([rates.min(), rates.mean(), rates.max()], rel=1e-5)
    assert sorted(os.listdir()) == ["s.csv", "s.pdf", "s.png"]


@pytest.mark.parametrize("name", NAMED)
def test_the_named_sweeps_run(name, cli):
    cli(f"sweep {name} --scenario paper --schemes surface-off --draws 2 --out s.csv --workers 1")
    assert len(Path("s.csv").read_text().splitlines()) == 1 + len(NAMED[name].values)


def test_a_smaller_system_is_part_of_a_larger_ones_draws():
    small, large = common_draws([load_scenario("tiny"), load_scenario("tiny", elements=9, users=3)], 2, 0)
    assert small.sizes == draw_channels("tiny", 2).sizes
    assert np.array_equal(small.h_r, large.h_r[:, :2, :6]) and np.array_equal(small.G, large.G[:, :6])


def test_the_demo_compares_like_with_like(cli):
    lines = cli("demo --scenario tiny --steps 3000 --instances 1").out.splitlines()
    rows = {line.split()[0]: line.split() for line in lines if line}
    assert rows["optimiser"][3] == "100.0%"
    for name in ("random", "heuristic", "PPO"):  # Like with like, and the table says so.
        assert (rows[name][1], rows[name][4]) == ("(shielded)", "100%")
    channels = draw_channels("tiny")
    shielded = run_agent("tiny", channels, load_agent("heuristic", "tiny", shield=True))[0]
    assert rows["heuristic"][2] == f"{evaluate('tiny', channels, shielded).earned[0]:.2f}"
    assert rows["quick"][3] == f"{solve('tiny', channels, 'quick', effort=4).rates[0]:.2f}"
    assert sorted(os.listdir("demo")) == ["demo.png", "policy.safetensors"]
