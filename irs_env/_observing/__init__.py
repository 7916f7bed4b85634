"""What an agent sees: the estimates, as features or raw, or feedback on its own last design."""

from irs_env._observing.clearance import clearances
from irs_env._observing.entries import HARVEST, LINK, PATH, parts_of, situation_of
from irs_env._observing.feedback import Moment, feedback_on
from irs_env._observing.feedback_entries import ELEMENT, PULLS, RECEIVER, WHOLE, FeedbackParts, Whole, feedback_parts
from irs_env._observing.forms import (
    FEEDBACK,
    OBSERVATION_FORMS,
    channel_entries,
    observation_space,
    observe,
    observe_links,
    refuse_feedback,
    unpack,
    with_situation,
)
