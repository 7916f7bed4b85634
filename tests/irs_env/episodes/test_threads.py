"""An instance's result depends on nothing but the instance: not on the threads, its neighbours or the batch's size."""

import copy
import multiprocessing
import pickle
import threading

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from systems import PRESETS

from irs_env import Channels, InputError, IRSEnv, IRSVectorEnv, draw_channels, load_scenario
from irs_env._episodes import simulator


def rollout(env, steps=4):
    env.action_space.seed(0)
    return [env.step(env.action_space.sample()) for _ in range(steps)], env.channels.arrays(), env.np_random.random()


def started(*arguments, **settings):
    env = IRSVectorEnv(*arguments, **settings)
    env.reset(seed=1)
    return env


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "blocked"},
        {"scenario": "multiuser", "action_form": "discrete"},
        {"action_form": "beams", "observation_form": "raw"},
        {"action_form": "hybrid", "blocks": 3, "correlation": 0.7},
        {"repeats": 3},
        {"channels": draw_channels("tiny", 9, stream="validation")},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_the_thread_count_changes_no_bit(settings):
    one, *several = (rollout(started(45, threads=n, **{"scenario": "tiny"} | settings)) for n in (1, 2, 5, 64))
    assert all(data_equivalence(one, other, exact=True) for other in several)


def test_a_generator_that_cannot_skip_ahead_draws_in_one_thread():
    envs = [IRSVectorEnv(20, "tiny", threads=threads) for threads in (1, 2)]
    for env in envs:
        env.np_random = np.random.Generator(np.random.MT19937(0))
        env.reset()
    assert data_equivalence(*map(rollout, envs), exact=True)


@pytest.mark.parametrize("stage", ["rate_actions", "observe_links"])
def test_the_threads_work_at_the_same_time(monkeypatch, stage):
    env, work, meeting = started(24, "tiny", threads=3), getattr(simulator, stage), threading.Barrier(3, timeout=60)
    arrivals = []
    monkeypatch.setattr(
        simulator, stage, lambda *given, **named: arrivals.append(meeting.wait()) or work(*given, **named)
    )
    env.step(env.action_space.sample())
    assert sorted(arrivals) == [0, 1, 2]


@pytest.mark.parametrize("cascades", [False, True])
@pytest.mark.parametrize("preset", PRESETS)
def test_an_instance_fares_the_same_in_any_place_of_any_batch(preset, cascades):
    channels, rng = draw_channels(preset, 19, stream="validation"), np.random.default_rng(0)
    if cascades:
        G_cu, G_ce = (h.conj()[..., None] * channels.G[:, None] for h in (channels.h_r, channels.h_re))
        channels = Channels(G=channels.G, h_d=channels.h_d, h_ed=channels.h_ed, G_cu=G_cu, G_ce=G_ce)
    actions = rng.uniform(-1.2, 1, IRSVectorEnv(19, preset).action_space.shape)
    actions[0], actions[1] = -1, 1

    def played(order):
        env = IRSVectorEnv(len(order), preset)
        observation = env.reset(options={"channels": channels[order]})[0]
        _, reward, _, _, info = env.step(actions[order])
        return [observation, reward, info["rates"], info["energy_margin_w"], info["leakage_margin_bits"]]

    whole = played(np.arange(19))
    for order in (rng.permutation(19), rng.permutation(19)[:5], [1], [11]):
        assert data_equivalence(played(order), [values[order] for values in whole], exact=True)


def test_a_refused_action_is_named_by_its_place_in_the_whole_batch_and_changes_nothing():
    env, twin = (started(32, "tiny", threads=2) for _ in range(2))
    actions = env.action_space.sample()
    actions[30, 2] = np.nan
    with pytest.raises(InputError, match=r"\[30, 2\]"):
        env.step(actions)
    assert data_equivalence(rollout(env), rollout(twin), exact=True)


def test_bad_counts_are_refused():
    for threads in (0, 1.5, "2", 10**6):
        with pytest.raises(InputError, match="threads"):
            IRSVectorEnv(8, "tiny", threads=threads)
    with pytest.raises(InputError, match="threads is fixed"):
        IRSVectorEnv(8, "tiny").threads = 2
    with pytest.raises(InputError, match="threads"):
        IRSEnv("tiny", threads=2)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_like_the_original(duplicate):
    env = started(16, load_scenario("tiny", users=1, eavesdroppers=0), threads=2, blocks=2, correlation=0.5)
    assert data_equivalence(rollout(duplicate(env)), rollout(env), exact=True)


def test_what_a_step_hands_out_outlives_the_next_steps():
    env = started(16, "tiny", threads=2)
    given = env.step(env.action_space.sample()), env.channels.arrays()
    kept = copy.deepcopy(given)
    rollout(env)
    assert data_equivalence(given, kept, exact=True)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_forked_child_starts_threads_of_its_own():
    env = started(16, "tiny", threads=2)
    rollout(env)
    child = multiprocessing.get_context("fork").Process(target=rollout, args=(env,), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
