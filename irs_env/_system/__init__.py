"""The system being modelled: scenarios, channels, designs, fading, the harvester and the phase set."""

from irs_env._system.battery import (
    EPISODE_BLOCKS,
    EPISODE_CORRELATION,
    Situation,
    block_alone,
    charge_after,
    checked_demand,
    demand_chances,
    next_demand,
    refuse_sequential,
)
from irs_env._system.deployments import draw_deployment, draw_deployments
from irs_env._system.fading import (
    draw_channels,
    draw_episodes,
    draw_normals,
    empty_normals,
    links_from,
    next_block,
    positions,
    stream_of,
)
from irs_env._system.harvester import consumed_w, harvest_slope, harvested_w, needed_input_w
from irs_env._system.links import Links, effective, empty_links, error_radius, links_of
from irs_env._system.normals import can_skip, fill_normals, generators_at
from irs_env._system.phases import nearest_level, nearest_phase, phase_set
from irs_env._system.presets import PRESETS, ScenarioLike, load_scenario, stated
from irs_env._system.records import MAX_AMPLITUDE, Axes, Channels, Designs, covariance, fit, noise_beams, require_finite
from irs_env._system.scenario import (
    KEYS,
    SEQUENTIAL_KEYS,
    SIZES,
    Scenario,
    element_power_w,
    leakage_limits,
    user_weights,
)
from irs_env._system.surface import grid_of

__all__ = [
    "EPISODE_BLOCKS",
    "EPISODE_CORRELATION",
    "KEYS",
    "MAX_AMPLITUDE",
    "PRESETS",
    "SEQUENTIAL_KEYS",
    "SIZES",
    "Axes",
    "Channels",
    "Designs",
    "Links",
    "Scenario",
    "ScenarioLike",
    "Situation",
    "block_alone",
    "can_skip",
    "charge_after",
    "checked_demand",
    "consumed_w",
    "covariance",
    "demand_chances",
    "draw_channels",
    "draw_deployment",
    "draw_deployments",
    "draw_episodes",
    "draw_normals",
    "effective",
    "element_power_w",
    "empty_links",
    "empty_normals",
    "error_radius",
    "fill_normals",
    "fit",
    "generators_at",
    "grid_of",
    "harvest_slope",
    "harvested_w",
    "leakage_limits",
    "links_from",
    "links_of",
    "load_scenario",
    "nearest_level",
    "nearest_phase",
    "needed_input_w",
    "next_block",
    "next_demand",
    "noise_beams",
    "phase_set",
    "positions",
    "refuse_sequential",
    "require_finite",
    "stated",
    "stream_of",
    "user_weights",
]
