"""The solvers on lossy elements and Gaussian errors, against brute force and the published losses."""

import itertools

import numpy as np
import pytest
from scipy.stats import chi2

from irs_env import decode, draw_channels, element_options, evaluate, load_scenario
from irs_env._control.actions import surface_action
from oracle import solve

ALONE = {"users": 1, "eavesdroppers": 0, "self_powered": False}
ELEMENTS = {
    "two bits": {"element_min_amplitude": 0.2, "phase_bits": 2},
    "92 degrees": {"element_coefficients": [[0.56, 0], [0.55, 92]]},
    "uneven": {"element_coefficients": [[0.56, 10], [0.3, 10], [0.9, 102], [0.2, -130], [1, 200]]},
}


def best_lone_rates(scenario, channels):
    """A lone user's beam follows its channel, so every surface has a rate in closed form."""
    surfaces = np.array(list(itertools.product([0, *element_options(scenario)], repeat=scenario.elements)))
    cascades = channels.h_r[:, 0, :, None].conj() * channels.G
    gains = np.linalg.norm(channels.h_d.conj() + surfaces @ cascades, axis=2)
    direct = scenario.csi_error * np.linalg.norm(channels.h_d, axis=2) ** 2
    via = scenario.csi_error * np.outer(np.linalg.norm(cascades, axis=(1, 2)), np.linalg.norm(surfaces, axis=1)) ** 2
    radii = np.sqrt(direct) + np.sqrt(via)
    if scenario.csi_error_model == "gaussian":
        variances = (direct + via / scenario.elements) / scenario.antennas
        radii = np.sqrt(variances * chi2.ppf(0.95, 2 * scenario.antennas) / 2)
    return np.log2(1 + scenario.max_power_w / scenario.noise_w * (gains - radii).max(axis=1) ** 2)


@pytest.mark.parametrize("model", ["bounded", "gaussian"])
@pytest.mark.parametrize("kind", ELEMENTS)
def test_fast_matches_brute_force(kind, model):
    keys = {"elements": 5, "csi_error_model": model, "csi_error": 0.05, "user_blockage_db": 30}
    scenario = load_scenario("tiny", **ALONE, **ELEMENTS[kind], **keys)
    channels = draw_channels(scenario, 2)
    np.testing.assert_allclose(solve(scenario, channels, "fast").rates, best_lone_rates(scenario, channels), rtol=1e-4)


def test_no_surface_beats_fast_with_secrecy_and_energy():
    """Local search alone ends 5% low here."""
    blocked = {"user_blockage_db": 80, "eavesdropper_blockage_db": 70, "irs_distance_m": 3}
    scenario = load_scenario("tiny", **ELEMENTS["two bits"], **blocked, elements=5, csi_error_model="gaussian")
    channels = draw_channels(scenario, seed=3)
    surfaces = np.array(list(itertools.product([0, *element_options(scenario)], repeat=5)))
    copies = channels[[0] * len(surfaces)]
    designs = decode(scenario, copies, np.c_[surface_action(surfaces), np.zeros((len(surfaces), 7))], "joint")
    assert solve(scenario, channels, "fast").rates >= evaluate(scenario, copies, designs).earned.max() > 0


@pytest.mark.parametrize("method", ["sca", "ao", "sca-lifted", "global"])
def test_the_other_methods_choose_among_a_tables_entries(method):
    scenario = load_scenario("tiny", **ALONE, **ELEMENTS["uneven"], elements=3, csi_error_model="gaussian")
    channels = draw_channels(scenario)
    found, best = solve(scenario, channels, method), best_lone_rates(scenario, channels)
    assert evaluate(scenario, channels, found.designs).feasible.all()
    assert 0.98 * best <= found.rates <= best + 1e-6 <= found.upper_bounds + 1e-6


@pytest.mark.parametrize(("least", "loss_db"), [(0.5, 3.018), (0.2, 5.508)])
def test_a_large_surface_set_as_if_ideal_has_the_published_loss(least, loss_db):
    keys = {"antennas": 1, "elements": 100, "phase_bits": "continuous", "irs_rician_factor": 0, "csi_error": 0}
    ideal = load_scenario("blocked", **ALONE, **keys, user_blockage_db=200)
    lossy = ideal.replace(element_min_amplitude=least)
    channels = draw_channels(ideal, 5)
    most = np.abs(channels.h_r[:, 0] * channels.G[..., 0]).sum(axis=1) ** 2 * ideal.max_power_w / ideal.noise_w

    def lost_db(method):
        return np.mean(10 * np.log10(most / (2 ** solve(lossy, channels, method).rates - 1)))

    naive = lost_db("ideal-elements")
    assert naive == pytest.approx(loss_db, rel=0.1)
    assert 0 < lost_db("fast") < 0.85 * naive
