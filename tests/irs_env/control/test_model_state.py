"""A model and its wrappers keep their state through an episode, and lose it between episodes."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from irs_env import Channels, InputError, IRSEnv, draw_channels, load_scenario, run_agent

BLOCKS = 5
SCENARIO = load_scenario("tiny", battery_capacity_j=1e-4, demand_on_blocks=3, demand_off_blocks=2)


def single():
    return gymnasium.make("irs_env:IRSTiny-v0", scenario=SCENARIO, blocks=BLOCKS, max_episode_steps=BLOCKS)


def ppo(env, kind=PPO):
    model = kind("MlpPolicy", env, seed=0)
    model.policy.action_net.weight.data *= 100  # Actions then depend strongly on what is seen.
    return model


class Recurrent(PPO):
    """Has the protocol of sb3-contrib's RecurrentPPO."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        state = observation if state is None or episode_start[0] else (state + observation) / 2
        return super().predict(state, deterministic=deterministic)[0], state


class Smoothed(gymnasium.ActionWrapper):
    def reset(self, **arguments):
        self.held = 0
        return super().reset(**arguments)

    def action(self, action):
        self.held = (self.held + action) / 2
        return self.held


class LastAction(gymnasium.ObservationWrapper):
    def reset(self, **arguments):
        self.last = 0
        return super().reset(**arguments)

    def step(self, action):
        self.last = action.mean() * self.unwrapped.scenario.users
        return super().step(action)

    def observation(self, observation):
        return observation + self.last


STATEFUL = {
    "recurrent": lambda: ppo(single(), Recurrent),
    "time": lambda: ppo(wrappers.TimeAwareObservation(single())),
    "time in a dict": lambda: PPO("MultiInputPolicy", wrappers.TimeAwareObservation(single(), flatten=False), seed=0),
    "delay": lambda: ppo(wrappers.DelayObservation(single(), 2)),
    "own": lambda: ppo(LastAction(Smoothed(Monitor(LastAction(single()), "log")))),
}


def played(model, episodes):
    """The channels, the demand and the beams of the model's episodes in its own environment."""
    env = model.get_env().envs[0]
    channels, demand, beams = [], [], []
    for seed in range(episodes):
        observation, state = env.reset(seed=seed)[0], None
        for block in range(BLOCKS):
            channels.append(env.unwrapped.channels)
            action, state = model.predict(observation, state, np.array([block == 0]), deterministic=True)
            observation, *_, info = env.step(action)
            demand.append(info["demand"])
            beams.append(env.unwrapped.design.w[0])
    return Channels.concatenate(channels), np.reshape(demand, (episodes, BLOCKS, -1)), np.array(beams)


@pytest.mark.parametrize("name", STATEFUL)
def test_a_model_with_state_designs_as_in_its_own_environment(name):
    model = STATEFUL[name]()
    channels, demand, beams = played(model, 3)
    np.testing.assert_allclose(run_agent(SCENARIO, channels, model, demand=demand)[0].w, beams, atol=1e-4)


def test_a_wrapper_that_never_forgets_learns_nothing_from_the_instances():
    class Centred(gymnasium.ObservationWrapper):
        def observation(self, observation):
            self.seen.append(observation)
            return observation - np.mean(self.seen, axis=0)

    env = Centred(IRSEnv("tiny"))
    env.seen = [0 * env.observation_space.low]
    model, channels = ppo(env), draw_channels("tiny", 3)
    before = copy.deepcopy(env.seen)
    assert np.array_equal(run_agent("tiny", channels, model)[0].w[2], run_agent("tiny", channels[2], model)[0].w[0])
    assert np.array_equal(env.seen, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda env, action: (step := env.step(action))[0] + step[1], "read the reward"),
        (lambda env, action: (step := env.step(action))[0] + step[4].get("sum_rate", 0), r"read info\['sum_rate'\]"),
        (lambda env, action: env.step(action)[0] + env.unwrapped.situation.battery_j, "environment's situation"),
        (lambda env, action: env.step(-action)[0], r"change actions in step\(\)"),
    ],
)
def test_a_wrapper_that_needs_more_than_an_agent_sees_is_refused(change, message):
    class Curious(gymnasium.ObservationWrapper):
        def observation(self, observation):
            return observation

        def step(self, action):
            return change(self.env, action), 0, False, False, {}

    with pytest.raises(InputError, match=f"Curious.*{message}"):
        run_agent(SCENARIO, draw_channels("tiny", 2), ppo(Curious(single())), demand=np.ones((1, 2, 2)))


class History(gymnasium.Wrapper):
    """Writes its space into the environment that it wraps, as rl_zoo3's HistoryWrapper does."""

    def __init__(self, env):
        env.observation_space = gymnasium.spaces.Box(-1, 1, (200,))
        super().__init__(env)


@pytest.mark.parametrize("inner", [Monitor, wrappers.NormalizeObservation, lambda env: env])
def test_the_refusal_names_the_wrapper_that_changed_the_space(inner):
    with (
        pytest.raises(InputError, match="wrapper History changes the spaces"),
        warnings.catch_warnings(action="ignore"),
    ):
        run_agent("tiny", draw_channels("tiny"), ppo(DummyVecEnv([lambda: History(inner(IRSEnv("tiny")))])))


def test_wrappers_in_other_processes_are_named():
    def make():
        class Shaping(gymnasium.Wrapper):
            pass

        return Monitor(Shaping(gymnasium.make("irs_env:IRSTiny-v0")))

    env = SubprocVecEnv([make], start_method="fork")  # The child only answers questions, and starts at once.
    try:
        with pytest.warns(UserWarning, match="without its wrapper Shaping;"):
            run_agent("tiny", draw_channels("tiny"), ppo(env))
    finally:
        env.close()


def test_other_unchecked_changes_are_named():
    class Halved(IRSEnv):
        def step(self, action):
            return super().step(action / 2)

    namesake = type("Monitor", (gymnasium.Wrapper,), {"__module__": "mine"})
    cases = {
        "without its wrapper Halved": [lambda: Halved("tiny")],
        "without its wrapper Monitor": [lambda: namesake(IRSEnv("tiny"))],
        "another has .'Smoothed'": [lambda: IRSEnv("tiny"), lambda: Smoothed(IRSEnv("tiny"))],
    }
    for message, makers in cases.items():
        with pytest.warns(UserWarning, match=message):
            run_agent("tiny", draw_channels("tiny"), ppo(DummyVecEnv(makers)))
