"""Lossy and measured elements, from the scenario's keys to the evaluator and the actions."""

import json

import numpy as np
import pytest

from irs_env import Designs, InputError, Scenario, decode, draw_channels, encode, evaluate, load_scenario
from irs_env._system import codebook_of, effective, element_power_w, links_of

TABLE = [[0.56, 10], [0.3, 10], [0.9, 102], [0.2, -130], [1, 200]]
KINDS = {
    "two bits": {"element_min_amplitude": 0.2, "phase_bits": 2},
    "continuous": {"element_min_amplitude": 0.2, "phase_bits": "continuous"},
    "table": {"element_coefficients": TABLE},
}


@pytest.fixture(params=KINDS)
def lossy(request):
    return load_scenario("tiny", **KINDS[request.param])


def test_the_amplitudes_are_the_published_fits():
    values = codebook_of(load_scenario("tiny", **KINDS["two bits"])).values
    np.testing.assert_allclose(values, np.array([0.2007, 0.5619j, -0.9846, -0.3780j]), atol=5e-5)


def test_a_table_may_be_pairs_or_complex_numbers_and_survives_json():
    given = np.array([0.5, 0.9j, np.exp(2.1j)])
    scenario = load_scenario("tiny", element_coefficients=given)
    np.testing.assert_allclose(codebook_of(scenario).values, given, atol=1e-15)
    assert scenario.element_coefficients[1] == (0.9, 90) and scenario.phase_levels == 3
    assert Scenario(**json.loads(json.dumps(scenario.to_dict()))) == scenario


def test_a_long_table_consumes_as_its_bits_do():
    scenario = load_scenario("tiny", element_coefficients=np.exp(1j * np.arange(9) / 2))
    assert element_power_w(scenario) == element_power_w(load_scenario("tiny", phase_bits=4))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"element_coefficients": [[1.2, 0], [1, 90]]}, r"\[0\] is 1.2, but an element cannot amplify"),
        ({"element_coefficients": [[1, 0], [0, 90]]}, r"\[1\] is 0.*harvest"),
        ({"element_coefficients": [[-5, 0], [-5, 90]]}, "-5 dB is 0.562"),
        ({"element_coefficients": [[1, 0], [0.5, 90], [1, 360]]}, r"\[2\] repeats element_coefficients\[0\]"),
        ({"element_coefficients": [0.9, 180]}, "each entry as a pair"),
        ({"element_coefficients": [[1, 0]]}, "2 to 256 entries, not 1"),
        ({"element_coefficients": [[1, 0], [1, float("nan")]]}, "must be finite"),
        ({"element_coefficients": "table.csv"}, "must be a list"),
        ({"element_coefficients": TABLE, "element_min_amplitude": 0.5}, "both describe"),
        ({"element_min_amplitude": 0}, "at least 0.0001"),
        ({"csi_error_model": "gauss"}, "did you mean 'gaussian'"),
        ({"user_positions_m": [60, 0]}, r"list of \[x, y\] pairs"),
        ({"user_positions_m": [[60, 0]]}, "1 places for 2 users"),
    ],
)
def test_bad_keys_name_their_cause(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario("tiny", **keys)


def test_best_along_is_the_best_of_a_fine_search(lossy):
    codebook = codebook_of(lossy)
    pulls = np.random.default_rng(0).standard_normal((3, 40, 2)).view(complex)[..., 0]
    options = codebook.values if codebook.levels else codebook.at(np.linspace(0, 2 * np.pi, 20_000))
    best = (pulls[..., None] * options.conj()).real.max(axis=-1)
    np.testing.assert_allclose((pulls * codebook.best_along(pulls).conj()).real, best, rtol=1e-6)


def test_actions_give_allowed_surfaces_and_encode_keeps_them(lossy):
    channels = draw_channels(lossy, 20)
    actions = np.random.default_rng(0).uniform(-1, 1, (20, 3 * 6 + 5))
    designs = decode(lossy, channels, actions)
    outcome = evaluate(lossy, channels, designs)
    assert not outcome.violations["phase"].any() and (np.abs(designs.theta[designs.theta != 0]) < 0.5).any()
    np.testing.assert_array_equal(outcome.reflecting, (actions[:, :18:3] > 0).sum(axis=1))
    again = decode(lossy, channels, encode(lossy, designs), action_form="beams")
    np.testing.assert_allclose(again.theta, designs.theta, atol=1e-12)
    ideal = Designs(theta=np.ones((20, 6)), w=designs.w, Z=designs.Z)
    assert evaluate(lossy, channels, ideal).violations["phase"].all()


def test_the_count_drives_the_energy_and_the_norm_the_radius():
    scenario = load_scenario("tiny", element_coefficients=[0.5, -1])
    channels = draw_channels(scenario)
    w = np.full((1, 2, 4), 0.5)
    weak, strong = (np.array([[value] * 4 + [0, 0]], complex) for value in (0.5, -1))
    margins = [
        evaluate(scenario, channels, Designs(theta=theta, w=w, Z=np.zeros((1, 4, 4)))).energy_margin_w
        for theta in (weak, strong)
    ]
    assert margins[0] == margins[1]
    cascade = channels.h_r[0, 0].conj()[:, None] * channels.G[0]
    expected = 0.1 * (np.linalg.norm(channels.h_d[0, 0]) + np.linalg.norm(cascade) * np.linalg.norm(weak))
    assert effective(links_of(scenario, channels), weak, 1.0)[1][0, 0] == pytest.approx(expected, rel=1e-9, abs=0)
