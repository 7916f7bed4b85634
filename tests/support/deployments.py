"""A few deployments that are small enough to solve in a test."""

from irs_env import draw_channels, load_scenario

KEYS = (
    {"antennas": 2, "elements": 3, "users": 1},
    {"antennas": 3, "elements": 4, "users": 2, "eavesdropper_blockage_db": 50, "max_power_dbm": 42},
    {"antennas": 2, "elements": 2, "users": 2, "user_blockage_db": 0, "user_weights": [2, 1]},
)
INSTANCES = (2, 1, 2)


def small_deployments():
    scenarios = [load_scenario("tiny", **keys) for keys in KEYS]
    return [(scenario, draw_channels(scenario, INSTANCES[i], seed=i)) for i, scenario in enumerate(scenarios)]
