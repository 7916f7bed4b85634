"""From an agent to its reward: actions, the shield, the reward, alignment and the agent protocol.

Other packages also take from here what they need of the beams' rules and of the observations.
"""

from irs_env._beams import joint_level_count
from irs_env._control.actions import (
    ACTION_FORMS,
    CONTINUOUS_LEVELS,
    ENERGY_SHARE,
    SPLIT_RANGE_DB,
    Action,
    action_space,
    apply_split,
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
    MOST_REVISIONS,
    Agent,
    decode,
    is_shielded,
    play_together,
    revised,
    revision_count,
    run_agent,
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
from irs_env._control.models import HOW_TO_LOAD, ModelAgent, is_model
from irs_env._control.needs import note_needs, warn_of_needs
from irs_env._control.reward import Penalties, reward_of
from irs_env._control.shielding import rate_actions, shield, shield_designs, well_formed
from irs_env._control.tradeoff import Frontier, charging, frontier
from irs_env._observing import (
    ELEMENT,
    FEEDBACK,
    LINK,
    OBSERVATION_FORMS,
    PATH,
    PULLS,
    RECEIVER,
    WHOLE,
    FeedbackParts,
    Whole,
    clearances,
    feedback_parts,
    observation_space,
    parts_of,
    situation_of,
)
