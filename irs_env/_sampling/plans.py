"""The stages of a search at each effort. An effort begins with those of the one below, so it is never worse."""

import functools
from typing import Literal, NamedTuple

MOST_EFFORT = 8


class Stage(NamedTuple):
    """Eight chains, run and rated together. `breeding.py` says how each kind starts."""

    kind: Literal["fresh", "vary", "reheat"]
    sweeps: int
    warmth: float = 0.0  # where the chains join the schedule, from 0 at its hot end


Plan = tuple[Stage, ...]

_FIRST_EFFORTS: tuple[Plan, ...] = (
    (Stage("fresh", 32),),
    (Stage("vary", 14, 0.3),),
    (Stage("reheat", 16, 0.5), Stage("vary", 16, 0.3)),
)
# Choosing among short runs by their exact rates gains more than long runs do.
_ROUND = Stage("reheat", 24, 0.5), Stage("vary", 20, 0.3), Stage("reheat", 24, 0.4), Stage("reheat", 20, 0.6)


def stages_of(effort: int) -> Plan:
    """Those that it adds to the effort below, which are about as many again."""
    if effort < len(_FIRST_EFFORTS):
        return _FIRST_EFFORTS[effort]
    return _ROUND * 2 ** (effort - len(_FIRST_EFFORTS))


@functools.cache
def plan_for(effort: int) -> Plan:
    return tuple(stage for step in range(effort + 1) for stage in stages_of(step))
