"""The family `unfolded`."""

from agents._arrays import Tensors
from agents._family import Actor, Blueprint, Family, check_shapes
from agents._unfolded.decision import UnfoldedNetwork
from agents._unfolded.steering import is_steered
from agents._unfolded.weights import weight_shapes
from irs_env._system import Scenario


def _build(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    check_shapes(weights, weight_shapes(blueprint.width, steered=is_steered(weights)))
    return UnfoldedNetwork(scenario, weights).design


UNFOLDED = Family(
    "unfolded",
    _build,
    designs=True,
    shipped_as="unfolded-",
    version=3,
    ideal_elements_only=True,
    searches=True,
    learns_from="gradient",
)
