import numpy as np
import pytest
from stable_baselines3 import PPO

from irs_env import InputError, IRSEnv, IRSVectorEnv, decode, draw_channels, evaluate, load_scenario, observe
from irs_env.sb3 import IRSVecEnv

ACTION = np.full(23, 0.5)


def varied(rng):
    keys = {"antennas": int(rng.integers(2, 6)), "element_rows": int(rng.integers(1, 4))}
    return load_scenario("tiny", **keys, csi_error=rng.uniform(0, 0.01), max_power_dbm=rng.uniform(30, 40))


@pytest.mark.parametrize("channels", [None, draw_channels("tiny", 5), lambda rng, count: draw_channels("tiny", count)])
def test_each_episode_is_seen_and_rated_under_its_own_scenario(channels):
    env, met = IRSEnv(varied, channels=channels), []
    for episode in range(8):
        observation, _ = env.reset(seed=None if episode else 0)
        scenario, shown = env.scenario, env.channels
        assert shown.sizes["antennas"] == scenario.antennas
        np.testing.assert_allclose(observation, observe(scenario, shown)[0], atol=1e-5)
        expected = evaluate(scenario, shown, decode(scenario, shown, [ACTION])).sum_rate[0]
        assert env.step(ACTION)[4]["sum_rate"] == pytest.approx(expected)
        met.append(scenario)
    assert len(set(met)) == 8
    assert (len({scenario.antennas for scenario in met}) > 1) == (channels is None)


def test_a_batch_draws_one_scenario_at_each_restart_and_a_seed_repeats_it():
    def rollout(seed, threads=1):
        env = IRSVectorEnv(20, varied, blocks=2, threads=threads)
        env.reset(seed=seed)
        return [(env.scenario.to_dict(), env.step(np.tile(ACTION, (20, 1)))[:2]) for _ in range(6)]

    steps = rollout(1)
    assert [steps[i][0] == steps[i + 1][0] for i in range(5)] == [True, False, True, False, True]
    np.testing.assert_equal(steps, rollout(1, threads=2))
    assert steps[0][0] != rollout(2)[0][0]


def test_stable_baselines3_learns_across_scenarios():
    drawn = []
    env = IRSVecEnv(4, lambda rng: drawn.append(varied(rng)) or drawn[-1])
    PPO("MlpPolicy", env, n_steps=3, batch_size=12, n_epochs=1, seed=1).learn(12)
    assert len(set(drawn)) == 5  # One gives the spaces, one follows the reset, and one each step.
    assert env.get_attr("scenario") == [drawn[-1]] * 4


def test_given_channels_set_the_sizes_that_may_vary():
    env = IRSEnv(varied)
    env.reset(seed=0, options={"channels": draw_channels(load_scenario("tiny", antennas=9))})
    assert env.scenario.antennas == 9
    with pytest.raises(InputError, match=r"options\['channels'\] changes .*elements from 6 to 12"):
        env.reset(options={"channels": draw_channels(load_scenario("tiny", elements=12))})


@pytest.mark.parametrize("make", [IRSEnv, IRSVectorEnv, IRSVecEnv])
@pytest.mark.parametrize(
    ("later", "settings", "message"),
    [
        ({"elements": 7}, {}, "changes elements from 6 to 7, but an environment's spaces must keep their shapes"),
        ({"users": 3}, {}, "changes users from 2 to 3"),
        ({"antennas": 5}, {"observation_form": "raw"}, "changes antennas"),
        ({"antennas": 5}, {"action_form": "beams"}, "changes antennas"),
        ({"phase_bits": 2}, {"action_form": "discrete"}, "changes phase_bits"),
        ({"battery_capacity_j": 1}, {}, "changes sequential"),
        ({"elemnts": 7}, {}, "the scenario function failed: .*did you mean 'elements'"),
    ],
)
def test_a_change_of_shape_is_refused_and_the_next_reset_works(make, later, settings, message):
    answers = iter(["tiny", {"base": "tiny", **later}, "tiny"])
    env = make(scenario=lambda rng: next(answers), **settings)
    with pytest.raises(InputError, match=message):
        env.reset()
    env.reset()


def test_what_is_no_scenario_is_named():
    with pytest.raises(InputError, match=r"scenario function failed: a scenario must be .* not NoneType"):
        IRSEnv(lambda rng: None)
    with pytest.raises(InputError, match="mixed is not one scenario"):
        IRSEnv("mixed")
