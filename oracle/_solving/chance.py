"""Telling whether an agent draws random numbers."""

import gc
import pickle
import random
import sys
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np


def _generators_in(agent: Any) -> list[Any]:
    """Among all that it holds, however deep."""
    held, seen, found = [agent], {id(agent)}, []
    for value in held:
        if issubclass(type(value), np.random.BitGenerator | random.Random):
            found.append(value)
        elif not issubclass(type(value), type | ModuleType):
            # A function's globals would lead to the whole program.
            inner = value.__closure__ or () if type(value) is FunctionType else gc.get_referents(value)
            new = {id(each): each for each in inner if id(each) not in seen}
            seen.update(new)
            held += new.values()
    return [each for each in found if not isinstance(each, random.SystemRandom)]


def _states(generators: list[Any]) -> bytes:
    own = [each.getstate() if isinstance(each, random.Random) else each.state for each in generators]
    return pickle.dumps([own, random.getstate(), np.random.get_state(legacy=False)])


def watch_generators(agent: Any) -> Callable[[], bool]:
    """Gives a test of whether the agent's own generators, or the libraries' global ones, have moved since now."""
    generators = _generators_in(agent)
    torch = sys.modules.get("torch")

    def states() -> tuple[bytes, list[int]]:
        return _states(generators), torch.get_rng_state().tolist() if torch else []

    before = states()
    return lambda: states() != before
