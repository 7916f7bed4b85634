"""The weights that steer the sampler: four small heads, with their inputs and outputs by name.

With no hidden units and only a few entries, they are `quick`'s constants and schedule. A network has them all.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from irs_env._sampling.kernel.heads import Head
from irs_env._sampling.kernel.scene import FACTS, TRAITS

# What a chain's three heads see of it. `steering.py` says how each is found.
CONTEXT = (
    *("one", "time", "bend", "end", "length"),
    *("lack", "pressure", "clear", "least_clear", "room", "served", "pull"),
    *FACTS[:4],
)
OWN = ("crowded", "level", "shadowed", "need", "urgent", "error", "direct")
ORIGIN = ("one", "child", "parent_lack", *FACTS)

INPUTS = {"user": CONTEXT + OWN, "eavesdropper": CONTEXT + OWN, "chain": CONTEXT, "start": ORIGIN}
# The joint rule's levels come last, since only a chain's last look needs them.
OUTPUTS = {
    "user": ("alone", "among_users", "among_all", "scale", "weight"),
    "eavesdropper": ("alone", "among_users", "among_all", "scale", "cover", "depth"),
    "chain": ("temperature", "price", "echo", "stay", "stiffness", "memory", "user_depth", "knee"),
    "start": ("users", "users_spread", "disorder", "harvest", "harvest_spread", *TRAITS),
}


class Heads(NamedTuple):
    user: Head
    eavesdropper: Head
    chain: Head
    start: Head


def weight_shapes(hidden: int) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = {}
    for head, outputs in OUTPUTS.items():
        shapes[f"{head}.first"] = (hidden + len(outputs), len(INPUTS[head]))
        shapes[f"{head}.second"] = (len(outputs), hidden)
    return shapes


def steering_of(weights: Mapping[str, np.ndarray]) -> Heads:
    def head(name: str) -> Head:
        return Head(*(np.array(weights[f"{name}.{part}"], np.float32, order="C") for part in Head._fields))

    return Heads(*map(head, Heads._fields))
