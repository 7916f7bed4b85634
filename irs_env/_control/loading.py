"""An agent that was loaded for one scenario and meets another is loaded again for that one, by the same rules."""

from collections.abc import Callable
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from irs_env._base import InputError
from irs_env._system import KEYS, Scenario

LOADING = "_irs_bench_loading"  # the attribute that holds an agent's `_Loading`
Loader = Callable[[Scenario, bool], Any]  # from a scenario, and whether transfer is allowed, to the agent


class _Loading(NamedTuple):
    scenario: Scenario
    load: Loader
    transfer: bool
    settings: dict[str, Any]  # as they were then


def differences(trained: Scenario, wanted: Scenario) -> str:
    """The keys that differ, apart from the number of elements."""
    pairs = {key: (getattr(trained, key), getattr(wanted, key)) for key in KEYS if key != "elements"}
    return ", ".join(f"{key} = {old} (here {new})" for key, (old, new) in pairs.items() if old != new)


def _settings(agent: Any) -> dict[str, Any]:
    """The attributes that a user may set, such as `shield` and `revisions`."""
    return {
        name: value for name, value in vars(agent).items() if name[0] != "_" and isinstance(value, Number | np.bool_)
    }


def remember_loading(agent: Any, scenario: Scenario, load: Loader, transfer: bool) -> None:
    setattr(agent, LOADING, _Loading(scenario, load, transfer, _settings(agent)))


def loaded_for(scenario: Scenario, agent: Any, *, transfer: bool = False) -> Any:
    """`agent` itself, unless it was loaded for another scenario. `transfer` adds to what its loading allowed."""
    loading = getattr(agent, "__dict__", {}).get(LOADING)  # A user's wrapper may pass `getattr` on, and must stay.
    if loading is None or loading.scenario == scenario:
        return agent
    try:
        again = loading.load(scenario, transfer or loading.transfer)
    except InputError as error:
        raise InputError(
            f"the agent was loaded for another scenario, and does not load for this one: {error}"
        ) from None
    vars(again).update(_settings(agent).items() - loading.settings.items())
    return again
