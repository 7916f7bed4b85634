"""`weigh_pulls`, against the channels themselves, and its three shapes against each other."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO
from stable_baselines3.common import env_checker
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import irs_env
from irs_env import InputError, IRSEnv, IRSVectorEnv, draw_channels, load_scenario, run_agent, weigh_pulls
from irs_env.sb3 import IRSVecEnv

SMALL = load_scenario("shadowed", elements=24, users=2, eavesdroppers=2, antennas=5)
STEPS = 5
TASK = {"action_form": "joint", "observation_form": "feedback", "blocks": STEPS, "correlation": 1}


def actions_for(env, *shape):
    space = getattr(env, "single_action_space", env.action_space)
    return np.random.default_rng(0).uniform(-0.5, 0.5, (*shape, *space.shape)).astype(np.float32)


def test_both_checkers_pass_and_the_spec_makes_it_again():
    env = weigh_pulls(gymnasium.make("irs_env:IRSShadowed-v0", scenario=SMALL, **TASK))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*different from the unwrapped version")
        check_env(env, skip_render_check=True)
        env_checker.check_env(env)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_array_equal(again.reset(seed=1)[0], env.reset(seed=1)[0])
    assert (env.observation_space.shape, env.action_space.shape) == ((8 * 4 + 20,), (4 + 16,))


@pytest.mark.parametrize("mode", ["SameStep", "NextStep", "Disabled"])
def test_a_batch_plays_as_single_environments_do_across_a_restart(mode):
    batch, single = weigh_pulls(IRSVectorEnv(3, SMALL, autoreset_mode=mode, **TASK)), weigh_pulls(IRSEnv(SMALL, **TASK))
    actions = actions_for(batch, STEPS, 3)
    first = batch.reset(seed=0)[0]
    for _ in range(2):
        np.testing.assert_allclose(
            single.reset(options={"channels": batch.get_attr("channels")[1]})[0], first[1], atol=1e-3
        )
        for action in actions:
            seen, rewards, ended, _, info = batch.step(action)
            alone, reward, *_ = single.step(action[1])
            assert seen in batch.observation_space
            np.testing.assert_allclose(info.get("final_obs", seen)[1], alone, atol=1e-3)
            assert rewards[1] == pytest.approx(reward, abs=1e-6)
        assert ended.all()
        if mode == "Disabled":
            with pytest.raises(ResetNeeded):
                batch.step(action)
        first = seen if mode == "SameStep" else batch.step(action)[0] if mode == "NextStep" else batch.reset()[0]


def test_the_adapter_plays_as_the_batch_does():
    bare = IRSVecEnv(3, SMALL, **TASK)
    adapter, batch = weigh_pulls(bare), weigh_pulls(IRSVectorEnv(3, SMALL, autoreset_mode="SameStep", **TASK))
    adapter.seed(4)
    np.testing.assert_array_equal(adapter.reset(), batch.reset(seed=4)[0])
    for action in actions_for(batch, STEPS, 3):
        seen, _, _, infos = adapter.step(action)
        same, _, _, _, info = batch.step(action)
        np.testing.assert_array_equal(seen, same)
    np.testing.assert_array_equal(infos[2]["terminal_observation"], info["final_obs"][2])
    assert infos[2]["episode"]["r"] == pytest.approx(info["sum_rate"][2])
    assert adapter.get_attr("action_space", 0) == adapter.env_method("get_wrapper_attr", "action_space", indices=0)
    assert adapter.get_attr("action_space", 0) == [batch.single_action_space] != [bare.action_space]
    adapter.set_attr("violation_penalty", 7)
    assert adapter.get_attr("violation_penalty", 0) == [7]


def test_the_last_step_plays_the_best_design_again():
    env = weigh_pulls(IRSVectorEnv(16, SMALL, **TASK))
    env.reset(seed=0)
    infos = [env.step(2 * action)[4] for action in actions_for(env, STEPS, 16)]
    earned = np.array([info["sum_rate"] * info["feasible"] for info in infos])
    assert (earned[-2] < earned[:-1].max(axis=0) - 0.01).any()
    np.testing.assert_allclose(earned[-1], earned[:-1].max(axis=0), rtol=1e-5)


@pytest.mark.parametrize("rank", range(4))
def test_weighing_a_length_turns_the_surface_to_that_side_and_most_to_the_stressed_rank(rank):
    scenario = SMALL.replace(user_blockage_db=0, eavesdropper_blockage_db=0, elements=200, phase_bits=3)
    channels = draw_channels(scenario, 8, stream="validation")
    env = weigh_pulls(IRSVectorEnv(8, scenario, **TASK | {"blocks": 2}))
    env.reset(options={"channels": channels})
    action = np.zeros(env.action_space.shape)
    action[:, :8] = -0.25
    action[:, 4 * (rank // 2)] = 1
    action[:, 8:12] = np.where(np.arange(4) == rank, 1, -1)
    env.step(action)

    clear = irs_env.unpack(scenario, irs_env.observe(scenario, channels, "feedback"), "feedback")[1][:, :64]
    clear = clear.reshape(8, 4, 16)
    ranked = np.c_[clear[:, :2, 2].argsort(axis=1), 2 + clear[:, 2:, 1].argsort(axis=1)]
    direct, via = np.hstack([channels.h_d, channels.h_ed]), np.hstack([channels.h_r, channels.h_re])
    terms = np.einsum("irn,in,inm,irm->irn", via.conj(), env.unwrapped.design.theta, channels.G, direct)
    in_phase = terms.real.sum(axis=2) / np.abs(terms).sum(axis=2)  # with the direct path
    means = np.take_along_axis(in_phase, ranked, axis=1).mean(axis=0)
    assert means[rank] > 0.8 and np.delete(means, rank).max() < 0.5


def test_the_order_of_the_receivers_changes_nothing():
    channels = draw_channels(SMALL, 4, stream="validation")
    arrays = {name: array if name == "G" else array[:, ::-1] for name, array in channels.arrays().items()}
    env, rates = weigh_pulls(IRSVectorEnv(4, SMALL, **TASK)), []
    for given in (channels, irs_env.Channels(**arrays)):
        env.reset(options={"channels": given})
        rates.append([env.step(action)[4]["rates"] for action in actions_for(env, 3, 4)][-1])
    assert rates[0].sum(axis=1).min() > 0
    np.testing.assert_allclose(rates[0], rates[1][:, ::-1], atol=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"eavesdroppers": 0},
        {"users": 1, "phase_bits": 1},
        {"elements": 0},
        {"phase_bits": "continuous", "self_powered": False},
        {"element_min_amplitude": 0.2, "csi_error_model": "gaussian"},
        {"element_coefficients": [[0.3, 0], [0.25, 92], [0.4, 200]]},
    ],
    ids=str,
)
def test_the_share_runs_from_no_element_to_all_in_any_scenario(keys):
    scenario = SMALL.replace(**keys)
    env = weigh_pulls(IRSEnv(scenario, **TASK))
    env.reset(seed=0)
    for entry, share in ((1, 0), (-1, 0), (0, 0.5), (1, 1)):  # The first step tries the surface off.
        action = np.zeros(env.action_space.shape)
        action[-8] = entry
        seen, reward, _, _, info = env.step(action)
        assert seen in env.observation_space and np.isfinite(reward)
        assert info["reflecting"] == share * scenario.elements


@pytest.mark.filterwarnings("ignore:the greatest of user_weights")
def test_the_scale_of_the_users_weights_changes_no_observation():
    seen = []
    for weights in ([1, 0.5], [40, 20]):
        env = weigh_pulls(IRSEnv(SMALL.replace(user_weights=weights), **TASK))
        env.reset(seed=0)
        seen.append([env.step(action)[0] for action in actions_for(env, 3)])
    np.testing.assert_allclose(*seen, atol=1e-3)


def test_it_starts_without_any_direct_link():
    channels = draw_channels(SMALL, 4, stream="validation")
    blind = irs_env.Channels(**channels.arrays() | {"h_d": 0 * channels.h_d, "h_ed": 0 * channels.h_ed})
    env = weigh_pulls(IRSVectorEnv(4, SMALL, shield=True, **TASK))
    env.reset(options={"channels": blind})
    assert (sum(env.step(0 * action)[1] for action in actions_for(env, STEPS, 4)) > 1).all()


def test_it_follows_a_scenario_function_and_tracks_fading_channels():
    def drawn(generator):
        return SMALL.replace(phase_bits=int(generator.integers(1, 4)))

    env, levels = weigh_pulls(IRSEnv(drawn, **TASK | {"correlation": 0.9})), set()
    for seed in range(4):
        env.reset(seed=seed)
        surfaces = [(env.step(action), env.unwrapped.design.theta)[1] for action in actions_for(env, STEPS)]
        assert not any(np.array_equal(surfaces[-1], earlier) for earlier in surfaces[:-1])
        levels.add(env.unwrapped.scenario.phase_levels)
        assert len(np.unique(np.round(surfaces, 6))) > env.unwrapped.scenario.phase_levels / 2 + 1
    assert len(levels) > 1


@pytest.mark.parametrize("bad", [np.zeros(3), np.full(20, np.nan), "up"], ids=["short", "nan", "text"])
def test_a_refused_action_changes_nothing(bad):
    env = weigh_pulls(IRSEnv(SMALL, **TASK))
    with pytest.raises(ResetNeeded):
        env.step(np.zeros(20))
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match="the action"):
        env.step(bad)
    np.testing.assert_array_equal(env.step(np.zeros(20))[0], twin.step(np.zeros(20))[0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: IRSEnv("tiny"), 'action_form="joint" and observation_form="feedback" and several steps'),
        (lambda: IRSEnv("battery"), "sequential"),
        (lambda: IRSEnv(SMALL, action_form="pulls"), "a wrapper's"),
        (lambda: "shadowed", "gymnasium.make"),
        (lambda: gymnasium.make("CartPole-v1"), "takes an IRSEnv"),
        (lambda: VecNormalize(IRSVecEnv(1, SMALL, **TASK)), "call weigh_pulls first"),
        (lambda: gymnasium.wrappers.NormalizeObservation(IRSEnv(SMALL, **TASK)), "call weigh_pulls first"),
        (lambda: weigh_pulls(IRSEnv(SMALL, **TASK)), "already has other"),
        (lambda: weigh_pulls(IRSVecEnv(1, SMALL, **TASK)), "already"),
    ],
)
def test_what_cannot_be_wrapped_is_refused_with_the_cure(make, message):
    with pytest.raises(InputError, match=message):
        weigh_pulls(make())


def test_forgetting_the_correlation_warns():
    with pytest.warns(UserWarning, match="correlation=1"):
        weigh_pulls(IRSEnv(SMALL, observation_form="feedback", blocks=4))


def single(*wrappers):
    def wrapped(env):
        for wrapper in (weigh_pulls, *wrappers):
            env = wrapper(env)
        return env

    return make_vec_env("irs_env:IRSShadowed-v0", env_kwargs={"scenario": SMALL, **TASK}, wrapper_class=wrapped)


@pytest.mark.parametrize(
    "make",
    [
        lambda: weigh_pulls(IRSVecEnv(1, SMALL, shield=True, **TASK)),
        lambda: VecNormalize(weigh_pulls(IRSVecEnv(1, SMALL, **TASK))),
        single,
        lambda: single(
            lambda env: gymnasium.wrappers.DelayObservation(env, 1),
            lambda env: gymnasium.wrappers.RescaleAction(env, 0, 1),
        ),
    ],
    ids=["shielded", "normalised", "single", "wrapped"],
)
def test_a_model_is_scored_on_the_designs_that_it_makes_in_its_environment(make):
    env = make()
    model = PPO("MlpPolicy", env, n_steps=2 * STEPS, batch_size=STEPS, n_epochs=1, learning_rate=0.03, seed=0).learn(1)
    env.training = False
    channels = draw_channels(SMALL, 2, stream="validation")
    with warnings.catch_warnings(action="error"):
        earned = irs_env.evaluate(SMALL, channels, run_agent(SMALL, channels, model)[0]).earned
    env.set_options({"channels": channels[1]})
    seen = env.reset()
    for _ in range(STEPS):
        seen, _, _, (info,) = env.step(model.predict(seen, deterministic=True)[0])
    assert earned[1] == pytest.approx(info["sum_rate"]) and earned[1] > 0


def test_a_model_serves_any_number_of_elements_but_not_of_users():
    model = PPO("MlpPolicy", weigh_pulls(IRSVecEnv(1, SMALL, **TASK)))
    larger, fewer = SMALL.replace(elements=40), SMALL.replace(users=1)
    assert 16 <= np.count_nonzero(run_agent(larger, draw_channels(larger), model)[0].theta) <= 24
    with pytest.raises(InputError, match="observation_space"):
        run_agent(fewer, draw_channels(fewer), model)


def test_an_agent_of_the_form_pulls_earns_what_it_does_behind_the_wrapper():
    class Agent:
        action_form = "pulls"

        def act(self, observation):
            return np.sin(observation[:20]) / 3

    channels = draw_channels(SMALL, 2, stream="validation")
    earned = irs_env.evaluate(SMALL, channels, run_agent(SMALL, channels, Agent())[0]).earned
    env = weigh_pulls(IRSEnv(SMALL, **TASK | {"blocks": 64}))
    seen, total = env.reset(options={"channels": channels[1]})[0], 0
    for _ in range(64):
        seen, reward, *_ = env.step(Agent().act(seen))
        total += reward
    assert earned[1] == pytest.approx(total)
