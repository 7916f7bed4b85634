import numpy as np
import pytest
from systems import changed, random_designs

from irs_env import Situation, draw_channels, evaluate, load_scenario
from irs_env._control import charging
from irs_env._exact import situated
from irs_env._system import links_of

SCENARIO = load_scenario("tiny", battery_capacity_j=1)
FIRST_ELEMENT = np.arange(SCENARIO.elements) == 0
LAST_ANTENNA = np.diag(np.arange(SCENARIO.antennas) == SCENARIO.antennas - 1)


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("phase", lambda designs: {"theta": designs.theta + 1j * FIRST_ELEMENT}),
        ("phase", lambda designs: {"theta": designs.theta + 0.5 * FIRST_ELEMENT}),
        ("covariance", lambda designs: {"Z": 0.9 * designs.Z - 0.05 * LAST_ANTENNA}),
        ("power", lambda designs: {"Z": 1.1 * designs.Z}),
        ("not_finite", lambda designs: {"w": designs.w * np.nan}),
    ],
)
def test_a_design_that_cannot_be_sent_empties_the_battery(kind, spoil):
    channels = draw_channels(SCENARIO)
    sound = charging(SCENARIO, links_of(SCENARIO, channels)).designs()
    spoilt = changed(sound, **spoil(sound))
    alone = evaluate(SCENARIO, channels, spoilt)
    assert [name for name, broken in alone.violations.items() if broken[0]] == [kind]
    assert alone.energy_margin_w[0] > 0 or kind == "not_finite"  # It would charge, if it counted.

    block_j = 0.9 * 0.01 * evaluate(SCENARIO, channels, sound).harvested_w[0]
    episode = type(sound).concatenate([sound, sound, spoilt, sound])
    played = evaluate(SCENARIO, channels[[0] * 4], episode, demand=np.zeros((1, 4, 2)))
    assert block_j > 0 and played.battery_j == pytest.approx(block_j * np.array([1, 2, 0, 1]))
    assert situated(SCENARIO, alone, Situation(np.full(1, 0.5), np.ones((1, 2), bool), np.ones(1))).battery_j == 0


def test_a_blocks_sum_rate_weighs_the_users_who_have_demand():
    scenario = SCENARIO.replace(user_weights=[0.5, 3])
    channels = draw_channels(scenario)[[0] * 4]
    designs = random_designs(scenario, channels, np.random.default_rng(0))
    played = evaluate(scenario, channels, designs, demand=np.array([[[1, 0], [0, 1], [1, 1], [0, 0]]], bool))
    rates = evaluate("tiny", channels, designs).rates
    assert rates.min() > 0
    assert played.sum_rate == pytest.approx([0.5 * rates[0, 0], 3 * rates[1, 1], rates[2] @ [0.5, 3], 0])
