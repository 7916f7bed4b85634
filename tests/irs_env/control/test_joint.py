import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO
from systems import PRESETS, ROOT, case, random_scenario, same

from agents import load_agent
from irs_env import (
    InputError,
    IRSEnv,
    IRSVectorEnv,
    decode,
    draw_channels,
    draw_deployments,
    encode,
    evaluate,
    load_designs,
    load_scenario,
    observe,
    run_agent,
)
from irs_env._beams import apply_joint, joint_level_count, limits_of
from irs_env._control import of_rows
from irs_env._control.actions import surface_action
from irs_env._exact import assess
from irs_env._system import effective, links_of

SHADOWED = load_scenario("shadowed")
USERS, COVER, DEPTH, USER_DEPTH, SHAPE, ENERGY = slice(0, 3), slice(3, 6), slice(6, 9), 9, 10, 11


@pytest.fixture(scope="module")
def solved():
    """Validation draws of `shadowed`, the surfaces that `fast` found for them, and its rates."""
    channels = draw_channels(SHADOWED, 16, seed=5, stream="validation")
    designs = load_designs(ROOT / "tests" / "cases" / "fast_shadowed.npz")
    outcome = evaluate(SHADOWED, channels, designs)
    assert outcome.feasible.all()
    return channels, designs.theta, outcome.sum_rate


def actions_for(scenario, theta, entries=slice(0), level=0.0):
    levels = np.zeros((len(theta), joint_level_count(scenario)))
    levels[:, entries] = level
    return np.c_[surface_action(theta), levels]


def made(channels, theta, *change, scenario=SHADOWED, shield=False):
    designs = decode(scenario, channels, actions_for(scenario, theta, *change), "joint", shield=shield)
    return designs, evaluate(scenario, channels, designs)


def powers(designs):
    return (abs(designs.w) ** 2).sum(2), np.linalg.eigvalsh(designs.Z)


def test_the_middle_levels_are_feasible_and_near_the_solvers_rate(solved):
    channels, theta, rates = solved
    outcome = made(channels, theta)[1]
    assert outcome.feasible.all() and outcome.sum_rate.sum() > 0.96 * rates.sum()
    assert (outcome.sum_rate > 0.85 * rates).all()


def test_the_rounds_earn_that(solved):
    channels, theta, rates = solved
    links, theta = links_of(SHADOWED, channels), theta.copy()
    levels, limits = np.zeros((16, 12)), limits_of(SHADOWED, 16, None)
    rows = apply_joint(links, theta, effective(links, theta, SHADOWED.noise_w), levels, limits, rounds=0).rows
    assert assess(SHADOWED, links, of_rows(SHADOWED, links, theta, rows)).earned.sum() < 0.92 * rates.sum()


@pytest.mark.parametrize(("preset", "least"), [("paper", 0.87), ("blocked", 0.98), ("multiuser", 0.96), ("tiny", 0.96)])
def test_the_middle_levels_are_good_on_the_other_presets(preset, least):
    channels, designs, known = case(f"best_known_{preset}")
    outcome = made(channels, designs.theta, scenario=load_scenario(preset))[1]
    assert outcome.feasible.all() and outcome.sum_rate.sum() > least * known["rates"].sum()


