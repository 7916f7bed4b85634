"""The robust, secure, self-powered IRS downlink: scenarios, channels, the exact evaluator and the environments."""

import gymnasium as _gymnasium

from irs_env._actions import decode, encode
from irs_env._agent import run_agent
from irs_env._checks import InputError
from irs_env._env import IRSEnv
from irs_env._evaluator import Outcome, evaluate
from irs_env._fading import draw_channels
from irs_env._files import load_channels, load_designs, save
from irs_env._observations import observe, unpack
from irs_env._records import Channels, Designs
from irs_env._scenario import PRESETS as _PRESETS
from irs_env._scenario import Scenario, load_scenario
from irs_env._vector import IRSVectorEnv

__all__ = [
    "Channels",
    "Designs",
    "IRSEnv",
    "IRSVectorEnv",
    "InputError",
    "Outcome",
    "Scenario",
    "decode",
    "draw_channels",
    "encode",
    "evaluate",
    "load_channels",
    "load_designs",
    "load_scenario",
    "observe",
    "run_agent",
    "save",
    "unpack",
]

for _name in _PRESETS:
    _gymnasium.register(
        f"IRS{_name.capitalize()}-v0",
        entry_point="irs_env:IRSEnv",
        vector_entry_point="irs_env:IRSVectorEnv",
        kwargs={"scenario": _name},
    )
