"""From a name, a policy's file or a user's own code to an agent. Only a family that acts in torch loads it."""

from agents._loading.families import check_codebook, family_of
from agents._loading.names import (
    BASELINES,
    NAMES,
    SEEDED,
    SHIPPED,
    SHIPPED_FAMILIES,
    agent_maker,
    built_in_agent,
    holds_policy,
    load_agent,
    one_policy,
)
from agents._loading.own import OwnAgent, forget_own_modules
from agents._loading.policies import trained
from agents._loading.policy_files import record_run, save_policy
from agents._loading.tensor_files import NEWEST_VERSION, read_tensors, version_for, write_tensors
