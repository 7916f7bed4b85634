"""Agents design for lossy and measured elements, or say that they cannot."""

import numpy as np
import pytest
import torch

import train
from agents import load_agent
from irs_env import (
    Designs,
    InputError,
    autograd,
    decode,
    draw_channels,
    element_options,
    evaluate,
    load_scenario,
    run_agent,
)

UNEVEN = [[0.56, 10], [0.3, 10], [0.9, 102], [0.2, -130], [1, 200]]
LOSSY = {"element_min_amplitude": 0.2, "csi_error_model": "gaussian"}


@pytest.mark.parametrize("keys", [LOSSY, LOSSY | {"phase_bits": "continuous"}, {"element_coefficients": UNEVEN}])
def test_the_heuristic_beats_its_own_ideal_surface_on_real_elements(keys):
    ideal = load_scenario("blocked", users=1, eavesdroppers=0, self_powered=False, elements=24)
    real = ideal.replace(**keys)
    channels = draw_channels(real, 4)
    made = run_agent(real, channels, load_agent("heuristic", real))[0]
    outcome = evaluate(real, channels, made)
    phases = np.angle(run_agent(ideal, channels, load_agent("heuristic", ideal))[0].theta)
    theta = element_options(real, phases)
    h = channels.h_d + (channels.h_r * theta[:, None].conj()) @ channels.G.conj()
    w = real.max_power_w**0.5 * h / np.linalg.norm(h, axis=2, keepdims=True)
    naive = evaluate(real, channels, Designs(theta=theta, w=w, Z=0 * made.Z))
    assert outcome.feasible.all() and naive.feasible.all()
    assert outcome.sum_rate.mean() > naive.sum_rate.mean()


@pytest.mark.filterwarnings("ignore:.*was trained")
@pytest.mark.parametrize("name", ["search", "random", "ppo-feedback"])
def test_agents_keep_to_a_table(name):
    scenario = load_scenario("tiny", element_coefficients=UNEVEN, eavesdropper_blockage_db=60)
    channels = draw_channels(scenario)
    designs = run_agent(scenario, channels, load_agent(name, scenario))[0]
    assert designs.theta.any() and not evaluate(scenario, channels, designs).violations["phase"].any()


@pytest.mark.parametrize("name", ["ppo", "ppo-blocked", "unfolded", "unfolded-mixed"])
def test_a_policy_for_ideal_elements_says_so(name):
    scenario = load_scenario("blocked", element_coefficients=UNEVEN)
    with pytest.raises(InputError, match=r"only for uniform phases without loss.*element_coefficients"):
        load_agent(name, scenario, transfer=True)


def test_such_a_policy_is_not_trained_either():
    with pytest.raises(InputError, match=r"element_min_amplitude; these can learn such elements: .*ppo-feedback"):
        train.train("tiny", "run", changes=LOSSY)


def test_autograd_tells_a_lossy_element_from_a_relaxed_mode():
    scenario = load_scenario("tiny", phase_bits=2, **LOSSY)
    channels = draw_channels(scenario, 2)
    rng = np.random.default_rng(0)
    designs = decode(scenario, channels, np.c_[rng.uniform(-0.5, 1, (2, 18)), [[1, 0.9, 0.7, 0.5, -1]] * 2])
    values, vectors = np.linalg.eigh(designs.Z)
    noise = (vectors * np.sqrt(values.clip(0))[:, None]).mT
    theta, w, noise = (torch.tensor(part) for part in (designs.theta, designs.w, noise))
    exact, found = evaluate(scenario, channels, designs), autograd.evaluate(scenario, channels, theta, w, noise)
    for name in ("rates", "leakage", "reflecting", "energy_margin_w"):
        np.testing.assert_allclose(getattr(found, name), getattr(exact, name), rtol=1e-6, atol=1e-9)

    def figures(theta, modes):
        outcome = autograd.evaluate(scenario, channels, theta, w, noise, modes=modes)
        return outcome.rates, outcome.leakage, outcome.energy_margin_w

    modes = torch.tensor(rng.uniform(0.8, 0.99, (2, 6)), requires_grad=True)
    assert figures(theta, modes)[0].any()
    assert torch.autograd.gradcheck(figures, (theta.requires_grad_(), modes), atol=1e-6)
    with pytest.raises(InputError, match="modes must be real numbers from 0"):
        figures(theta, 2 * modes)
