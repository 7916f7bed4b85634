"""The surface's energy (C3): the non-linear harvester's curve, and what the reflecting elements consume."""

import functools
from typing import Any, NamedTuple

import numpy as np

from irs_env._compiled import jit_formula
from irs_env._system.scenario import Scenario, element_power_w


class Harvester(NamedTuple):
    """A surface that is not self-powered consumes nothing of its harvest."""

    max_w: float  # M_P
    steepness: float  # a
    threshold_w: float  # q
    element_w: float  # P_IRS
    overhead_w: float  # P_c


@functools.lru_cache(maxsize=64)
def harvester_of(s: Scenario) -> Harvester:
    consumed = element_power_w(s) * s.self_powered, s.overhead_w * s.self_powered
    return Harvester(s.harvester_max_w, s.harvester_steepness, s.harvester_threshold_w, *consumed)


@jit_formula
def _logistic(harvester: Harvester, received_w: Any) -> Any:
    return np.exp(-np.logaddexp(0.0, harvester.steepness * (harvester.threshold_w - received_w)))


@jit_formula
def harvested_w(harvester: Harvester, received_w: Any) -> Any:
    """(Ψ − M_P Ω)/(1 − Ω), rearranged so that nothing cancels at small inputs."""
    return harvester.max_w * -np.expm1(-harvester.steepness * received_w) * _logistic(harvester, received_w)


@jit_formula
def harvest_slope(harvester: Harvester, received_w: Any) -> Any:
    """The derivative of `harvested_w`."""
    room_w = harvester.max_w - harvested_w(harvester, received_w)
    return harvester.steepness * _logistic(harvester, received_w) * room_w


def input_for_w(harvester: Harvester, output_w: Any) -> np.ndarray:
    """The inverse of `harvested_w`; infinite from the harvester's ceiling on."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share, knee = np.maximum(output_w, 0) / harvester.max_w, harvester.steepness * harvester.threshold_w
        needed = (np.logaddexp(0, np.log(share) + knee) - np.log1p(-share)) / harvester.steepness
    return np.where(output_w <= 0, 0, np.where(share < 1, needed, np.inf))


@jit_formula
def consumed_w(harvester: Harvester, reflecting: Any) -> Any:
    """n P_IRS + P_c for n reflecting elements. With none the surface is off and draws nothing."""
    return reflecting * harvester.element_w + (reflecting > 0) * harvester.overhead_w


def needed_input_w(scenario: Scenario, reflecting: Any, share: float = 1.0) -> np.ndarray:
    """The RF input that pays for this `share` of what so many reflecting elements consume."""
    harvester = harvester_of(scenario)
    return input_for_w(harvester, share * consumed_w(harvester, reflecting))
