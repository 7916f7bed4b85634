import json
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from systems import changed, random_scenario

from agents import load_agent
from agents._arrays import NUMPY
from agents._family import State, Stretch
from agents._learning import UnfoldedLearner
from agents._learning.unfolded_objective import TORCH, rate_selections
from agents._loading import read_tensors
from agents._loading.names import SHIPPED
from agents._unfolded import (
    EARNINGS,
    UnfoldedNetwork,
    draw_selections,
    first_weights,
    record_earnings,
    scene_of,
    served_by,
    weight_shapes,
)
from agents._unfolded.beams import shape_beams
from agents._unfolded.energy import affordable, arriving_w
from agents._unfolded.repair import best_repaired
from agents._unfolded.selections import contenders
from agents._unfolded.surface import shape_surface
from irs_env import Channels, Designs, InputError, draw_channels, evaluate, load_scenario, save
from irs_env._system import links_of
from train._setup import make_settings

QUICK = "train --algo unfolded --oracle-draws 0 --validation-draws 2 --checkpoints 1 --quiet --workers 1"
SPECIAL = {
    "no elements": {"elements": 0},
    "one element": {"elements": 1},
    "many elements": {"elements": 300},
    "no eavesdroppers": {"eavesdroppers": 0},
    "one user": {"users": 1},
    "continuous": {"phase_bits": "continuous"},
    "no errors": {"csi_error": 0},
    "one antenna": {"antennas": 1},
    "more users than antennas": {"users": 7, "antennas": 3},
    "mains power": {"self_powered": False},
    "no harvest": {"harvester_max_w": 0},
    "no leakage": {"max_leakage_bits": 0},
    "any leakage": {"max_leakage_bits": 200},
    "tables": {"max_leakage_bits": [[0.5, 3], [2, 1]], "user_weights": [0, 2]},
    "drowned": {"max_power_dbm": -60},
    "noiseless": {"noise_dbm": -200, "csi_error": 0},
}


def stirred(seed, size=0.3):
    rng = np.random.default_rng(seed)
    weights = first_weights(8, rng)
    for name in weights.keys() - {EARNINGS}:
        weights[name] += size * rng.standard_normal(weights[name].shape)
    return weights


def as_tensors(weights):
    return {name: torch.tensor(array, requires_grad=True) for name, array in weights.items() if name != EARNINGS}


def earned(agent, scenario, channels):
    return evaluate(scenario, channels, agent.design(channels)).earned


@pytest.mark.parametrize("name", SPECIAL)
def test_special_cases_earn_something_feasible_and_have_gradients(name):
    scenario = load_scenario("blocked", **{"elements": 20} | SPECIAL[name])
    channels, weights = draw_channels(scenario, 3), stirred(0, 0.05)
    outcome = evaluate(scenario, channels, UnfoldedNetwork(scenario, weights).design(channels))
    assert outcome.feasible.all() and (outcome.sum_rate > 0).all()
    tensors = as_tensors(weights)
    selections = draw_selections(scenario, weights[EARNINGS], 12, 1, np.random.default_rng(0))
    rate_selections(scenario, tensors, channels[np.arange(12) % 3], selections).value.sum().backward()
    assert all(tensor.grad.isfinite().all() for tensor in tensors.values() if tensor.grad is not None)


@pytest.mark.parametrize("seed", range(25))
def test_any_weights_give_feasible_designs(seed):
    scenario = random_scenario(seed)
    channels = draw_channels(scenario, 2, seed)
    assert evaluate(scenario, channels, UnfoldedNetwork(scenario, stirred(seed, 1)).design(channels)).feasible.all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dead", ["G", "h_d", "h_r", "h_ed h_re", "G h_d h_ed", "twins"])
def test_dead_links_and_identical_users(dead):
    scenario, channels = load_scenario("blocked"), draw_channels("blocked", 2)
    if dead == "twins":
        channels = changed(channels, h_d=channels.h_d[:, [0, 0]], h_r=channels.h_r[:, [0, 0]])
    else:
        channels = changed(channels, **{name: 0 * getattr(channels, name) for name in dead.split()})
    outcome = evaluate(scenario, channels, UnfoldedNetwork(scenario, stirred(0, 0.05)).design(channels))
    assert outcome.feasible.all() and (outcome.sum_rate > 0).all() == (dead != "G h_d h_ed")


def test_numpy_and_torch_run_the_same_network():
    scenario, weights = load_scenario("multiuser", elements=30), stirred(1, 0.05)
    scene = scene_of(scenario, links_of(scenario, draw_channels(scenario, 3)))
    served, results = served_by(scene, np.array([[0, 3, 6]])), []
    for backend, given in ((NUMPY, weights), (TORCH, as_tensors(weights))):
        surface = shape_surface(backend, given, scene, served, np.arange(3))
        rows = shape_beams(backend, given, scene, served, surface.phases)
        results.append([backend.plain(part) for part in (surface.phases, surface.count, rows)])
    for ours, theirs in zip(*results, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=5e-3)


def test_given_cascades_a_turn_of_the_antennas_and_the_users_order_change_nothing():
    scenario, channels = load_scenario("blocked"), draw_channels("blocked", 4)
    turn = np.fft.fft(np.eye(10), norm="ortho")
    G = channels.G @ turn.conj()
    cascades = {"G_cu": channels.h_r[:, ::-1], "G_ce": channels.h_re}
    cascades = {name: via.conj()[..., None] * G[:, None] for name, via in cascades.items()}
    other = Channels(G=G, h_d=channels.h_d[:, ::-1] @ turn, h_ed=channels.h_ed @ turn, **cascades)
    network = UnfoldedNetwork(scenario, stirred(2, 0.05))
    np.testing.assert_allclose(earned(network, scenario, other), earned(network, scenario, channels), rtol=1e-4)


