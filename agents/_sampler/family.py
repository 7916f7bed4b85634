"""The family `sampler`. Its network runs inside the sampler's kernel, so a policy is only weights."""

import functools

import numpy as np

from agents._arrays import Tensors
from agents._family import Actor, Blueprint, Family, WorkCount, check_shapes
from agents._sampler.evolution import REWARDS_A_DRAW
from irs_env._base import InputError
from irs_env._sampling import MOST_EFFORT, Heads, Search, plan_for, steering_of, weight_shapes
from irs_env._system import Channels, Designs, Scenario, links_of

_EFFORT = 3  # A network for every deployment fits each less well, so it takes one more.


def _design(scenario: Scenario, steering: Heads, channels: Channels, effort: int) -> Designs:
    links = links_of(scenario, channels)
    designs = []
    for index in range(len(channels)):
        search = Search(scenario, links.take(slice(index, index + 1)), steering)
        for stage in plan_for(effort):
            search.run(stage)
        designs.append(search.designs())
    return designs[0] if len(designs) == 1 else Designs.concatenate(designs)


def _build(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    check_shapes(weights, weight_shapes(blueprint.width))
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise InputError("the sampler policy's weights hold NaN or infinity, so its file is damaged")
    return functools.partial(_design, scenario, steering_of(weights))


SAMPLER = Family(
    "sampler",
    _build,
    designs=True,
    shipped_as="sampler-",
    version=4,
    least_width=0,
    searches=True,
    signals_a_step=REWARDS_A_DRAW,
    work={"effort": WorkCount(_EFFORT, 0, MOST_EFFORT, across=_EFFORT + 1)},
)
