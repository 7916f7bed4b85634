import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as check_for_baselines3
from systems import changed, random_scenario, same

from irs_env import (
    Channels,
    InputError,
    IRSEnv,
    IRSVectorEnv,
    decode,
    draw_channels,
    evaluate,
    load_scenario,
    observe,
    run_agent,
    unpack,
)
from irs_env._observing import ELEMENT, PULLS, RECEIVER, WHOLE, feedback_parts
from irs_env._system import effective, links_of
from irs_env.sb3 import IRSVecEnv

SMALL = load_scenario("shadowed", elements=12, irs_distance_m=3, eavesdroppers=2)
REVISING = {"observation_form": "feedback", "correlation": 1}


def actions(env, seed):
    return np.random.default_rng(seed).uniform(-1, 1, env.action_space.shape)


def parts_of(observations, scenario=SMALL):
    return feedback_parts(observations, scenario.users + scenario.eavesdroppers)


def clearance(h, receiver, others):
    """By least squares, with a further axis for each channel's error."""
    extended = np.c_[h, np.eye(len(h))]
    span = extended[[other for other in others if other != receiver]].T
    return np.linalg.norm(extended[receiver] - span @ np.linalg.lstsq(span, extended[receiver])[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("correlation", [1, 0.9])
def test_both_checkers_pass(correlation):
    env = gymnasium.make("irs_env:IRSShadowed-v0", observation_form="feedback", blocks=4, correlation=correlation)
    check_env(env.unwrapped, skip_render_check=True)
    check_for_baselines3(env.unwrapped)


@pytest.mark.parametrize("cascades", [False, True])
def test_clearances_are_distances_and_pulls_are_their_slopes(cascades):
    channels = draw_channels(SMALL)
    if cascades:
        given = {"G_cu": channels.h_r, "G_ce": channels.h_re}
        given = {name: via.conj()[..., None] * channels.G[:, None] for name, via in given.items()}
        channels = Channels(G=channels.G, h_d=channels.h_d, h_ed=channels.h_ed, **given)
    env = IRSEnv(SMALL, blocks=3, channels=channels, **REVISING)
    env.reset(seed=0)
    action = np.r_[actions(env, 1)[:36], 1, 1, -1, np.zeros(7)]  # The third user is not served.
    parts, theta, links = parts_of(env.step(action)[0]), env.design.theta, links_of(SMALL, channels)
    served = np.flatnonzero(parts.receivers[:, RECEIVER.served]).tolist()
    assert served == np.flatnonzero(env.design.w[0].any(axis=1)).tolist() and 2 not in served
    unit = np.sqrt(effective(links, theta, SMALL.noise_w)[1][0] ** 2 + 1 / SMALL.max_power_w)[:, None]
    spans = {PULLS.alone: [], PULLS.served: served, PULLS.users: [0, 1, 2], PULLS.exposed: [*served, 3, 4]}

    def logs(theta):
        h = effective(links, theta, SMALL.noise_w)[0][0] / unit
        return np.log([[clearance(h, receiver, spans[kind]) for receiver in range(5)] for kind in PULLS])

    np.testing.assert_allclose(parts.receivers[:, : len(PULLS)].T, logs(theta) / np.log(10), atol=1e-5)
    sizes = 10 ** parts.receivers[:, len(PULLS) : 2 * len(PULLS)].T.ravel()
    for element in range(12):
        for part, step in enumerate((1e-6, 1e-6j)):
            slopes = (logs(theta + step * np.eye(12)[element]) - logs(theta)).ravel() / 1e-6
            np.testing.assert_allclose(parts.pulls[element, :, part] * sizes, slopes, atol=1e-4)


@pytest.mark.parametrize("shield", [False, True])
def test_it_shows_the_last_design_and_the_evaluators_figures(shield):
    env = IRSVectorEnv(6, SMALL, blocks=4, shield=shield, **REVISING)
    first = parts_of(env.reset(seed=0)[0])
    assert not first.elements[..., ELEMENT.mode].any() and (first.whole[:, WHOLE.progress] == 0.25).all()
    parts = parts_of(env.step(actions(env, 0))[0])
    outcome = evaluate(SMALL, env.channels, env.design)
    phases = parts.elements[..., ELEMENT.cosine] + 1j * parts.elements[..., ELEMENT.sine]
    np.testing.assert_allclose(phases, env.design.theta, atol=1e-6)
    np.testing.assert_allclose(np.expm1(parts.receivers[:, :3, RECEIVER.rate]), outcome.rates, atol=1e-4)
    np.testing.assert_allclose(
        parts.receivers[:, 3:, RECEIVER.margin], outcome.leakage_margin_bits.min(axis=1), atol=1e-4
    )
    assert np.array_equal(parts.whole[:, WHOLE.energy_margin] >= 0, ~outcome.violations["energy"])
    assert (parts.whole[:, WHOLE.progress] == 0.5).all()


def test_an_episodes_rewards_sum_to_that_of_its_last_design():
    env = IRSEnv(SMALL, blocks=5, **REVISING)
    for seed in range(2):
        env.reset(seed=seed)
        rewards = [env.step(actions(env, step))[1] for step in range(5)]
        plain = IRSEnv(SMALL, channels=env.channels)
        plain.reset()
        assert sum(rewards) == pytest.approx(plain.step(actions(env, 4))[1]) and rewards[-1] != sum(rewards)


def test_in_tracking_each_block_earns_and_the_last_action_is_shown_on_the_new_channels():
    tracking, plain = (
        IRSEnv(SMALL, blocks=3, correlation=0.9, observation_form=form) for form in ("feedback", "features")
    )
    tracking.reset(seed=0)
    plain.reset(seed=0)
    for step in range(2):
        observation, reward = tracking.step(action := actions(plain, step))[:2]
        assert reward == plain.step(action)[1]
        again = evaluate(SMALL, tracking.channels, decode(SMALL, tracking.channels, [action], "joint"))
        whole = parts_of(observation).whole
        assert np.expm1(whole[WHOLE.sum_rate]) == pytest.approx(again.sum_rate[0], rel=1e-4)
        assert whole[WHOLE.fading] == pytest.approx(0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(20))
def test_any_scenario_and_form_stay_within_the_space(seed):
    form = ("box", "joint", "beams", "hybrid", "discrete")[seed % 5]
    env = IRSEnv(random_scenario(seed), blocks=2, action_form=form, shield=seed % 2 == 1, **REVISING)
    env.action_space.seed(seed)
    assert env.reset(seed=seed)[0] in env.observation_space
    assert env.step(env.action_space.sample())[0] in env.observation_space


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dead", ["G", "h_d h_ed", "h_r", "G h_d h_ed"])
def test_dead_links_give_numbers(dead):
    channels = draw_channels(SMALL)
    channels = changed(channels, **{name: 0 * getattr(channels, name) for name in dead.split()})
    env = IRSEnv(SMALL, blocks=2, channels=channels, **REVISING)
    assert np.isfinite([env.reset(seed=0)[0], env.step(actions(env, 0))[0]]).all()


def test_threads_and_repeats_change_nothing():
    seen = []
    for threads in (1, 3):
        env = IRSVectorEnv(
            24, SMALL, repeats=2, threads=threads, blocks=2, correlation=0.9, observation_form="feedback"
        )
        seen.append([env.reset(seed=0)[0], *(env.step(actions(env, step))[0] for step in range(3))])
    assert np.array_equal(*seen) and np.array_equal(seen[0][0][0], seen[0][0][1])


def test_observe_and_unpack_take_the_form():
    channels = draw_channels(SMALL, 2)
    observations = observe(SMALL, channels, "feedback")
    env = IRSVectorEnv(2, SMALL, observation_form="feedback")
    assert np.array_equal(observations, env.reset(options={"channels": channels})[0])
    rows, rest = unpack(SMALL, observations, "feedback")
    assert rows.shape == (2, 12, 8 * 5 + 5) and rest.shape == (2, 16 * 5 + 16)


class Follower:
    """Turns its first elements along the first user's pull, one more at each step."""

    observation_form, action_form, shield = "feedback", "joint", True

    def __init__(self, revisions):
        self.revisions, self.seen = revisions, []

    def act(self, observation):
        self.seen.append(observation)
        parts = parts_of(observation)
        modes = np.where(np.arange(12) <= parts.elements[:, ELEMENT.mode].sum(), 1, -1)
        return np.r_[np.c_[modes, parts.pulls[:, 0].clip(-1, 1)].ravel(), np.zeros(10)]


def test_a_scored_agent_gets_the_environments_episode_and_its_last_design_counts():
    channels, scored, played = draw_channels(SMALL, 2), Follower(4), Follower(4)
    designs = run_agent(SMALL, channels, scored)[0]
    env = IRSEnv(SMALL, blocks=4, shield=True, **REVISING)
    for index in range(2):
        observation = env.reset(options={"channels": channels[index]})[0]
        for _ in range(4):
            observation = env.step(played.act(observation))[0]
        assert same(env.design, designs[index])
    assert len(scored.seen) == 8 and np.array_equal(scored.seen, played.seen)


@pytest.mark.parametrize("revisions", [0, 65, 2.5, "many"])
def test_bad_revisions_are_refused(revisions):
    with pytest.raises(InputError, match=r"^an agent's revisions (must be|is 65, past the limit of 64)"):
        run_agent(SMALL, draw_channels(SMALL), Follower(revisions))


def test_revisions_without_feedback_bring_a_warning():
    class Blind:
        revisions = 8

        def act(self, observation):
            return np.zeros(23)

    with pytest.warns(UserWarning, match="revisions have no effect"):
        run_agent("tiny", draw_channels("tiny"), Blind())


def test_a_sequential_scenario_is_refused():
    with pytest.raises(InputError, match="cannot be tried and revised"):
        IRSEnv("battery", observation_form="feedback")


def test_a_stock_model_trains_and_gets_its_episodes_length_as_revisions(monkeypatch):
    model = PPO("MlpPolicy", IRSVecEnv(4, SMALL, blocks=3, **REVISING), n_steps=3, batch_size=12).learn(12)
    calls, predict = [], model.predict
    monkeypatch.setattr(model, "predict", lambda *given, **named: calls.append(1) or predict(*given, **named))
    run_agent(SMALL, draw_channels(SMALL, 2), model)
    assert len(calls) == 6
