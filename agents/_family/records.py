"""A family of trained agents, and what a policy's file says of its own network."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from agents._arrays import Shapes, Tensors
from irs_env._system import Scenario

Actor = Callable[..., Any]  # from a batch of observations to their actions, or from channels to their designs


@dataclass(frozen=True)
class Blueprint:
    """What it takes to build a policy's network again. Each field is the training setting of its name."""

    algo: str
    width: int
    action_form: str
    observation_form: str
    shield: bool = False
    revisions: int = 1


class WorkCount(NamedTuple):
    """A count that says how hard an agent tries."""

    default: int
    least: int = 1
    most: int = 10**6
    across: int | None = None  # the default of a policy that was trained across deployments, if that is another


@dataclass(frozen=True)
class Family:
    """All that loading and saving know of one value of `algo`."""

    name: str
    build: Callable[[Blueprint, Scenario, Tensors], Actor]  # gets single precision, and raises `WrongShapes`
    designs: bool = False  # from channels, and so needs no observations
    shipped_as: str | None = None  # its files in agents/weights are named by this, and then by a preset or "mixed"
    version: int = 1  # the oldest format that holds its policies and runs
    ideal_elements_only: bool = False  # Its network knows only uniform phases without loss.
    least_width: int = 2
    searches: bool = False  # or chooses among candidates, which puts it in the open track
    learns_from: str = "reward"  # or "gradient"
    signals_a_step: int = 1  # the rewards or gradients that a step of its training takes
    # Each is an attribute of the agent, which a user may set, and a keyword of the actor.
    work: Mapping[str, WorkCount] = field(default_factory=dict)


class WrongShapes(Exception):
    """The weights are not those of this network."""


def check_shapes(weights: Tensors, wanted: Shapes) -> None:
    if {name: array.shape for name, array in weights.items()} != wanted:
        raise WrongShapes
