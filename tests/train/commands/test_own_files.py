"""The reading flags, through each command that has them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from array_files import COLUMNS, LAYOUTS, instances_last, write
from systems import random_designs, same

import oracle
from irs_env import IRSEnv, draw_channels, evaluate, load_channels, load_designs, load_scenario, save

SIZES = "3 instances, 4 antennas, 6 elements, 2 users, 1 eavesdropper"
ONE_A_FILE = " ".join(f"--channels columns_{name}.mat" for name in ("G", *COLUMNS))
AXES = " ".join(f"--axes {name}={axes}" for name, axes in COLUMNS.items())


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(LAYOUTS, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize(
    "flags",
    [
        f"{ONE_A_FILE} {AXES}",
        "--channels unconjugated.mat --unconjugated",
        "--channels with_string.mat",
        "--channels struct.mat --rename G=chan.G h_d=chan.h_d h_r=chan.h_r --rename h_ed=chan.h_ed h_re=chan.h_re",
    ],
)
def test_each_layout_gives_the_clean_result(flags, cli):
    line = "check --scenario tiny --designs no_Z.npz --json"
    finished = cli(f"{line} {flags}")
    assert finished.json() == cli(f"{line} --channels clean.npz").json()
    assert SIZES in finished.err and "no Z" in finished.err


def test_every_command_reads_part_of_several_files_and_says_so(cli):
    flags, clean = f"--scenario tiny {ONE_A_FILE} {AXES} --instances 1", load_channels("clean.npz")
    for line in (
        "act --agent heuristic --out d.npz",
        "check --designs d.npz",
        "check --designs no_Z.npz",
        "suite build --workers 1 --out mine.npz",
        "solve --method quick --workers 1 --out d.npz",
    ):
        assert f"{SIZES.replace('3 instances', '1 instance')}; the first 1 of 3" in cli(f"{line} {flags}").err
    assert same(oracle.load_suite("mine.npz").channels, clean[0])
    write("v7", {name: array[0].T for name, array in load_designs("d.npz").arrays().items() if name != "Z"}, "theirs")
    assert "read designs" in cli("score --suite mine.npz --designs theirs.mat --axes w=antennas,users").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--channels columns_h_d.mat --instance-axis last --set users=2 --set antennas=4",
            "holds 2 antennas, 4 users, but the sizes given are 4 antennas, 2 users; name the axes as they are stored. "
            "Of several possible readings, check whether yours is --axes h_d=antennas,users,instances (3 instances",
        ),
        ("--channels three_users.npz --set Antennas=3", "holds 4 antennas"),
        ("--channels three_users.npz --set elements=6", "holds 0 elements"),
        ("--channels subcarriers.npz", "--axes h_d=instances,users,antennas,instances"),
        ("--unconjugated", "--channels, and none is given"),
        ("--channels . --out clean.npz", "would overwrite the input"),
    ],
)
def test_contradictions_are_errors(flags, message, cli):
    assert message in cli(f"act --scenario tiny --agent random --out d.npz {flags}", code=2).err


def test_what_was_assumed_is_said(cli):
    line = "act --agent random --out d.npz --scenario"
    assert "direct links are zero" in cli(f"{line} tiny --channels no_direct.npz").err
    assert "G is shared" in cli(f"{line} tiny --channels one_G.npz").err
    Path("s.toml").write_text('base = "tiny"\nusers = 2', "utf-8")
    assert "s.toml asks for 2 users" in cli(f"{line} s.toml --channels three_users.npz").err


def test_a_scenarios_tables_are_for_the_files_sizes(cli):
    cli("solve --scenario three_weights.toml --channels three_users.npz --method quick --workers 1 --out d.npz")
    channels = load_channels("three_users.npz")
    outcome = evaluate("three_weights.toml", channels, load_designs("d.npz"))
    np.testing.assert_allclose(outcome.sum_rate, outcome.rates @ [3, 2, 1])
    np.testing.assert_allclose(oracle.solve("three_weights.toml", channels, "quick").rates, outcome.earned)
    assert IRSEnv("three_weights.toml", channels="three_users.npz").scenario.user_weights == (3, 2, 1)


def test_the_instance_axis_goes_to_the_files_that_need_it(cli):
    scenario = load_scenario("tiny", antennas=3, elements=3, users=3, eavesdroppers=3)
    square = draw_channels(scenario, 3)  # Either order fits.
    designs = random_designs(scenario, square, np.random.default_rng(0))
    save("ours.mat", square, designs)
    write("v7", instances_last(square) | instances_last(designs), "theirs")
    for channels, made in (("ours", "theirs"), ("theirs", "ours"), ("theirs", "theirs")):
        rows = cli(f"check --scenario tiny --channels {channels}.mat --designs {made}.mat --instance-axis last --json")
        np.testing.assert_allclose([row["rates"] for row in rows.json()], evaluate(scenario, square, designs).rates)


def test_an_export_saved_again_with_designs(cli):
    suite = oracle.load_suite("tiny-v0")
    write("v7", suite.channels.arrays() | instances_last(suite.reference) | {"irs_bench_format": np.ones(1)})
    flags = "--designs f.mat --instance-axis last --json"
    assert cli(f"score --suite tiny-v0 {flags}").json()["score"] == pytest.approx(1)
    assert all(row["feasible"] for row in cli(f"check --scenario tiny --channels f.mat {flags}").json())
    assert cli(f"score --suite tiny-v0 --designs f.mat {flags}").json()["runs"] == 2
