"""The blocks of a sequential scenario's episodes, each as a problem of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs_env._system import Channels, Designs, Scenario, block_alone
from oracle._instance import Problem, tight_bound_of
from oracle._solving import Job, Record, solving_jobs, unpack


@dataclass(frozen=True, eq=False)
class Blocks:
    scenario: Scenario
    channels: Channels
    demand: np.ndarray  # (episodes, blocks, K)

    @property
    def wanted(self) -> np.ndarray:
        """The demand with a row for each block."""
        return self.demand.reshape(len(self.channels), -1)

    @property
    def busy(self) -> np.ndarray:
        """The blocks in which somebody has demand."""
        return np.flatnonzero(self.wanted.any(axis=1))

    def alone(self, block: int, allowance_w: float = 0.0) -> tuple[Scenario, Channels]:
        return block_alone(self.scenario, self.channels[block], self.wanted[block], allowance_w)

    def widened(self, block: int, designs: Designs) -> Designs:
        """A design for `alone(block)`, with no beam for the users whom that left out."""
        w = np.zeros((1, self.scenario.users, self.scenario.antennas), complex)
        w[:, self.wanted[block]] = designs.w
        return Designs(theta=designs.theta, w=w, Z=designs.Z)

    def jobs(self, method: str, **settings: Any) -> list[Job]:
        """One for each busy block, which pays for itself. The `settings` are those of `solving_jobs`."""
        return [job for block in self.busy for job in solving_jobs(*self.alone(block), method, **settings)]

    def designs(self, records: Sequence[Record]) -> Designs:
        """From a record for each busy block. The others are silent."""
        s = self.scenario
        shapes = {"theta": (1, s.elements), "w": (1, s.users, s.antennas), "Z": (1, s.antennas, s.antennas)}
        found = [Designs(**{name: np.zeros(shape) for name, shape in shapes.items()})] * len(self.channels)
        for block, record in zip(self.busy, records, strict=True):
            found[block] = self.widened(block, unpack([record["design"]]))
        return Designs.concatenate(found)

    def spread(self, values: Sequence[float]) -> np.ndarray:
        """From a value for each busy block. The others have zero."""
        found = np.zeros(len(self.channels))
        found[self.busy] = values
        return found

    def upper_bounds(self) -> np.ndarray:
        """On each block's rate, even with a full battery."""
        full_w = self.scenario.battery_capacity_j / self.scenario.block_s
        return self.spread([tight_bound_of(Problem(*self.alone(block, full_w))) for block in self.busy])
