"""`IRSVecEnv` against Stable-Baselines3's own batch of monitored environments, method by method."""

import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.logger import configure
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from irs_env import Channels, InputError, IRSEnv, draw_channels
from irs_env.sb3 import IRSVecEnv

CHANNELS = draw_channels("tiny", 3)


def both(**settings):
    """Each will start on `CHANNELS`."""
    pair = IRSVecEnv(3, "tiny", **settings), DummyVecEnv([lambda: Monitor(IRSEnv("tiny", **settings))] * 3)
    for env in pair:
        env.set_options([{"channels": instance} for instance in CHANNELS])
    return pair


def plain(value):
    if isinstance(value, Channels):
        return value.arrays()
    return [plain(part) for part in value] if isinstance(value, list) else value


CALLS = {
    "one channel": lambda env: env.get_attr("channels", 2),
    "some channels": lambda env: env.get_attr("channels", [-1, 0]),
    "spaces": lambda env: env.get_attr("action_space", 0) + env.get_attr("observation_space"),
    "has": lambda env: [env.has_attr("shield"), env.has_attr("action_masks")],
    "get beneath": lambda env: env.env_method("get_wrapper_attr", "channels", indices=[1]),
    "has beneath": lambda env: env.env_method("has_wrapper_attr", name="blocks", indices=1),
    "set beneath": lambda env: (
        env.env_method("set_wrapper_attr", "energy_penalty", 7),
        env.get_attr("energy_penalty"),
    )[1],
    "render": lambda env: env.env_method("render", indices=0),
    "reset": lambda env: [(row.shape, info) for row, info in env.env_method("reset")],
    "wrapped": lambda env: [env.env_is_wrapped(kind, [0, 2]) for kind in (Monitor, gymnasium.ActionWrapper)],
    "seed": lambda env: env.seed(5),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_what_it_does_on_separate_environments(name):
    ours, theirs = both()
    np.testing.assert_equal(ours.reset(), theirs.reset())
    np.testing.assert_equal(plain(CALLS[name](ours)), plain(CALLS[name](theirs)))


def test_steps_give_what_they_do_on_separate_environments():
    pair = both(blocks=2)
    actions = pair[0].env.action_space.sample()
    for env in pair:
        env.reset()
    for _ in range(2):
        ours, theirs = (env.step(actions) for env in pair)
        for mine, other in zip(ours[1:3], theirs[1:3], strict=True):
            assert mine.dtype == other.dtype and mine == pytest.approx(other)
        for mine, other in zip(ours[3], theirs[3], strict=True):
            assert mine.keys() == other.keys()
            for key in mine.keys() - {"episode"}:
                assert mine[key] == pytest.approx(other[key]), key
    assert mine["episode"] | {"t": 0} == pytest.approx(other["episode"] | {"t": 0}, abs=1e-5)


def test_what_one_batch_cannot_do_is_refused():
    for env in both():
        with pytest.raises(IndexError):
            env.get_attr("shield", 3)
        with pytest.raises(IndexError):
            env.set_attr("energy_penalty", 1, [0, 1, 3])
    env = both()[0]
    for call in (("set_wrapper_attr", "energy_penalty", 7), ("reset",)):
        with pytest.raises(InputError, match="only some indices"):
            env.env_method(*call, indices=[0, -3, 1])
    with pytest.raises(InputError, match="step together"):
        env.env_method("step", env.action_space.sample())


@pytest.mark.filterwarnings("error")
def test_evaluation_under_normalisation_reports_raw_rewards():
    ours, theirs = (VecNormalize(env) for env in both())
    model = PPO("MlpPolicy", ours, seed=0)
    raw = evaluate_policy(model, theirs, 3)[0]
    callback = EvalCallback(ours, n_eval_episodes=3, eval_freq=1, verbose=0)
    model.set_logger(configure("log", []))
    callback.init_callback(model)
    callback.on_step()
    assert callback.last_mean_reward == pytest.approx(raw, abs=1e-5) and abs(raw) > 1
