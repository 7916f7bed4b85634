import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from irs_env import InputError, IRSEnv, IRSVectorEnv, draw_channels, observe
from irs_env.sb3 import IRSVecEnv


@pytest.mark.parametrize("form", ["box", "hybrid", "discrete", "beams"])
def test_a_batch_matches_single_steps(form):
    batch, single = (gymnasium.make_vec("irs_env:IRSTiny-v0", 5, action_form=form), IRSEnv("tiny", action_form=form))
    assert isinstance(batch, IRSVectorEnv)
    observations, channels = batch.reset(seed=0)[0], batch.channels
    batch.action_space.seed(0)
    actions = batch.action_space.sample()
    following, rewards, ended, _, info = batch.step(actions)
    for i, action in enumerate(gymnasium.vector.utils.iterate(batch.action_space, actions)):
        assert np.array_equal(single.reset(options={"channels": channels[i]})[0], observations[i])
        assert single.step(action)[1] == pytest.approx(rewards[i], abs=1e-9)
    assert ended.all() and following in batch.observation_space
    assert np.array_equal(info["final_obs"], observations) and not np.array_equal(following, observations)


def test_adjacent_seeds_share_no_draws_and_repeats_share_all():
    env = IRSVectorEnv(8, "tiny", repeats=2)
    first, second = (env.reset(seed=seed)[0] for seed in (0, 1))
    assert np.array_equal(first[::2], first[1::2])
    assert len(np.unique(np.r_[first, second], axis=0)) == 8


def test_gymnasiums_vector_wrappers_count_episodes():
    """In the default mode, or else in the one that the environment's warning names."""
    with warnings.catch_warnings(record=True, action="always") as said:
        batch = IRSVectorEnv(3, "tiny", blocks=2)
    if warned := any("NextStep" in str(warning.message) for warning in said):
        batch = IRSVectorEnv(3, "tiny", blocks=2, autoreset_mode="NextStep")
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(batch)
    env.reset(seed=0)
    steps = [env.step(env.action_space.sample()) for _ in range(4 + warned)]
    np.testing.assert_allclose(steps[-1][4]["episode"]["r"], steps[-2][1] + steps[-1][1])


@pytest.mark.parametrize(("version", "warns"), [("1.2.2", True), ("1.3.0", True), ("1.4.0", False), ("1.10.0", False)])
def test_an_unstated_autoreset_mode_warns_where_gymnasium_would_miscount(version, warns, monkeypatch):
    monkeypatch.setattr(gymnasium, "__version__", version)
    with warnings.catch_warnings(record=True, action="always") as said:
        IRSVectorEnv(1, "tiny"), IRSVectorEnv(1, "tiny", autoreset_mode="SameStep"), IRSVecEnv(1, "tiny")
    assert ["NextStep" in str(warning.message) for warning in said] == [True] * warns


def test_the_adapter_reports_each_env():
    adapter, batch = IRSVecEnv(3, "tiny"), IRSVectorEnv(3, "tiny")
    adapter.seed(4)
    observations = adapter.reset()
    assert np.array_equal(observations, batch.reset(seed=4)[0])
    actions = batch.action_space.sample()
    (_, rewards, dones, infos), expected = adapter.step(actions), batch.step(actions)
    np.testing.assert_allclose(rewards, expected[1], rtol=1e-6)
    assert dones.all() and [info["cost"] for info in infos] == expected[4]["cost"].tolist()
    assert np.array_equal(infos[2]["terminal_observation"], observations[2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["box", "discrete"])
def test_passes_stable_baselines_checker(form):
    assert check_env(gymnasium.make("irs_env:IRSBlocked-v0", action_form=form)) is None


@pytest.mark.parametrize(
    ("algorithm", "form", "settings"),
    [
        (PPO, "box", {"n_steps": 64}),
        (PPO, "discrete", {"n_steps": 64}),
        (A2C, "box", {}),
        (SAC, "box", {"buffer_size": 200}),
        (TD3, "box", {"buffer_size": 200}),
    ],
)
def test_stock_algorithms_run_unchanged(algorithm, form, settings):
    model = algorithm("MlpPolicy", gymnasium.make("irs_env:IRSTiny-v0", action_form=form), seed=0, **settings)
    before = model.policy.parameters_to_vector()
    after = model.learn(110).policy.parameters_to_vector()
    assert np.isfinite(after).all() and not np.array_equal(before, after)


def test_next_step_autoreset_plays_the_same_episodes_with_a_dummy_step_between():
    same, later = (IRSVectorEnv(3, "tiny", blocks=2, autoreset_mode=mode) for mode in ("SameStep", "NextStep"))
    assert same.metadata["autoreset_mode"] is IRSVectorEnv.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    same.reset(seed=0), later.reset(seed=0)
    actions = same.action_space.sample()
    for _ in range(2):
        np.testing.assert_equal(later.step(actions), same.step(actions))
        last, expected = later.step(actions), same.step(actions)
        np.testing.assert_equal(last[:4], (expected[4]["final_obs"], *expected[1:4]))
        np.testing.assert_equal(later.step(actions), (expected[0], [0] * 3, [False] * 3, [False] * 3, {}))


def test_without_autoreset_the_caller_resets():
    env = IRSVectorEnv(3, "tiny", autoreset_mode=AutoresetMode.DISABLED)
    first, actions = env.reset(seed=0)[0], env.action_space.sample()
    ended = env.step(actions)[2]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(actions)
    assert not np.array_equal(env.reset(options={"reset_mask": ended})[0], first)
    assert env.step(actions)[2].all()


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.NormalizeObservation,
        wrappers.FlattenObservation,
        lambda env: wrappers.DtypeObservation(env, np.float64),
        lambda env: wrappers.TransformObservation(env, lambda observations: observations / 2),
        lambda env: wrappers.RescaleObservation(env, np.float32(-1), np.float32(1)),
        wrappers.NormalizeReward,
        wrappers.ClipAction,
        wrappers.DictInfoToList,
    ],
)
def test_gymnasiums_vector_wrappers_work(wrap):
    env = wrap(gymnasium.make_vec("irs_env:IRSTiny-v0", 3, autoreset_mode="NextStep"))
    env.reset(seed=0)
    steps = [env.step(np.zeros((3, 23), np.float32)) for _ in range(4)]
    assert all(step[0] in env.observation_space for step in steps)
    assert [step[1].all() for step in steps] == [step[2].all() for step in steps] == [True, False, True, False]


