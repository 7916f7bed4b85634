import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import torch
from systems import changed, random_scenario, same

from agents import load_agent
from agents._family import Blueprint
from agents._feedback import Reviser, actor_shapes, choices, critic_shapes, drawn_options, final_rate, first_weights
from agents._loading import read_tensors, trained
from irs_env import InputError, IRSVectorEnv, draw_channels, evaluate, load_scenario, run_agent
from irs_env._observing import feedback_parts
from train._runs import training

SMALL = load_scenario("shadowed", elements=16, irs_distance_m=3, users=2, eavesdroppers=1)
KEYS = "--scenario shadowed --set elements=16 --set irs_distance_m=3 --set users=2 --set eavesdroppers=1"
QUICK = "--oracle-draws 0 --validation-draws 4 --checkpoints 1 --quiet --workers 1"
TRAIN = f"train --algo ppo-feedback {QUICK} --revisions 4 --training-revisions 4"


def stirred(seed):
    rng = np.random.default_rng(seed)
    weights = first_weights(actor_shapes(8) | critic_shapes(8), rng)
    return {name: array + 0.2 * rng.standard_normal(array.shape, np.float32) for name, array in weights.items()}


def after_a_step(scenario, channels):
    env = IRSVectorEnv(len(channels), scenario, observation_form="feedback", blocks=4, correlation=1)
    env.reset(options={"channels": channels})
    return env.step(np.random.default_rng(0).uniform(-1, 1, env.action_space.shape))[0]


def earned(agent, scenario, channels):
    return evaluate(scenario, channels, run_agent(scenario, channels, agent)[0]).earned


def test_numpy_and_torch_run_the_same_network():
    observations, weights = after_a_step(SMALL, draw_channels(SMALL, 3)), stirred(1)
    tensors = {name: torch.tensor(array) for name, array in weights.items()}
    ours, theirs = (
        (*choices(xp, given, SMALL, observations), final_rate(xp, given, SMALL, observations))
        for xp, given in ((np, weights), (torch, tensors))
    )
    for first, second in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(first, second, atol=1e-4)


def test_the_order_of_the_elements_and_of_the_users_is_followed():
    observations, order = after_a_step(SMALL, draw_channels(SMALL, 2)), np.random.default_rng(0).permutation(16)
    shuffled, swap = observations.copy(), [1, 0, 2]
    before, after = feedback_parts(observations, 3), feedback_parts(shuffled, 3)
    after.elements[:], after.receivers[:] = before.elements[:, order], before.receivers[:, swap]
    after.pulls[:] = before.pulls.reshape(2, 16, -1, 3, 2)[:, order][:, :, :, swap].reshape(after.pulls.shape)
    first, second = (choices(np, stirred(1), SMALL, each) for each in (observations, shuffled))
    np.testing.assert_allclose(first.logits[..., order], second.logits, atol=1e-4)
    np.testing.assert_allclose(first.levels[:, [1, 0, *range(2, 7)]], second.levels, atol=1e-5)


def test_options_are_drawn_by_their_odds():
    logits = np.log([0.1, 0.6, 0.3])[None, :, None].repeat(1000, axis=2)
    assert np.bincount(drawn_options(logits, (np.arange(1000)[None] + 0.5) / 1000)[0]).tolist() == [100, 600, 300]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_weights_give_feasible_designs_in_any_scenario(seed):
    scenario = random_scenario(seed, self_powered=seed % 4 > 0)
    weights = {name: array for name, array in stirred(seed).items() if name.startswith("actor")}
    agent = trained(Blueprint("ppo-feedback", 8, "joint", "feedback", shield=True, revisions=3), scenario, weights, {})
    channels = draw_channels(scenario, 2, seed)
    assert evaluate(scenario, channels, run_agent(scenario, channels, agent)[0]).feasible.all()


def test_an_episode_tries_the_surface_off_and_does_not_end_behind_a_better_design():
    env = IRSVectorEnv(16, SMALL, observation_form="feedback", blocks=8, correlation=1, shield=True)
    act, observations, infos = Reviser(SMALL, stirred(0)), env.reset(seed=0)[0], []
    for _ in range(16):
        observations, *_, info = env.step(act(observations))
        infos.append(info)
    for episode in (infos[:8], infos[8:]):
        rates = np.array([info["sum_rate"] for info in episode])
        behind = rates[-2] < rates[:-1].max(axis=0) - 1e-4
        assert not episode[0]["reflecting"].any() and episode[1]["reflecting"].any() and behind.any()
        np.testing.assert_allclose(rates[-1, behind], rates[:-1].max(axis=0)[behind], rtol=1e-6)


def test_the_shipped_policy_tracks_a_fading_channel():
    env = IRSVectorEnv(8, "shadowed", observation_form="feedback", blocks=24, correlation=0.99, shield=True)
    agent, observations, rates = load_agent("ppo-feedback", "shadowed"), env.reset(seed=0)[0], []
    for _ in range(24):
        observations, rewards = env.step(agent.act(observations))[:2]
        rates.append(rewards.mean())
    assert rates[-1] > 1.5 * rates[0]


