"""Settings without effect and mistaken inputs, from Python."""

import contextlib
import dataclasses
from pathlib import Path

import numpy as np
import pytest
from systems import changed

import irs_env
import oracle
import train
from irs_env import InputError, draw_channels, load_scenario
from irs_env._base import warn_of_clashes
from irs_env._system.idle import idle_keys
from oracle._scoring import making
from train._runs import starting

WIRED = {"base": "tiny", "self_powered": False}


class Stop(Exception):
    pass


def stop(*arguments, **settings):
    raise Stop


@pytest.mark.parametrize(
    ("scenario", "changes", "given", "said"),
    [
        ("tiny", {"irs_distance_m": 3}, True, "irs_distance_m has no effect on given channels"),
        ("tiny", {"block_s": 1}, False, "block_s has no effect without battery_capacity_j"),
        (WIRED | {"harvester_max_w": 1}, {}, False, "harvester_max_w has no effect without self_powered"),
        ("mixed", {"charge_efficiency": 1}, False, "charge_efficiency has no effect"),
    ],
)
def test_suites_and_training_warn_of_idle_keys(scenario, changes, given, said, monkeypatch):
    for module, name in ((making, "solve_suite"), (making, "solve_mixed_suite"), (starting, "split_draws")):
        monkeypatch.setattr(module, name, stop)
    channels = draw_channels("tiny", 2) if given else None
    for start in (
        lambda **more: oracle.build_suite("mine", scenario, **more),
        lambda **more: train.train(scenario, "run", **more),
    ):
        with pytest.warns(UserWarning, match=said), contextlib.suppress(Stop):
            start(changes=changes, channels=channels)


def test_sweeps_and_environments_do_too():
    with pytest.warns(UserWarning, match="block_s has no effect"):
        train.sweep("tiny", "block_s", [0.1, 1], ["surface-off"], draws=2)
    with pytest.warns(UserWarning, match="harvester_max_w has no effect without self_powered"):
        irs_env.IRSEnv(WIRED | {"harvester_max_w": 1})


@pytest.mark.parametrize("changes", [{"self_powered": False}, {"elements": 0}])
def test_a_key_that_is_called_idle_changes_no_rate_or_verdict(changes):
    def earned(scenario):
        channels = draw_channels(scenario, 4)
        return irs_env.evaluate(scenario, channels, designs).earned

    base = load_scenario("tiny", **changes)
    actions = np.random.default_rng(0).uniform(-1, 1, (4, *irs_env.IRSEnv(base).action_space.shape))
    designs = irs_env.decode(base, draw_channels(base, 4), actions, shield=True)
    keys = [key for key in idle_keys(base, given_channels=False) if isinstance(getattr(base, key), float)]
    assert "harvester_max_w" in keys and earned(base).all()
    for key in keys:
        assert np.array_equal(earned(base.replace(**{key: getattr(base, key) / 2})), earned(base)), key


@pytest.mark.parametrize("suite", ["tiny-v1", "mixed-v0"])
def test_a_name_in_place_of_designs_is_told_what_to_pass(suite):
    with pytest.raises(InputError, match=r"agents.load_agent\('heuristic'"):
        oracle.score(suite, "heuristic")
    with pytest.raises(InputError, match="method='fast'"):
        oracle.score(suite, "fast")


def test_a_reference_that_earns_nothing_is_neither_built_nor_scored(monkeypatch):
    suite = oracle.load_suite("tiny-v1")
    faint = dataclasses.replace(
        suite, reference=changed(suite.reference, w=1e-4 * suite.reference.w, theta=0 * suite.reference.theta)
    )
    assert faint.outcome_of(faint.reference).earned.any()
    monkeypatch.setattr(making, "solve_suite", lambda *arguments, **settings: faint)
    for use in (lambda: oracle.build_suite("mine", "tiny"), lambda: oracle.score(faint, faint.reference)):
        with pytest.raises(InputError, match="the reference earns nothing"):
            use()


def test_another_package_called_agents_is_named(monkeypatch):
    info = Path("openai_agents-0.1.dist-info")
    info.mkdir()
    (info / "METADATA").write_text("Name: openai-agents\nVersion: 0.1\n")
    monkeypatch.syspath_prepend(Path.cwd())
    with pytest.warns(UserWarning, match="openai-agents and irs-bench"):
        warn_of_clashes()


def test_an_encoded_surface_does_not_depend_on_what_the_features_hide():
    channels = draw_channels("tiny", 3, stream="training")
    solution = oracle.solve("tiny", channels, "fast")
    actions = irs_env.encode("tiny", solution.designs, "joint")
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(4))
    turned = changed(channels, h_d=channels.h_d * turns.conj(), h_ed=channels.h_ed * turns.conj(), G=channels.G * turns)
    np.testing.assert_allclose(irs_env.observe("tiny", turned), irs_env.observe("tiny", channels), atol=1e-4)
    as_drawn, as_turned = (
        irs_env.evaluate("tiny", each, irs_env.decode("tiny", each, actions, "joint")).earned
        for each in (channels, turned)
    )
    assert as_turned == pytest.approx(as_drawn, rel=1e-4) and as_drawn.sum() > 0.95 * solution.rates.sum()
