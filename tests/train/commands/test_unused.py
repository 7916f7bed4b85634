"""A setting that has no effect is named in a warning, and one that has an effect is not."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from systems import random_designs, same

from agents import load_agent
from irs_env import InputError, IRSEnv, Scenario, draw_channels, evaluate, load_scenario, observe, save
from irs_env._system import SIZES
from irs_env._system.idle import DRAWING_KEYS, idle_keys
from oracle import load_suite

ACT = "act --scenario tiny --agent surface-off --out out.npz --instances 1"
SCORE = "score --suite tiny-v1"
SWEEP = "sweep --scenario tiny --schemes surface-off --draws 2 --workers 1 --out s.csv --key eavesdroppers --values"
OTHER_VALUES = {"self_powered": False, "phase_bits": 2, "element_rows": 2, "demand_on_blocks": 3}
OTHER_VALUES |= {"csi_error_model": "gaussian", "element_coefficients": [1, 0.5j]}
PLACED = {"user_positions_m": "users", "eavesdropper_positions_m": "eavesdroppers"}


def with_another(scenario, key):
    now = getattr(scenario, key)
    if key in PLACED:
        return scenario.replace(**{key: [[30, 5]] * getattr(scenario, PLACED[key])})
    value = OTHER_VALUES[key] if key in OTHER_VALUES else 0.75 * now if now else 0.5
    both = {"demand_on_blocks": 2, "demand_off_blocks": 2} if key == "demand_off_blocks" else {}
    return scenario.replace(**{key: value} | both)


def test_the_drawing_keys_are_exactly_those_that_change_a_draw():
    scenario = load_scenario("tiny", eavesdroppers=2, demand_off_blocks=0)
    keys = [key.name for key in dataclasses.fields(Scenario) if key.name not in SIZES]
    drawn = draw_channels(scenario)
    assert {key for key in keys if not same(draw_channels(with_another(scenario, key)), drawn)} == set(DRAWING_KEYS)


@pytest.mark.parametrize(
    ("sizes", "given"), [({}, True), ({}, False), ({"eavesdroppers": 0}, False), ({"elements": 0}, False)]
)
def test_no_idle_key_changes_a_result(sizes, given):
    scenario = load_scenario("tiny", demand_off_blocks=0, **sizes)
    channels = draw_channels(scenario, 2)
    designs = random_designs(scenario, channels, np.random.default_rng(0))
    outcome, idle = evaluate(scenario, channels, designs), idle_keys(scenario, given_channels=given)
    assert len(idle) > 3
    for other in (with_another(scenario, key) for key in idle):
        assert given or same(draw_channels(other, 2), channels)
        assert not given or np.array_equal(observe(other, channels), observe(scenario, channels))
        again = evaluate(other, channels, designs)
        for name in ("rates", "leakage", "energy_margin_w", "feasible"):
            np.testing.assert_array_equal(getattr(again, name), getattr(outcome, name))


@pytest.fixture
def _files():
    suite = load_suite("tiny-v1")
    save("c.npz", suite.channels)
    save("d.npz", suite.sca)
    Path("s.toml").write_text('base = "tiny"\nirs_height_m = 2\nap_gain_dbi = 20\ncsi_error = 0.1')


def warned(finished):
    return [
        line.split("warning: ")[1].split(" no effect")[0] for line in finished.err.splitlines() if "no effect" in line
    ]


@pytest.mark.usefixtures("_files")
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"{ACT} --channels c.npz --set ap_gain_dbi=40 --set csi_error=0", ["ap_gain_dbi has"]),
        (f"{ACT} --channels c.npz --set element_rows=2 --set IRS-height-m=1", ["element_rows, irs_height_m have"]),
        (f"{ACT} --set ap_gain_dbi=40 --set element_rows=2 --seed 3", []),
        ("check --scenario s.toml --channels c.npz --designs d.npz", ["irs_height_m has"]),
        (
            f"{ACT} --set charge_efficiency=1 --set eavesdropper_user_radius_m=3",
            ["charge_efficiency has", "eavesdropper_user_radius_m has"],
        ),
        (f"{ACT} --channels c.npz --seed 3", ["--seed has"]),
        (f"{ACT} --channels c.npz --seed 3 --agent random", []),
        (f"{ACT} --rename G=H --size users=1 --stack", ["--rename has", "--size has", "--stack has"]),
        (f"{ACT} --channels c.npz --rename w=W G=G", ["--rename w=W has"]),
        (f"{ACT} --transfer", ["--transfer has"]),
        (f"{ACT} --transfer --agent ppo-tiny", []),
        (f"{SCORE} --agent random", []),
        (f"{SCORE} --agent random --instance-axis last --workers 2", ["--instance-axis has", "--workers has"]),
        (f"{SCORE} --agent random --name a --training-steps 0", ["--name has", "--training-steps has"]),
        (f"{SCORE} --agent random --name a --training-steps 0 --out r.npz", []),
        (f"{SCORE} --designs d.npz --size users=2 --rename G=H", ["--size has", "--rename G=H has"]),
        (f"{SWEEP} 0 --set max_leakage_bits=1 --transfer", ["max_leakage_bits has", "--transfer has"]),
        (f"{SWEEP} 0 1 --set max_leakage_bits=1", []),
    ],
)
def test_commands_name_what_they_ignore(line, expected, cli, undrawn):
    assert warned(cli(line)) == expected


@pytest.mark.usefixtures("_files")
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--channels c.npz --set user_blockage_db=0 --entropy-bonus 0.1", ["user_blockage_db has"]),
        ("--algo sac --entropy-bonus 0.1 --first-spread 0.1 --discount 0.5", ["--entropy-bonus has", "--discount has"]),
        ("--config t.toml", ["--axes has", "block_s has", "--energy-penalty has"]),
        ("--scenario battery --discount 0.5 --set block_s=1", []),
    ],
)
def test_training_names_what_it_ignores(flags, expected, cli, monkeypatch):
    def stop(*arguments):
        raise InputError("far enough")

    monkeypatch.setattr("train._runs.starting.split_draws", stop)
    Path("t.toml").write_text('algo = "unfolded"\nenergy_penalty = 1\nset = {block_s = 1}\naxes = {G = "elements"}')
    finished = cli(f"train --scenario tiny --out run {flags}", code=2)
    assert "far enough" in finished.err and warned(finished) == expected


@pytest.mark.filterwarnings("error")
def test_python_warns_too():
    keys, channels = {"base": "tiny", "csi_error": 0}, draw_channels("tiny")
    IRSEnv(keys, channels=channels)
    IRSEnv(keys | {"ap_gain_dbi": 40})
    load_agent("random", "tiny", action_form="box")
    with pytest.warns(UserWarning, match="^ap_gain_dbi has no effect on given channels"):
        IRSEnv(keys | {"ap_gain_dbi": 40}, channels=channels)
    IRSEnv("tiny", blocks=2, correlation=0.5)
    for settings in ({}, {"blocks": 2, "channels": channels}):
        with pytest.warns(UserWarning, match="^correlation has no effect"):
            IRSEnv("tiny", correlation=0.5, **settings)
    with pytest.warns(UserWarning, match="no effect on random, which acts in the form 'box'"):
        load_agent("random", "tiny", action_form="discrete")
