"""A built-in name must not hide the user's own file, nor an unrelated file the built-in name."""

import csv
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import safetensors.numpy
from systems import ROOT

from agents import load_agent
from agents._loading.names import SHIPPED
from irs_env import InputError, load_channels, load_scenario
from oracle import load_suite, score

BOTH = r"write \./{0} for yours, or builtin:{0} for"


def own_policy(path):
    """Another family's weights, so that its score tells it from ppo's and the baselines'."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(SHIPPED["ppo-shielded-tiny"], path)


def scored(cli, agent, suite="tiny-v1"):
    return cli(f"score --suite {suite} --json --agent {agent}").json()["score"]


@pytest.mark.parametrize(
    "path", ["ppo/best.safetensors", "ppo", "random/best.safetensors", "PPO-tiny/best.safetensors"]
)
def test_an_agents_name_that_could_mean_either_is_refused(path, cli):
    name = path.partition("/")[0]
    ours, theirs = scored(cli, name), scored(cli, "ppo-shielded")
    own_policy(path)
    for line in ("score --suite tiny-v1 --agent", "act --scenario tiny --out d.npz --agent"):
        assert f"write ./{name} for yours, or builtin:{name} for" in cli(line, name, code=2).err
    with pytest.raises(InputError, match=BOTH.format(name)):
        load_agent(name, "tiny")
    assert scored(cli, f"builtin:{name}") == ours != theirs == scored(cli, f"./{name}")
    assert score("tiny-v1", load_agent(Path(name), "tiny")).score == theirs


def test_a_folder_of_seeds_is_still_scored_and_says_so(cli):
    ours = scored(cli, "ppo")
    own_policy("ppo/seed-0/best.safetensors")
    finished = cli("score --suite tiny-v1 --json --agent ppo")
    assert finished.json()["score"] == scored(cli, "ppo-shielded") and "builtin:ppo" in finished.err
    assert scored(cli, "builtin:ppo") == ours
    assert "./ppo" in cli("act --scenario tiny --out d.npz --agent ppo", code=2).err


def test_a_sweeps_method_does_not_hide_a_run(cli, undrawn):
    own_policy("best/best.safetensors")
    own_policy("random/best.safetensors")
    line = "sweep --scenario tiny --key elements --values 6 --draws 2 --workers 1 --out s.csv --schemes"
    assert "./best" in cli(line, "best", code=2).err
    cli(line, "./random", "builtin:random", "ppo-shielded")
    rates = {row["scheme"]: row["rate"] for row in csv.DictReader(Path("s.csv").read_text().splitlines())}
    assert rates["./random"] == rates["ppo-shielded"] != rates["random"]


@pytest.mark.parametrize("name", ["blocked", "mixed"])
def test_a_scenarios_name_that_could_mean_either_is_refused(name, cli):
    Path(name).write_text('base = "tiny"\nelements = 4')
    for use in (load_scenario, lambda scenario: load_agent("random", scenario)):
        with pytest.raises(InputError, match=BOTH.format(name)):
            use(name)
    for command in ("act --agent random --out d.npz", "suite build --out s.npz", "train --out run"):
        assert f"builtin:{name}" in cli(f"{command} --scenario {name}", code=2).err
    cli(f"act --agent random --out d.npz --scenario ./{name}")
    assert load_channels("d.npz").sizes["elements"] == load_scenario(Path(name)).elements == 4
    assert load_scenario("builtin:blocked").elements == load_scenario({"base": "blocked"}).elements == 50
    assert gymnasium.make("irs_env:IRSBlocked-v0").unwrapped.scenario.elements == 50


def test_a_suites_name_that_could_mean_either_is_refused(cli):
    cli("score --suite tiny-v1 --agent random --out results/r.npz")
    shutil.copy(ROOT / "tests/released/v3/suite.npz", "tiny-v1")
    shutil.copy("tiny-v1", "tiny-v0")
    with pytest.raises(InputError, match=BOTH.format("tiny-v1")):
        load_suite("tiny-v1")
    assert "./tiny-v1" in cli("suite export tiny-v1 --out c.npz", code=2).err
    assert load_suite("./tiny-v1").name == load_suite(Path("tiny-v1")).name == "stored"
    assert len(load_suite("builtin:tiny-v1").channels) == 20
    assert "1 verified" in cli("leaderboard results").out


def test_unrelated_files_and_folders_change_nothing(cli):
    before = scored(cli, "ppo heuristic")
    for folder in ("ppo/seed-0", "heuristic", "tiny-v1", "tiny"):
        Path(folder).mkdir(parents=True)
    safetensors.numpy.save_file({"a": np.zeros(1)}, "ppo/best.safetensors")
    Path("heuristic/run.json").write_text("[]")
    for name in ("random", "blocked", "tiny-v0", "tiny.toml", "paper"):
        Path(name).write_text('title = "notes"' if name == "paper" else "some notes")
    assert scored(cli, "ppo heuristic") == before
    for _ in range(2):
        cli("score --suite tiny-v1 --agent random --out tiny-v1/random.npz")
    assert [load_scenario(name).elements for name in ("tiny", "blocked", "paper")] == [6, 50, 50]
    assert load_suite("tiny-v0").name == "tiny-v0"


def test_a_loaded_module_that_hides_the_users_file_is_named(cli):
    Path("oracle.py").write_text("class Mine: pass")
    assert "write oracle.py:Mine" in cli("act --scenario tiny --agent oracle:Mine --out d.npz", code=2).err
