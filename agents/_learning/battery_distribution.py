"""The distribution in a sequential scenario: a count of elements, a ranking of them, their phases, and the split.

With a handful of elements to spend, independent modes would vary the count more than any policy could afford.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents._element import BatteryChoices

_COUNT_SPREAD = 0.2  # of log(1 + count), plus the levels' own
# PPO's clipping lets a mean drift in proportion to its variance. An idle block's reward comes late and faintly, and
# exploring there costs little.
_IDLE_WIDENING = 3.0


class BatteryActions(NamedTuple):
    """Of T environments in each of B blocks. Blocks with no demand have rows of zeros for the last two."""

    counts: Tensor  # (B, T)
    levels: Tensor  # (B, T, K + J + 2)
    order: Tensor  # (B, T, N), the elements from the first to reflect
    phases: Tensor  # (B, T, N)


def _gumbel(*shape: int) -> Tensor:
    return -torch.rand(shape).clamp(min=1e-20).log().neg().log()


class BatteryDistribution:
    """The ranking is Plackett and Luce's: each next element is a categorical choice among those left."""

    def __init__(self, choices: BatteryChoices, elements: int, spread: float) -> None:
        self.busy, self.levels = torch.from_numpy(choices.busy), choices.levels
        self.spread = spread * torch.where(self.busy, 1, _IDLE_WIDENING)[:, None, None]
        distances = choices.counts[..., None] - torch.arange(elements + 1.0).log1p()
        self.log_counts = torch.log_softmax(-0.5 * (distances / (_COUNT_SPREAD + spread)).square(), 2)
        modes = torch.zeros(0, 2, elements) if choices.modes is None else choices.modes
        log_on = modes[:, 1:].logsumexp(1, keepdim=True)
        self.scores, self.log_phases = log_on - modes[:, :1], modes[:, 1:] - log_on

    def sample(self) -> BatteryActions:
        (blocks, tries, _), (busy, options, elements) = self.levels.shape, self.log_phases.shape
        order, phases = torch.zeros(2, blocks, tries, elements, dtype=torch.int64)
        order[self.busy] = (self.scores + _gumbel(busy, tries, elements)).argsort(dim=2, descending=True)
        steps = self.log_phases.exp().cumsum(1).numpy()[:, :, None]
        uniform = (1 - torch.rand(busy, 1, tries, elements).numpy()) * steps[:, -1:]
        phases[self.busy] = torch.from_numpy(np.sum(uniform > steps[:, : options - 1], axis=1))
        counts = (self.log_counts + _gumbel(*self.log_counts.shape)).argmax(2)
        return BatteryActions(counts, self.levels + self.spread * torch.randn(self.levels.shape), order, phases)

    def log_prob(self, actions: BatteryActions) -> Tensor:
        """(B, T), up to a constant. Only the elements that reflect count."""
        counts, order, phases = (part[self.busy] for part in (actions.counts, actions.order, actions.phases))
        ranked = self.scores.expand(order.shape).gather(2, order).double()
        ranked = ranked - ranked.detach()[..., :1]
        picks = (ranked - ranked.exp().flip(2).cumsum(2).flip(2).add(1e-300).log()).float()
        picks = picks + self.log_phases.gather(1, phases).gather(2, order)
        surface = (picks * (torch.arange(order.shape[2]) < counts[..., None])).sum(2)
        distance = ((actions.levels - self.levels) / self.spread).square().sum(2)
        rest = self.log_counts.gather(2, actions.counts[..., None])[..., 0] - distance / 2
        return rest.index_put((self.busy,), surface, accumulate=True)

    def entropy(self) -> Tensor:
        """Of an element's phase, and of the first element's choice, summed over the busy blocks' rows."""
        first = torch.log_softmax(self.scores, 2)
        total = (self.log_phases.exp() * self.log_phases).sum(1).mean(1).sum() + (first.exp() * first).sum()
        return -total.reshape(1) / len(self.busy)