def test_an_instances_design_depends_on_no_other_instance():
    agent, channels = load_agent("ppo-feedback", "shadowed"), draw_channels("shadowed", 2)
    agent.revisions = 6
    alone = run_agent("shadowed", channels[1], pickle.loads(pickle.dumps(agent)))[0]
    assert same(run_agent("shadowed", channels, agent)[0][1], alone)


def test_the_shipped_policy_owes_its_rate_to_its_steps_and_copes_without_direct_links():
    agent, channels = load_agent("ppo-feedback", "shadowed"), draw_channels("shadowed", 4)
    channels = changed(channels, h_d=0 * channels.h_d, h_ed=0 * channels.h_ed)
    full = earned(agent, "shadowed", channels).mean()
    agent.revisions = 1
    assert full > 1.3 * earned(load_agent("heuristic", "shadowed", shield=True), "shadowed", channels).mean()
    assert full > 1.5 * earned(agent, "shadowed", channels).mean()


def test_it_learns_from_the_reward(cli):
    channels, rates = draw_channels(SMALL, 16), []
    for steps in (0, 16_000):
        cli(f"{TRAIN} {KEYS} --steps {steps} --out run-{steps}")
        rates.append(earned(load_agent(f"run-{steps}", SMALL), SMALL, channels).mean())
    assert rates[1] > 1.2 * rates[0]


@pytest.mark.parametrize("keys", [KEYS, "--scenario mixed --set elements=8"])
def test_a_resumed_run_ends_as_an_unbroken_one(cli, monkeypatch, keys):
    line, save = f"{TRAIN} {keys} --envs 16 --batch-size 32 --steps 256 --checkpoints 2 --out", training.save_checkpoint

    def save_and_stop(*given):
        save(*given)
        raise KeyboardInterrupt

    cli(line, "whole")
    with monkeypatch.context() as patched:
        patched.setattr(training, "save_checkpoint", save_and_stop)
        cli(line, "broken", code=130)
    cli(line, "broken")
    (first, header), (second, _) = (read_tensors(f"{run}/last.safetensors", "policy") for run in ("whole", "broken"))
    assert first["actor.overall_out"].any() and all(np.array_equal(first[name], second[name]) for name in first)
    assert header["format_version"] == 3 and header["policy"]["revisions"] == 4


@pytest.mark.parametrize("algo", ["ppo-mlp", "sac"])
def test_stock_algorithms_train_on_feedback(cli, algo):
    flags = "--observation-form feedback --revisions 3 --envs 4 --batch-size 4 --steps 24 --width 8"
    cli(f"train {KEYS} {QUICK} --algo {algo} {flags} --out run")
    assert json.loads(Path("run/run.json").read_text())["settings"]["training_revisions"] == 3
    assert load_agent("run", SMALL).revisions == 3


def test_the_board_shows_the_revisions(cli, undrawn):
    cli(f"{TRAIN} --scenario tiny --steps 0 --out run")
    printed = cli("score --suite tiny-v1 --agent run --out results/four.npz").out
    single = cli("score --suite tiny-v1 --agent run --revisions 1 --json --out results/one.npz").json()
    cli("leaderboard results --out .")
    rows = {row["name"]: row for row in csv.DictReader(Path("leaderboard.csv").read_text().splitlines())}
    assert "4 revisions" in printed and single["revisions"] == 1
    assert (rows["four"]["revisions"], rows["one"]["revisions"]) == ("4", "1")
    assert Path("leaderboard.md").read_text("utf-8").count("shield, 4 revisions") == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("score --suite tiny-v1 --agent random --revisions 2", 'observation_form is "feedback"'),
        ("score --suite tiny-v1 --agent random --revisions 65", "past the limit of 64"),
        ("score --suite tiny-v1 --method fast --revisions 2", "is for --agent and --designs"),
        ("train --scenario tiny --algo sac --revisions 2 --out run", 'need the observation form "feedback"'),
        ("train --scenario tiny --algo ppo-feedback --revisions 65 --out run", "past the limit of 64"),
        ("train --scenario battery --algo sac --observation-form feedback --out run", "sequential"),
    ],
)
def test_bad_input_is_named(cli, line, cause):
    assert cause in cli(line, code=2).err


@pytest.mark.parametrize("family", ["unfolded", "ppo-feedback"])
def test_a_scenario_that_is_no_preset_gets_the_mixed_policy_and_is_told(family):
    scenario = load_scenario("shadowed", users=2, antennas=8)
    with pytest.warns(UserWarning, match=f"so {family}-mixed is used"):
        agent = load_agent(family, scenario)
    channels = draw_channels(scenario)
    assert earned(agent, scenario, channels) == earned(load_agent(f"{family}-mixed", scenario), scenario, channels) > 5
    with pytest.raises(InputError, match="sequential"):
        load_agent(family, "battery")
