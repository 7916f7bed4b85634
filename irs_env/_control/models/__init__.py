"""Stable-Baselines3 models, with their environments' wrappers, as agents."""

from irs_env._control.models.acting import HOW_TO_LOAD, ModelAgent, is_model