def test_separate_environments_waste_no_step_with_the_manuals_setting():
    env = gymnasium.make_vec("irs_env:IRSTiny-v0", 2, "sync", vector_kwargs={"autoreset_mode": "SameStep"})
    env.reset(seed=[3, 9])
    assert all(env.step(np.zeros((2, 23), np.float32))[1].all() for _ in range(3))


def test_seeds_and_masks_that_a_batch_cannot_honour_say_what_to_use():
    env = IRSVectorEnv(3, "tiny")
    assert np.array_equal(env.reset(seed=[4, 5, 6])[0], env.reset(seed=4)[0])
    for call in ({"seed": [4, 4, 4]}, {"options": {"reset_mask": np.array([True, False, True])}}):
        with pytest.raises(InputError, match="vectorization_mode='sync'"):
            env.reset(**call)


def test_an_unknown_setting_is_also_the_type_error_that_libraries_look_for():
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
            make("irs_env:IRSTiny-v0", frameskip=1)
        assert isinstance(raised.value, InputError)


@pytest.mark.parametrize("weight", ["leakage_penalty", "energy_penalty", "violation_penalty"])
def test_a_weight_that_is_set_takes_effect(weight):
    violating = np.r_[np.ones(18), 1, 1, -1, -1, -1]
    single, adapter = gymnasium.make("irs_env:IRSTiny-v0"), IRSVecEnv(1, "tiny")
    single.set_wrapper_attr(weight, 100)
    adapter.set_attr(weight, 100)
    with pytest.raises(InputError, match="at least 0"):
        adapter.set_attr(weight, -1)
    assert adapter.get_attr(weight) == [100]
    made, default = IRSEnv("tiny", **{weight: 100}), IRSEnv("tiny")
    for env in (single, made, default):
        env.reset(seed=0)
    adapter.seed(0), adapter.reset()
    reward = made.step(violating)[1]
    assert single.step(violating)[1] == reward < default.step(violating)[1]
    assert adapter.step(violating[None])[1][0] == pytest.approx(reward)


@pytest.mark.parametrize("name", ["blocks", "action_form", "scenario", "channels", "repeats", "autoreset_mode"])
def test_no_other_setting_can_be_set(name):
    adapter = IRSVecEnv(2, "tiny")
    with pytest.raises(InputError, match="only leakage_penalty"):
        adapter.set_attr(name, 2)
    with pytest.raises(InputError, match="only leakage_penalty"):
        setattr(adapter.env, name, 2)


def test_the_adapter_takes_options_for_all_or_for_each():
    adapter, channels = IRSVecEnv(3, "tiny"), draw_channels("tiny", 3)
    for options in ({"channels": channels}, [{"channels": channels[i]} for i in range(3)]):
        adapter.set_options(options)
        assert np.array_equal(adapter.reset(), observe("tiny", channels))
    adapter.set_options([{}, {"channels": channels[1]}, {}])
    with pytest.raises(InputError, match="every environment"):
        adapter.reset()


def test_the_adapter_reports_episodes_as_a_monitor_does():
    plain, monitored = IRSVecEnv(3, "tiny", blocks=2), VecNormalize(VecMonitor(IRSVecEnv(3, "tiny", blocks=2)))
    actions = plain.env.action_space.sample()
    for env in (plain, monitored):
        env.seed(0), env.reset(), env.step(actions), env.reset()
    for step in range(4):
        for ours, theirs in zip(plain.step(actions)[3], monitored.step(actions)[3], strict=True):
            assert type(ours) is dict and ours.keys() == theirs.keys() and ("episode" in ours) == step % 2
            if step % 2:
                assert ours["episode"] | {"t": 0} == pytest.approx(theirs["episode"] | {"t": 0}, abs=1e-4)


def test_ppo_logs_an_episode_reward():
    model = PPO("MlpPolicy", IRSVecEnv(8, "tiny"), n_steps=1, batch_size=8, n_epochs=1)
    model.set_logger(configure("log", ["csv"]))
    model.learn(8)
    assert "rollout/ep_rew_mean" in Path("log/progress.csv").read_text()
