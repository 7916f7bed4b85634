"""From a surface to beams and noise: the split rule, the joint rule, and the kernels that mend their designs."""

from irs_env._beams.levels import Joint, apply_joint, joint_level_count
from irs_env._beams.limits import Limits, limits_of, max_leakage_sinr
from irs_env._beams.mending import Kept, Tried, keep_better, next_round, powered_surfaces, with_roles
from irs_env._beams.split import Budget, split_beams

__all__ = [
    "Budget",
    "Joint",
    "Kept",
    "Limits",
    "Tried",
    "apply_joint",
    "joint_level_count",
    "keep_better",
    "limits_of",
    "max_leakage_sinr",
    "next_round",
    "powered_surfaces",
    "split_beams",
    "with_roles",
]
