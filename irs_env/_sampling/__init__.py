"""A sampler of surfaces, steered by its caller's weights, and the search that `quick` and `sampler` make with it."""

from irs_env._sampling.constants import (
    CONSTANTS_FILE,
    constant_mask,
    constants_in,
    fitted_constants,
    guessed_constants,
    with_hidden_units,
)
from irs_env._sampling.kernel.scene import has_unsampled_phases
from irs_env._sampling.kernel.weights import Heads, steering_of, weight_shapes
from irs_env._sampling.plans import MOST_EFFORT, Plan, Stage, plan_for, stages_of
from irs_env._sampling.pool import Trial
from irs_env._sampling.search import Search
