"""The family `ppo-feedback`."""

from agents._arrays import Tensors
from agents._family import Actor, Blueprint, Family, check_shapes
from agents._feedback.acting import Reviser
from agents._feedback.network import actor_shapes
from irs_env._system import Scenario


def _build(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    check_shapes(weights, actor_shapes(blueprint.width))
    return Reviser(scenario, weights)


PPO_FEEDBACK = Family("ppo-feedback", _build, shipped_as="ppo-feedback-", version=3)