def test_each_level_does_what_it_says(solved):
    channels, theta, _ = solved
    free = SHADOWED.replace(self_powered=False)

    def at(entries, level):
        return made(channels, theta, entries, level, scenario=free)

    def heard(designs, direct, via):
        h = direct + np.einsum("irn,in,inm->irm", via, theta.conj(), channels.G.conj())
        return abs(h.conj() @ designs.w.mT) ** 2 / (abs(h) ** 2).sum(2, keepdims=True)

    beams, noise = powers(at(0, 0)[0])
    assert not powers(at(1, -1)[0])[0][:, 1].any()
    assert powers(at(1, 0.5)[0])[0][:, 1].sum() > 1.3 * beams[:, 1].sum()
    few, many = (np.count_nonzero(powers(at(USERS, level)[0])[0]) for level in (-0.9, 1))
    assert few < np.count_nonzero(beams) <= many
    assert powers(at(COVER, 1)[0])[1].sum() > 1.3 * noise.sum()
    shallow, deep = (heard(at(DEPTH, level)[0], channels.h_ed, channels.h_re).sum() for level in (-1, 1))
    assert deep < shallow / 2
    shallow, deep = (heard(at(USER_DEPTH, level)[0], channels.h_d, channels.h_r) * (1 - np.eye(3)) for level in (-1, 1))
    assert np.median(deep) < np.median(shallow) / 2
    even, gathered = (powers(at(SHAPE, level)[0])[1] for level in (-1, 1))
    assert (gathered[:, -1] / gathered.sum(1)).mean() > 1.3 * (even[:, -1] / even.sum(1)).mean()
    for designs, _ in (at(ENERGY, 1), at(USERS, -1)):
        assert not designs.w.any()
        np.testing.assert_allclose(powers(designs)[1][:, -1], SHADOWED.max_power_w)


def test_it_follows_the_users_weights_and_limits(solved):
    channels, theta, _ = solved
    scenario = SHADOWED.replace(user_weights=[1, 0, 1], max_leakage_bits=[0.2, 1, 3], self_powered=False)
    outcome = made(channels, theta, scenario=scenario)[1]
    assert outcome.feasible.all() and not outcome.rates[:, 1].any()
    assert outcome.leakage[:, 0].max() == pytest.approx(0.2, rel=0.02) and outcome.leakage[:, 2].max() > 0.5


