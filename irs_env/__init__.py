"""The robust, secure, self-powered IRS downlink: scenarios, channels, the exact evaluator and the environments."""

import gymnasium as _gymnasium

from irs_env._base import BuiltIn as _BuiltIn
from irs_env._base import InputError
from irs_env._base import warn_of_clashes as _warn_of_clashes
from irs_env._compiled import announce_compiling as _announce_compiling
from irs_env._control import decode, encode, run_agent
from irs_env._episodes import SEQUENTIAL_EPISODE as _EPISODE
from irs_env._episodes import IRSEnv, IRSVectorEnv, weigh_pulls
from irs_env._exact import Outcome, evaluate
from irs_env._files import load_channels, load_designs, save
from irs_env._observing import observe, unpack
from irs_env._system import PRESETS as _PRESETS
from irs_env._system import (
    Channels,
    Designs,
    Scenario,
    Situation,
    draw_channels,
    draw_deployments,
    draw_episodes,
    draw_positions,
    element_options,
    load_scenario,
)
from irs_env._truth import RateMap, Simulation, rate_map, simulate

__all__ = [
    "Channels",
    "Designs",
    "IRSEnv",
    "IRSVectorEnv",
    "InputError",
    "Outcome",
    "RateMap",
    "Scenario",
    "Simulation",
    "Situation",
    "decode",
    "draw_channels",
    "draw_deployments",
    "draw_episodes",
    "draw_positions",
    "element_options",
    "encode",
    "evaluate",
    "load_channels",
    "load_designs",
    "load_scenario",
    "observe",
    "rate_map",
    "run_agent",
    "save",
    "simulate",
    "unpack",
    "weigh_pulls",
]

_warn_of_clashes()
_announce_compiling()
for _name, _preset in _PRESETS.items():
    _gymnasium.register(
        f"IRS{_name.capitalize()}-v0",
        entry_point="irs_env:IRSEnv",
        vector_entry_point="irs_env:IRSVectorEnv",
        kwargs={"scenario": _BuiltIn(_name)} | (_EPISODE if _preset.sequential else {}),
    )
