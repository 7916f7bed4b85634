import numpy as np
import pytest
from systems import PRESETS, changed, random_designs, random_scenario, same

from agents import load_agent
from irs_env import InputError, IRSEnv, IRSVectorEnv, decode, draw_channels, encode, evaluate, run_agent
from irs_env._control import ACTION_FORMS, shield_designs
from irs_env._system import load_scenario
from oracle import load_suite


def twins(scenario, count=16, **settings):
    envs = [IRSVectorEnv(count, scenario, shield=shield, **settings) for shield in (False, True)]
    for env in envs:
        env.reset(seed=1)
        env.action_space.seed(2)
    return envs


@pytest.mark.parametrize("seed", range(40))
def test_any_action_becomes_feasible_and_never_earns_less(seed):
    scenario, form = random_scenario(seed), ACTION_FORMS[seed % 4]
    plain, shielded = twins(scenario, action_form=form)
    channels, actions = plain.channels, plain.action_space.sample()
    before, (_, reward, _, _, after) = plain.step(actions)[4], shielded.step(actions)
    assert after["feasible"].all() and (reward == after["sum_rate"]).all()
    assert (after["sum_rate"] >= before["sum_rate"] * before["feasible"]).all()
    assert (after["unshielded_feasible"] == before["feasible"]).all()
    assert (after["shield_switched"] == before["reflecting"] - after["reflecting"]).all()
    assert after["shield_changed"][~before["feasible"]].all()
    stored = evaluate(scenario, channels, decode(scenario, channels, actions, form, shield=True))
    assert stored.feasible.all()
    np.testing.assert_allclose(stored.sum_rate, after["sum_rate"], atol=1e-4)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_design_on_its_limits_loses_nothing(preset):
    suite = load_suite(f"{preset}-v1")
    channels, designs = suite.channels[:8], suite.reference[:8]
    repaired = decode(preset, channels, encode(preset, designs), "beams", shield=True)
    assert (evaluate(preset, channels, repaired).earned >= evaluate(preset, channels, designs).earned - 1e-5).all()


def test_it_repairs_good_actions_and_does_not_just_silence_them():
    scenario, channels = load_scenario("blocked"), draw_channels("blocked", 16)
    agent, env = load_agent("ppo", scenario), IRSVectorEnv(16, scenario)
    actions = agent.act(env.reset(options={"channels": channels})[0])
    good = evaluate(scenario, channels, decode(scenario, channels, actions)).earned.mean()
    actions[:, :150:3], actions[:, 152:154] = 1, -1  # Every element reflects, and nothing jams.
    assert not evaluate(scenario, channels, decode(scenario, channels, actions)).feasible.any()
    assert evaluate(scenario, channels, decode(scenario, channels, actions, shield=True)).earned.mean() > 0.7 * good


def test_malformed_designs_are_repaired_too():
    scenario, channels = load_scenario("blocked"), draw_channels("blocked", 4)
    designs = random_designs(scenario, channels, np.random.default_rng(0))
    scales = np.array([np.nan, 10, 1, 1])[:, None, None]
    designs = changed(designs, w=scales * designs.w, theta=0.8j**0.3 * designs.theta, Z=designs.Z - 1e-3 * np.eye(10))
    assert not evaluate(scenario, channels, designs).feasible.any()
    assert evaluate(scenario, channels, shield_designs(scenario, channels, designs)).feasible.all()


def test_an_agents_attribute_turns_it_on():
    channels = draw_channels("blocked", 8)
    for name in ("random", "heuristic"):
        plain, shielded = (
            run_agent("blocked", channels, load_agent(name, "blocked", shield=on))[0] for on in (False, True)
        )
        before, after = (evaluate("blocked", channels, designs) for designs in (plain, shielded))
        assert after.feasible.all() and after.earned.mean() > before.earned.mean() and not same(plain, shielded)


def test_it_is_off_by_default_and_takes_only_a_boolean():
    env = IRSEnv()
    env.reset(seed=0)
    assert not env.shield and not any("shield" in key for key in env.step(env.action_space.sample())[4])
    with pytest.raises(InputError, match="shield must be"):
        IRSEnv(shield="no")


def test_the_commands_take_it_and_the_board_marks_it(cli):
    assert "8 of 8 feasible" in cli("act --scenario tiny --agent random --shield --out d.npz").out
    cli("train --scenario tiny --algo td3 --shield --steps 64 --oracle-draws 0 --validation-draws 8 --quiet --out run")
    for flags in ("--agent random --shield --out results/a.npz", "--agent run --out results/b.npz"):
        scored = cli(f"score --suite tiny-v1 --json {flags}").json()
        assert scored["shield"] and scored["feasible_share"] == 1
    cli("score --suite tiny-v1 --agent random --out results/c.npz")
    assert cli("leaderboard results").out.count("shield") == 2
