"""Fixed and drawn places, and the map against channels that are drawn at a place."""

import numpy as np
import pytest

from irs_env import (
    Channels,
    Designs,
    InputError,
    decode,
    draw_channels,
    draw_positions,
    evaluate,
    load_scenario,
    rate_map,
)
from irs_env._system import block_alone
from train._sweeps import experiment_of
from train._sweeps.running import common_draws

PLACED = {"user_positions_m": [[40, 10], [30, -5]], "eavesdropper_positions_m": [[-20, 15]]}


def test_fixing_the_drawn_places_gives_the_drawn_channels():
    scenario = load_scenario("shadowed", element_rows=4)
    users, eavesdroppers = np.split(draw_positions(scenario, 3, seed=5)[2], [3])
    np.testing.assert_allclose(np.linalg.norm(users - [60, 0], axis=1), 10)
    fixed = scenario.replace(user_positions_m=users, eavesdropper_positions_m=eavesdroppers)
    np.testing.assert_array_equal(draw_positions(fixed, 2)[1], np.r_[users, eavesdroppers])
    for name, array in draw_channels(scenario, 3, seed=5).arrays().items():
        np.testing.assert_allclose(getattr(draw_channels(fixed, 3, seed=5), name)[2], array[2], rtol=1e-9)


def test_places_follow_the_receivers_when_those_are_cut():
    scenario = load_scenario("tiny", **PLACED)
    channels = draw_channels(scenario)
    assert block_alone(scenario, channels, np.array([False, True]))[0].user_positions_m == ((30, -5),)
    alone = scenario.replace(users=1, user_positions_m=[[40, 10]])
    assert experiment_of(None, "users", [1, 2], None, None).scenarios(scenario) == [alone, scenario]
    one, two = common_draws([alone, scenario], 2, 0)
    np.testing.assert_array_equal(one.h_r, two.h_r[:, :1])
    silent = Designs(theta=np.zeros((2, 6)), w=np.zeros((2, 1, 4)), Z=np.zeros((2, 4, 4)))
    assert evaluate(scenario, one, silent).feasible.all()


@pytest.mark.parametrize("keys", [{}, {"element_rows": 2, "element_spacing_wavelengths": 0.1, "irs_height_m": 5}])
def test_the_map_is_the_mean_over_receivers_drawn_at_a_place(keys):
    blocked = {"user_blockage_db": 25, "eavesdropper_blockage_db": 35, "direct_rician_factor": 1}
    scenario = load_scenario("tiny", csi_error=0, irs_rician_factor=1, **blocked, **PLACED, **keys)
    channels = draw_channels(scenario)
    designs = decode(scenario, channels, [[1, 1, 0.5] * 6 + [1, 0.9, 0.5, -1, -1]], action_form="box")
    found = rate_map(scenario, channels, designs, area_m=(-20, 40, -5, 15), points=13, samples=4000)
    assert found.rates.shape == (2, 5, 13) and (found.x_m[10], found.y_m[3]) == (30, 10)

    count = 4000
    there = draw_channels(scenario.replace(user_positions_m=[[30, 10]] * 2, eavesdropper_positions_m=[[30, 10]]), count)
    held = Channels(**there.arrays() | {"G": channels.G.repeat(count, axis=0)})
    outcome = evaluate(scenario, held, designs[[0] * count])
    np.testing.assert_allclose(found.rates[:, 3, 10], outcome.rates.mean(axis=0), rtol=0.06)
    np.testing.assert_allclose(found.leakage[:, 3, 10], outcome.leakage.mean(axis=0)[:, 0], rtol=0.03)
    marked = np.concatenate([marks.get_offsets() for marks in found.figure.axes[0].collections[1:]])
    np.testing.assert_array_equal(marked, [[0, 0], [4, 1], [40, 10], [30, -5], [-20, 15]])


def test_a_map_needs_one_instance_and_its_places():
    channels = draw_channels("tiny", 2)
    designs = decode("tiny", channels, np.zeros((2, 23)))
    with pytest.raises(InputError, match="one instance, not 2"):
        rate_map("tiny", channels, designs)
    with pytest.raises(InputError, match="draw_positions"):
        rate_map("tiny", channels[0], designs[0])
