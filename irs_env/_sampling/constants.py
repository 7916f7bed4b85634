"""The steering's constants and schedule: the few entries of its linear maps that `quick` has, and their values.

`benchmarks/quick.py fit` finds the values, and writes them to constants.json.
"""

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from irs_env._base import read_json
from irs_env._sampling.kernel.scene import TRAITS
from irs_env._sampling.kernel.weights import INPUTS, OUTPUTS, weight_shapes

CONSTANTS_FILE = Path(__file__).with_name("constants.json")

_CLEARANCES = ("alone", "among_users", "among_all")
_SCHEDULE = ("one", "time", "bend", "end")
# For each head and output, the inputs that it reads.
_ENTRIES: dict[str, dict[str, tuple[str, ...]]] = {
    "user": {
        **dict.fromkeys(_CLEARANCES, ("one", "time", "pressure", "room")),
        **dict.fromkeys(("scale", "weight"), ("one",)),
    },
    "eavesdropper": {
        **dict.fromkeys(_CLEARANCES, ("one", "time", "pressure", "room", "need")),
        **dict.fromkeys(("scale", "cover", "depth"), ("one",)),
    },
    "chain": {
        "temperature": (*_SCHEDULE, "pull", "length", "coarse"),
        **dict.fromkeys(("price", "stay"), (*_SCHEDULE, "pull")),
        **dict.fromkeys(("echo", "stiffness", "memory"), ("one", "time", "bend")),
        **dict.fromkeys(("user_depth", "knee"), ("one",)),
    },
    "start": {
        "users": ("one", "users", "spare", "quality"),
        "harvest": ("one", "child", "parent_lack", "focus"),
        "harvest_spread": ("one", "child"),
        **dict.fromkeys(("users_spread", "disorder", *TRAITS), ("one",)),
    },
}
_NAMES = [f"{head}.{output}.{source}" for head, own in _ENTRIES.items() for output in own for source in own[output]]
# Climb the clearances, and cool down. Any other output starts at 0, which its reader takes for a guess of its own.
_GUESSES = {
    "user.among_users.one": 1.0,
    "user.among_all.one": 1.0,
    "eavesdropper.among_users.one": 1.0,
    "eavesdropper.among_users.need": 0.5,
    "chain.temperature.time": -0.7,
    "chain.temperature.end": -1.0,
    "chain.stiffness.time": 0.7,
}
_HIDDEN_SPREAD = 0.25  # of a new hidden unit's weights


def _place(name: str) -> tuple[str, tuple[int, int]]:
    head, output, source = name.split(".")
    return f"{head}.first", (OUTPUTS[head].index(output), INPUTS[head].index(source))


def _weights_of(values: Mapping[str, float]) -> dict[str, np.ndarray]:
    weights = {name: np.zeros(shape, np.float32) for name, shape in weight_shapes(0).items()}
    for name, value in values.items():
        array, place = _place(name)
        weights[array][place] = value
    return weights


def constants_in(weights: Mapping[str, np.ndarray]) -> dict[str, float]:
    """What constants.json holds of weights without hidden units."""
    return {name: round(float(weights[array][place]), 2) for name in _NAMES for array, place in [_place(name)]}


def constant_mask() -> dict[str, np.ndarray]:
    return _weights_of(dict.fromkeys(_NAMES, 1.0))


def guessed_constants() -> dict[str, np.ndarray]:
    return _weights_of(_GUESSES)


@functools.cache
def fitted_constants() -> Mapping[str, np.ndarray]:
    """Shared between calls: do not write to them."""
    return _weights_of(read_json(CONSTANTS_FILE))


def with_hidden_units(linear: Mapping[str, np.ndarray], count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A network that steers as `linear` does, since its hidden units have no effect yet."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in weight_shapes(count).items()}
    for head, inputs in INPUTS.items():
        weights[f"{head}.first"][:count] = _HIDDEN_SPREAD * rng.standard_normal((count, len(inputs)))
        weights[f"{head}.first"][count:] = linear[f"{head}.first"]
    return weights
