"""Stable-Baselines3 models, with their environments' wrappers, as agents."""

from irs_env._control.models.acting import ModelAgent, is_model
from irs_env._control.models.statistics import HOW_TO_LOAD