def test_the_count_is_the_last_that_the_evaluator_allows():
    scenario, channels = load_scenario("blocked", users=1, eavesdroppers=0), draw_channels("blocked", 6)
    channels = Channels(G=channels.G, h_d=channels.h_d[:, :1], h_r=channels.h_r[:, :1])
    scene, leads, aims = scene_of(scenario, links_of(scenario, channels)), np.ones((6, 1, 1)), channels.G[:, :1].conj()
    order = np.argsort(np.random.default_rng(0).random((6, 1, 50)))
    counts = np.floor(affordable(scene, arriving_w(scene, aims[:, None], leads), order, leads))
    w = NUMPY.unit(aims) * (scenario.max_power_w * (1 - 1e-6)) ** 0.5
    for extra in (0, 1):
        designs = Designs(theta=np.argsort(order[:, 0]) < counts + extra, w=w, Z=np.zeros((6, 10, 10)))
        assert counts.min() > 0 and (evaluate(scenario, channels, designs).violations["energy"] == extra).all()


def test_repair_ends_in_silence_if_no_candidate_can_be_powered():
    scenario, channels = load_scenario("tiny"), draw_channels("tiny", 2)
    decision = best_repaired(scenario, links_of(scenario, channels), np.ones((2, 1, 6), complex), np.ones((2, 1, 3, 4)))
    assert not decision.w.any() and evaluate(scenario, channels, decision).feasible.all()


def test_plans_that_earn_little_drop_out():
    scenario, earnings, rng = load_scenario("multiuser"), stirred(0)[EARNINGS], np.random.default_rng(0)
    assert sum(map(len, contenders(scenario, earnings))) == 14
    for _ in range(40):
        selections = draw_selections(scenario, earnings, 32, 0.03, rng)
        record_earnings(earnings, selections, np.where(selections == 5, 20, 10) + rng.standard_normal(32))
    assert (selections == 5).all() and [list(part) for part in contenders(scenario, earnings)] == [[5], [12]]


def test_training_beats_the_untrained_network(cli):
    scenario = load_scenario("multiuser", elements=40)
    channels, rates = draw_channels(scenario, 12), []
    for steps in (0, 800):
        cli(f"{QUICK} --scenario multiuser --set elements=40 --batch-size 16 --steps {steps} --out run-{steps}")
        rates.append(earned(load_agent(f"run-{steps}", scenario), scenario, channels).mean())
    assert rates[1] > 1.02 * rates[0]


def test_the_shipped_network_needs_its_steering_on_shadowed():
    scenario, weights = load_scenario("shadowed"), read_tensors(SHIPPED["unfolded-shadowed"], "policy")[0]
    channels, idle = draw_channels(scenario, 3), {name: 0 * weights[name] for name in weights if "steering" in name}
    rates = [earned(UnfoldedNetwork(scenario, given), scenario, channels).mean() for given in (weights, weights | idle)]
    assert rates[0] > 1.2 * rates[1]


def test_a_run_that_began_without_steering_resumes_without_it():
    plan = SimpleNamespace(settings=make_settings({"algo": "unfolded"}), scenario=load_scenario("tiny"), channels=None)
    learner = UnfoldedLearner(plan, 0)
    tensors, header = learner.state()
    learner.restore(State({name: array for name, array in tensors.items() if "steering" not in name}, header))
    learner.learn(Stretch(64, 0, 0), lambda steps: None)
    assert learner.weights().keys() == weight_shapes(32, steered=False).keys()
    assert learner.weights()["surface.steps"].any()


def test_it_learns_without_steering_if_asked():
    settings = make_settings({"algo": "unfolded", "steering": False})
    learner = UnfoldedLearner(SimpleNamespace(settings=settings, scenario=load_scenario("tiny"), channels=None), 0)
    learner.learn(Stretch(64, 0, 0), lambda steps: None)
    shipped = read_tensors(SHIPPED["unfolded-tiny"], "policy")[0]
    assert learner.weights().keys() == shipped.keys() and learner.weights()["surface.steps"].any()


def test_it_trains_on_a_file_and_enters_the_open_track(cli, undrawn):
    save("channels.npz", draw_channels("tiny", 10))
    cli(f"{QUICK} --scenario tiny --channels channels.npz --steps 64 --out run")
    assert json.loads(Path("run/run.json").read_text())["history"][-1]["validation/feasible"] == 1
    cli("score --suite tiny-v0 --agent run --out results/mine.npz")
    cli("leaderboard results --out board")
    assert ",open,False,,gradient," in Path("board/leaderboard.csv").read_text()


def test_bad_input_is_named(cli):
    cli(f"{QUICK} --scenario tiny --steps 0 --out run")
    agent = pickle.loads(pickle.dumps(load_agent("run", "tiny")))  # as for a worker process
    with pytest.raises(InputError, match="loaded for 6 elements, but the channels have 9"):
        agent.design(draw_channels(load_scenario("tiny", elements=9)))
    with pytest.raises(InputError, match=r"takes irs_env\.Channels, not ndarray"):
        agent.design(np.zeros(3))
    assert "steps must be at least 1" in cli("train --scenario tiny --steps 0 --out other", code=2).err
    with pytest.raises(InputError, match="one of ppo-paper, ppo-blocked"):
        load_agent("ppo", load_scenario("tiny", users=3))


def test_the_shield_is_refused_in_training_since_it_would_be_ignored(cli):
    assert "repairs its own" in cli("train --scenario tiny --algo unfolded --shield --out run", code=2).err
