"""What the unfolded network is trained to raise: the exact worst-case rate of its design, once scaled into C5."""

from typing import NamedTuple

import numpy as np
import torch

from agents._arrays import Weights
from agents._learning.tensors import TORCH
from agents._unfolded import (
    Surface,
    at_budget,
    into_secrecy,
    scene_of,
    secrecy_scales,
    served_by,
    shape_beams,
    shape_surface,
)
from irs_env import autograd
from irs_env._system import Channels, Scenario, element_power_w, links_of, user_weights

_LEAST_MODE = 1e-4  # At zero, the evaluator shows no slope in a mode.
_MODE_WIDTH = 0.1  # of the scores within which a mode feels a gradient
# A shortfall in C3 costs this share of the rate for each share of the elements unpaid for: more than they could earn.
_SHORTFALL_COST = 0.5
_SHORTFALL_WIDTH = 0.3  # in elements, over which the charge sets in


class Objective(NamedTuple):
    value: torch.Tensor  # (I,)
    outcome: autograd.Outcome


def _modes(surface: Surface) -> torch.Tensor:
    """The first `count` elements reflect, the last of them in part. Gradients act as if the ranking were soft."""
    scores = surface.scores
    ranks = scores.argsort(dim=2, descending=True).argsort(dim=2)
    hard = (surface.count[..., None] - ranks).clamp(_LEAST_MODE, 1)
    with torch.no_grad():
        threshold = scores.gather(2, (ranks + 0.5 - surface.count[..., None]).abs().argmin(dim=2, keepdim=True))
        soft = torch.sigmoid((scores - threshold) / _MODE_WIDTH)
        slopes = soft * (1 - soft) / _MODE_WIDTH
    moves = slopes * (scores - scores.detach())
    return hard + moves - slopes * moves.sum(2, keepdim=True) / slopes.sum(2, keepdim=True)  # The count stays.


def _energy_charge(scenario: Scenario, outcome: autograd.Outcome) -> torch.Tensor:
    """A share of the rate. The learned count settles where the charge's slope is what an element earns."""
    unpaid = torch.nn.functional.softplus(-outcome.energy_margin_w / element_power_w(scenario), 1 / _SHORTFALL_WIDTH)
    reflecting = outcome.reflecting.detach()
    return (reflecting > 0) * scenario.self_powered * _SHORTFALL_COST * unpaid / reflecting.clamp(min=1)


def rate_selections(scenario: Scenario, weights: Weights, channels: Channels, selections: np.ndarray) -> Objective:
    """Design for each instance under its own selection."""
    scene = scene_of(scenario, links_of(scenario, channels))
    served = served_by(scene, selections[:, None])
    theta = torch.zeros((len(selections), 1, scenario.elements), dtype=torch.complex64)
    if served.reflects.any():
        surface = shape_surface(TORCH, weights, scene, served, np.zeros(1, int))
        theta = surface.phases * (_modes(surface) * TORCH.constant(served.reflects)[..., None])
    rows = shape_beams(TORCH, weights, scene, served, theta)[:, 0].to(torch.complex128)

    def evaluate(rows: torch.Tensor) -> autograd.Outcome:
        return autograd.evaluate(scenario, channels, theta[:, 0], rows[:, : scenario.users], rows[:, scenario.users :])

    rows = at_budget(TORCH, scenario, rows)
    outcome = evaluate(at_budget(TORCH, scenario, into_secrecy(TORCH, scenario, rows, evaluate(rows).leakage)))
    # A decision scales the beams a second time. No user then loses more than its own beam does.
    sinr = torch.expm1(np.log(2) * outcome.rates) * secrecy_scales(TORCH, scenario, outcome.leakage)
    rate = torch.log2(1 + sinr) @ torch.from_numpy(user_weights(scenario))
    return Objective(rate - rate.detach() * _energy_charge(scenario, outcome), outcome)
