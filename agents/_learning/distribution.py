"""The policy's distribution: a categorical mode for each element, and Gaussian levels for the split."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents._element import Choices


class Actions(NamedTuple):
    """Several tries on each of B observations."""

    modes: Tensor  # (B, tries, N)
    levels: Tensor  # (B, tries, K + J + 2)


class HybridDistribution(NamedTuple):
    choices: Choices
    spread: float  # the levels' standard deviation

    def sample(self, tries: int) -> Actions:
        modes, levels = self.choices
        steps = modes.detach().exp().cumsum(1).numpy()[:, :, None]
        # Scaled by the rounded total, or the last mode would sometimes be drawn at a probability of zero.
        uniform = (1 - torch.rand(len(modes), tries, modes.shape[2]).numpy()) * steps[:, -1]
        picked = np.zeros(uniform.shape, np.min_scalar_type(modes.shape[1]))
        for mode in range(modes.shape[1] - 1):  # Several times as fast as a search for each element.
            picked += uniform > steps[:, mode]
        noise = torch.randn(len(levels), tries, levels.shape[1])
        return Actions(torch.from_numpy(picked.astype(np.int64)), levels.detach()[:, None] + self.spread * noise)

    def log_prob(self, actions: Actions) -> Tensor:
        """(B, tries)"""
        modes, levels = self.choices
        distance = (actions.levels - levels[:, None]).square().sum(2)
        return modes.gather(1, actions.modes).sum(2) - (distance * (0.5 / self.spread**2) + self._log_normaliser())

    def entropy(self) -> Tensor:
        """(B,)"""
        modes, levels = self.choices
        return self._log_normaliser() + levels.shape[1] / 2 - (modes.exp() * modes).sum((1, 2))

    def _log_normaliser(self) -> float:
        return self.choices.levels.shape[1] * math.log(self.spread * math.sqrt(2 * math.pi))
