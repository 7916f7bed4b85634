"""From a surface to beams and noise: the split rule, the joint rule, and the kernels that repair their designs."""

from irs_env._beams.joint import Joint, apply_joint
from irs_env._beams.levels import joint_level_count
from irs_env._beams.limits import Limits, limits_of
from irs_env._beams.repair import Candidates, Kept, keep_better, next_round, powered_surfaces, with_roles
from irs_env._beams.split import split_beams
