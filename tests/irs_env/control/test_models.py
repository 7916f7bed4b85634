from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import VecFrameStack, VecMonitor, VecNormalize
from systems import same

from irs_env import InputError, draw_channels, evaluate, run_agent
from irs_env.sb3 import IRSVecEnv
from oracle import score


def ppo(env):
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(32)
    model.policy.action_net.weight.data *= 100  # Actions then depend strongly on what is seen.
    return model


def single(**settings):
    return gymnasium.make("irs_env:IRSTiny-v0", **settings)


MODELS = {
    "forms": lambda: ppo(IRSVecEnv(1, "tiny", action_form="discrete", observation_form="raw")),
    "normalised": lambda: ppo(VecMonitor(VecNormalize(IRSVecEnv(1, "tiny")))),
    "wrapped": lambda: ppo(wrappers.RescaleAction(wrappers.NormalizeObservation(single()), *np.float32([-2, 3]))),
    "off-policy": lambda: SAC("MlpPolicy", single(), buffer_size=10, seed=0).learn(4),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_earns_what_it_does_in_its_own_environment(name):
    model, channels = MODELS[name](), draw_channels("tiny", 4)
    rates = evaluate("tiny", channels, run_agent("tiny", channels, model)[0]).sum_rate
    env = model.get_env()
    if name == "normalised":
        model.get_vec_normalize_env().training = False
    if name == "wrapped":
        env.env_method("set_wrapper_attr", "update_running_mean", False)
    for i, rate in enumerate(rates):
        env.set_options({"channels": channels[i]})
        info = env.step(model.predict(env.reset(), deterministic=True)[0])[3][0]
        assert 0 < rate == pytest.approx(info["sum_rate"], abs=1e-4)


def test_what_would_be_scored_wrongly_is_refused():
    MODELS["normalised"]().save("model.zip")
    cases = {
        "runs its code": "model.zip",
        "no environment": PPO.load("model.zip"),
        "learned under VecNormalize": PPO.load("model.zip", env=IRSVecEnv(1, "tiny")),
        "VecFrameStack changes the spaces": ppo(VecFrameStack(IRSVecEnv(1, "tiny"), 2)),
        "but this scenario's is": ppo(IRSVecEnv(1, "blocked")),
        "not one of irs_env's": PPO("MlpPolicy", "CartPole-v1"),
    }
    for message, entry in cases.items():
        with pytest.raises(InputError, match=message):
            score("tiny-v0", entry)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("kind", [VecNormalize, wrappers.NormalizeObservation])
def test_statistics_that_the_model_did_not_learn_with_are_refused(algorithm, kind):
    def fresh():
        return kind(IRSVecEnv(1, "tiny") if kind is VecNormalize else single())

    channels, trained = draw_channels("tiny", 2), fresh()
    model = ppo(trained) if algorithm is PPO else SAC("MlpPolicy", trained, buffer_size=10).learn(8)
    model.save("model.zip")
    env = fresh()
    loaded = algorithm.load("model.zip", env=env)
    for seen in (0, 1):
        with pytest.raises(InputError, match=f"has seen {seen} observations, too few"):
            run_agent("tiny", channels, loaded)
        env.reset()
    env.obs_rms = trained.obs_rms
    assert same(run_agent("tiny", channels, loaded)[0], run_agent("tiny", channels, model)[0])


def test_statistics_that_are_gained_or_may_be_wrong_are_named():
    channels, env = draw_channels("tiny"), VecNormalize(IRSVecEnv(1, "tiny"))
    with pytest.warns(UserWarning, match="has seen 0 observations"):  # Its weights may have been set since.
        run_agent("tiny", channels, PPO("MlpPolicy", env))
    model = ppo(IRSVecEnv(1, "tiny"))
    model.set_env(env)
    with pytest.raises(InputError, match="learned without VecNormalize"):
        run_agent("tiny", channels, model)


def test_a_users_own_wrapper_is_named():
    class Shaping(gymnasium.Wrapper):
        pass

    with pytest.warns(UserWarning, match="without its wrapper Shaping"):
        run_agent("tiny", draw_channels("tiny"), ppo(Shaping(single())))


def test_the_command_takes_a_function_that_returns_a_model(cli):
    model = MODELS["forms"]()
    model.save("model.zip")
    Path("mine.py").write_text(
        "from stable_baselines3 import PPO\n"
        "from irs_env.sb3 import IRSVecEnv\n"
        "def load(scenario):\n"
        "    return PPO.load('model.zip', env=IRSVecEnv(1, scenario, action_form='discrete', observation_form='raw'))"
    )
    assert cli("score --suite tiny-v0 --json --agent mine.py:load").json()["score"] == score("tiny-v0", model).score
