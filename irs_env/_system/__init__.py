"""The system being modelled: scenarios, channels, designs, CSI error, fading, the harvester and the battery."""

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
from irs_env._system.codebook import (
    Codebook,
    codebook_of,
    element_options,
    nearest_level,
    nearest_phase,
    phase_set,
)
from irs_env._system.draws.deployments import Mixed, draw_deployment, draw_deployments
from irs_env._system.draws.fading import (
    draw_channels,
    draw_episodes,
    draw_normals,
    draw_positions,
    empty_normals,
    links_from,
    next_block,
    paths_to,
    positions,
    stream_of,
)
from irs_env._system.draws.normals import can_skip, fill_normals, generators_at
from irs_env._system.errors import error_power, error_radius, merged_radius_bound, radius_slope, relative_errors
from irs_env._system.harvester import (
    Harvester,
    consumed_w,
    harvest_slope,
    harvested_w,
    harvester_of,
    input_for_w,
    needed_input_w,
)
from irs_env._system.idle import idle_notes, warn_of_idle
from irs_env._system.links import Balls, Links, effective, empty_links, links_of
from irs_env._system.presets import MIXED, PRESETS, ScenarioLike, is_mixed, load_scenario, stated
from irs_env._system.records import (
    MAX_AMPLITUDE,
    Axes,
    Channels,
    Designs,
    covariance,
    fit,
    noise_beams,
    require_finite,
    require_record,
    row_powers,
)
from irs_env._system.scenario import (
    KEYS,
    LATER_KEYS,
    PLACE_KEYS,
    PRACTICAL_KEYS,
    SEQUENTIAL_KEYS,
    SIZES,
    Scenario,
    element_power_w,
    leakage_limits,
    user_weights,
)
from irs_env._system.surface import correlation_root, grid_of
