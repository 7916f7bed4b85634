"""From an agent to its reward: actions, the shield, the reward, alignment and the agent protocol."""

from irs_env._control.actions import (
    ACTION_FORMS,
    ENERGY_SHARE,
    SPLIT_RANGE_DB,
    Action,
    action_space,
    apply_split,
    discrete_codebook,
    encode,
    flat_actions,
    joint_decision,
    of_rows,
    read_action,
    share_count,
    shares_of,
    split_of,
    usual_form,
)
from irs_env._control.agent import (
    AGENT_FORMS,
    MOST_REVISIONS,
    Agent,
    decode,
    is_shielded,
    play_together,
    revised,
    revision_count,
    run_agent,
    sees_feedback,
)
from irs_env._control.alignment import (
    Candidate,
    aligned,
    aligned_phases,
    best_aligned,
    best_candidate,
    best_on_grid,
    merits_of,
    served_sets,
)
from irs_env._control.loading import LOADING, differences, loaded_for, remember_loading
from irs_env._control.models import HOW_TO_LOAD, ModelAgent, is_model
from irs_env._control.needs import note_needs, warn_of_needs
from irs_env._control.pulls import PULLS_FORM, Weigher, agent_spaces
from irs_env._control.reward import Penalties, reward_of, usual_penalties, warn_of_scale
from irs_env._control.shielding import rate_actions, shield, shield_designs, well_formed
from irs_env._control.tradeoff import Frontier, charging, frontier
