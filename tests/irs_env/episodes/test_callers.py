"""What other libraries, and users' own loops, ask of the environments."""

import tracemalloc
import warnings

import gymnasium
import numpy as np
import pytest
from systems import same

from agents import load_agent
from irs_env import InputError, IRSEnv, IRSVectorEnv, decode, draw_channels, load_scenario, observe
from irs_env.sb3 import IRSVecEnv


def test_call_get_attr_and_set_attr_answer_as_gymnasiums_own_batch_does():
    ours, theirs = (
        gymnasium.make_vec("irs_env:IRSTiny-v0", 3, vectorization_mode=mode) for mode in ("vector_entry_point", "sync")
    )
    for env in (ours, theirs):
        env.set_attr("violation_penalty", [7, 7, 7])
        env.set_attr("energy_penalty", 3)
        env.call("set_wrapper_attr", "leakage_penalty", 4)
        env.reset(seed=0)
        with pytest.raises(AttributeError):
            env.call("state")
    names = ("violation_penalty", "energy_penalty", "leakage_penalty", "scenario", "situation", "design", "render_mode")
    for name in (*names, "action_space", "observation_space"):
        assert ours.get_attr(name) == ours.call(name) == ours.call("get_wrapper_attr", name) == theirs.get_attr(name)
    assert ours.call("render") == (None,) * 3
    assert all(same(one, ours.channels[i]) for i, one in enumerate(ours.get_attr("channels")))
    _, reward, _, _, info = ours.step(np.ones((3, 23)))
    assert reward == pytest.approx(info["sum_rate"] - 4 * info["secrecy_cost"] - 3 * info["energy_cost"] - 7)


def test_what_a_batch_cannot_do_for_each_environment_is_refused():
    env = IRSVectorEnv(2, "tiny")
    for name, values in [("energy_penalty", [1, 2]), ("energy_penalty", [1]), ("energy_penalty", []), ("blocks", 2)]:
        with pytest.raises(InputError, match=name):
            env.set_attr(name, values)
    with pytest.raises(InputError, match="reset together"):
        env.call("reset")


def test_settings_may_come_in_one_dict():
    class Context(dict):
        worker_index = 0

    env = IRSEnv({"scenario": "tiny", "shield": True, "render_mode": "rgb_array"})
    assert (env.scenario, env.shield, env.render_mode) == (load_scenario("tiny"), True, "rgb_array")
    assert IRSEnv(Context()).scenario == IRSEnv({"blocks": 2}).scenario == IRSEnv().scenario
    assert IRSEnv({"base": "tiny", "users": 3}).scenario == load_scenario("tiny", users=3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: IRSVectorEnv(10**6),
        lambda: IRSVecEnv(10**6),
        lambda: IRSVectorEnv(10**6, repeats=10**5, observation_form="raw"),
        lambda: IRSVectorEnv(10**6, channels=draw_channels("blocked")),
        lambda: IRSVectorEnv(5 * 10**4, {"users": 12, "elements": 100}, observation_form="raw"),
        lambda: IRSVectorEnv(10**4, {"antennas": 512, "elements": 0}, action_form="beams"),
        lambda: IRSEnv({"antennas": 512, "elements": 10_000, "users": 64, "eavesdroppers": 64}, observation_form="raw"),
    ],
)
def test_too_large_an_environment_is_refused_before_it_allocates(make):
    draw_channels("blocked")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"past the limit of (2|10) GiB"):
            make()
        assert tracemalloc.get_traced_memory()[1] < 10**8
    finally:
        tracemalloc.stop()


def test_neighbours_follow_their_own_demand_from_block_to_block():
    scenario = load_scenario("tiny", demand_on_blocks=5, demand_off_blocks=5)
    demands = []
    for repeats in (1, 3):
        env = IRSVectorEnv(8 * repeats, scenario, repeats=repeats)
        env.reset(seed=0)
        demands.append(np.array([env.step(np.zeros(env.action_space.shape))[4]["demand"] for _ in range(20)]))
    assert np.array_equal(demands[0].repeat(3, axis=1), demands[1])


def play_single(agent, shield):
    env = IRSEnv("tiny", shield=shield)
    env.step(agent.act(env.reset(seed=0)[0]).tolist())


def play_batch(agent, shield, mode="vector_entry_point"):
    env = gymnasium.make_vec("irs_env:IRSTiny-v0", 3, vectorization_mode=mode, shield=shield)
    env.step(np.stack([agent.act(row) for row in env.reset(seed=0)[0]]))


def play_separate(agent, shield):
    play_batch(agent, shield, "sync")


def play_sb3(agent, shield):
    env = IRSVecEnv(3, "tiny", shield=shield)
    env.step(agent.act(env.reset()))


def play_decoded(agent, shield):
    channels = draw_channels("tiny", 2)
    decode("tiny", channels, agent.act(observe("tiny", channels)), shield=shield)


@pytest.mark.parametrize("play", [play_single, play_batch, play_separate, play_sb3, play_decoded])
def test_a_shielded_policy_warns_where_it_is_played_without_the_shield(play):
    shielded, other = load_agent("ppo-shielded", "tiny"), IRSVectorEnv(3, "tiny")
    other.reset(seed=0)
    with pytest.warns(UserWarning, match="pass shield=True"):
        play(shielded, False)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "this policy")
        play(shielded, True)
        other.step(other.action_space.sample())  # Another agent's actions, beside the shielded policy.
        play(load_agent("ppo", "tiny"), False)
        play(load_agent("ppo", "tiny"), True)