SPECIAL = [
    {"elements": 0},
    {"eavesdroppers": 0},
    {"users": 1, "antennas": 1},
    {"csi_error": 0},
    {"max_leakage_bits": 0},
    {"max_power_dbm": -30},
    {"max_power_dbm": 70},
    {"self_powered": False},
]
SCENARIOS = [
    *(load_scenario("tiny", **changes) for changes in SPECIAL),
    *(random_scenario(seed) for seed in range(24)),
    *draw_deployments(12, stream="validation"),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", SCENARIOS, ids=range(len(SCENARIOS)))
def test_any_action_keeps_the_secret_and_the_shield_makes_it_feasible(scenario):
    settings = {"action_form": "joint", "autoreset_mode": "SameStep"}  # The default warns on an old Gymnasium.
    plain, shielded = (IRSVectorEnv(12, scenario, shield=shield, **settings) for shield in (False, True))
    plain.reset(seed=1), shielded.reset(seed=1), plain.action_space.seed(2)
    channels, actions = plain.channels, 1.2 * plain.action_space.sample()
    actions[:4, 3 * scenario.elements :] = 0
    before, after = plain.step(actions)[4], shielded.step(actions)[4]
    assert not before["secrecy_cost"].any() and (before["power_margin_w"] > -1e-9 * scenario.max_power_w).all()
    assert after["feasible"].all() and (after["sum_rate"] >= before["sum_rate"] * before["feasible"]).all()
    np.testing.assert_array_equal(after["unshielded_sum_rate"], before["sum_rate"])
    stored = evaluate(scenario, channels, decode(scenario, channels, actions, "joint", shield=True))
    assert stored.feasible.all()
    np.testing.assert_allclose(stored.sum_rate, after["sum_rate"], atol=1e-4)


@pytest.mark.parametrize("shield", [False, True])
@pytest.mark.parametrize("scenario", [SHADOWED, *draw_deployments(3, seed=1, stream="validation")], ids=range(4))
def test_an_instance_gets_the_same_design_alone_as_among_others(scenario, shield):
    channels, rng = draw_channels(scenario, 11), np.random.default_rng(0)
    actions = rng.uniform(-1.3, 1.1, (11, 3 * scenario.elements + joint_level_count(scenario)))
    actions[:, : 3 * scenario.elements : 3] += rng.uniform(-1, 1, (11, 1))
    together = decode(scenario, channels, actions, "joint", shield=shield)
    for i in range(11):
        assert same(decode(scenario, channels[i], actions[[i]], "joint", shield=shield), together[i])


def test_the_shield_leaves_good_surfaces_alone(solved):
    channels, theta, _ = solved
    assert same(made(channels, theta, shield=True)[0], made(channels, theta)[0])


def test_the_shield_repairs_the_beams_before_it_touches_an_element(solved):
    channels, theta, rates = solved
    actions = actions_for(SHADOWED, theta.repeat(16, axis=0))
    actions[:, -9:] = np.random.default_rng(0).choice([-1, 1], (256, 9))
    copies = channels[np.arange(256) // 16]
    plain, repaired = (decode(SHADOWED, copies, actions, "joint", shield=shield) for shield in (False, True))
    broken, after = ~evaluate(SHADOWED, copies, plain).feasible, evaluate(SHADOWED, copies, repaired)
    assert broken.sum() > 3 and (after.earned > 0.85 * rates.repeat(16))[broken].all()
    assert np.array_equal(repaired.theta[broken], plain.theta[broken])


def test_the_shield_switches_elements_that_no_beams_could_pay_for(solved):
    channels, theta, rates = solved
    greedy = np.where((theta == 0) & (np.cumsum(theta == 0, axis=1) <= 10), 1, theta)
    before, (designs, after) = made(channels, greedy)[1], made(channels, greedy, shield=True)
    assert before.earned.sum() < 0.4 * rates.sum() and after.feasible.all() and after.earned.sum() > 0.6 * rates.sum()
    assert np.isclose(designs.theta, greedy)[designs.theta != 0].all()


def test_it_is_the_default_only_where_eavesdroppers_are_blocked():
    env = gymnasium.make("irs_env:IRSShadowed-v0", render_mode="rgb_array")
    assert env.unwrapped.action_form == "joint" and env.action_space.shape == (3 * 64 + 12,)
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0), env.step(env.action_space.sample())
    assert env.render().std() > 0
    assert {IRSEnv(preset).action_form for preset in (*PRESETS, "battery")} == {"box"}
    assert IRSEnv("shadowed", action_form="box").action_space.shape == (3 * 64 + 8,)


def test_an_action_of_another_forms_size_is_named():
    class Unlabelled:
        def act(self, observation):
            return np.zeros(204)

    env = IRSEnv("shadowed")
    env.reset(seed=0)
    with pytest.raises(InputError, match="size of the form 'box', but the form here is 'joint'"):
        env.step(np.zeros(200))
    with pytest.raises(InputError, match=r"size of the form 'joint'.*action_form='joint'"):
        run_agent("shadowed", env.channels, Unlabelled())
    with pytest.raises(InputError, match=r'form "joint".*sequential'):
        decode("battery", draw_channels("blocked"), np.zeros((1, 159)), "joint")


def test_its_designs_replay_as_free_beams(solved):
    channels, theta, _ = solved
    designs, outcome = made(channels, theta)
    replayed = evaluate(SHADOWED, channels, decode(SHADOWED, channels, encode(SHADOWED, designs), "beams"))
    np.testing.assert_allclose(replayed.earned, outcome.earned, atol=1e-5)


def test_a_model_is_run_in_its_environments_form():
    model = PPO("MlpPolicy", gymnasium.make("irs_env:IRSShadowed-v0", shield=True), n_steps=64, seed=0, device="cpu")
    channels = draw_channels("shadowed", 1)
    actions = model.predict(observe("shadowed", channels)[0], deterministic=True)[0][None]
    assert same(run_agent("shadowed", channels, model)[0], decode("shadowed", channels, actions, "joint", shield=True))


def test_a_stock_algorithm_trains_in_it_by_default(cli):
    small = "--steps 64 --oracle-draws 0 --validation-draws 8 --checkpoints 1 --width 8 --quiet"
    cli(f"train --scenario shadowed --algo td3 --shield {small} --out run")
    assert load_agent("run", "shadowed").action_form == "joint"
    assert "8 of 8 feasible" in cli("act --scenario shadowed --agent run --out designs.npz").out
