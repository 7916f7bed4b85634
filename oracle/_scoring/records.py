"""The two kinds of suite. Each has `deployments`, so that most code need not tell them apart."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irs_env._base import InputError
from irs_env._exact import Outcome, evaluate
from irs_env._system import Channels, Designs, Scenario

# The header that lists them must stay within the limit of a text.
MOST_DEPLOYMENTS = 512
SuiteDesigns = Designs | tuple[Designs, ...]  # for a whole suite; on a mixed one, one for each deployment


@dataclass(frozen=True, eq=False)
class Suite:
    """Frozen instances of one scenario, with the designs that entries are held against."""

    name: str
    hash: str  # SHA-256 of everything but the times
    scenario: Scenario
    channels: Channels
    reference: Designs  # from `best`
    sca: Designs  # Algorithm 1's own result
    upper_bounds: np.ndarray
    proven: bool  # whether the bounds are `global`'s
    reference_seconds: np.ndarray
    sca_seconds: np.ndarray
    # In a sequential suite the instances are blocks in order. `reference` has hindsight, and `sca` has no battery.
    demand: np.ndarray | None = None  # (episodes, blocks, K)
    per_block: Designs | None = None  # from `best`, with each block paying for itself

    @property
    def deployments(self) -> tuple["Suite", ...]:
        """Itself alone."""
        return (self,)

    def outcome_of(self, designs: Designs) -> Outcome:
        return evaluate(self.scenario, self.channels, designs, demand=self.demand)


@dataclass(frozen=True, eq=False)
class MixedSuite:
    """A suite of many deployments. Each is a `Suite` with its own scenario, sizes and channels."""

    name: str
    hash: str  # SHA-256 of the name and the deployments' hashes
    deployments: tuple[Suite, ...]
    demand: ClassVar[None] = None  # No deployment is sequential.

    @property
    def reference(self) -> tuple[Designs, ...]:
        """Each deployment's reference designs."""
        return tuple(deployment.reference for deployment in self.deployments)

    @property
    def sca(self) -> tuple[Designs, ...]:
        """Each deployment's designs from Algorithm 1."""
        return tuple(deployment.sca for deployment in self.deployments)


AnySuite = Suite | MixedSuite


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def size_of(suite: AnySuite) -> str:
    """In words."""
    if suite.demand is not None:
        return f"{_counted(len(suite.demand), 'episode')} of {suite.demand.shape[1]} blocks"
    instances = _counted(sum(len(deployment.channels) for deployment in suite.deployments), "instance")
    return instances if isinstance(suite, Suite) else f"{instances} in {_counted(len(suite.deployments), 'deployment')}"


def deployment_name(suite_name: str, index: int) -> str:
    return f"{suite_name[:100]} deployment {index}"


def array_prefixes(suite: AnySuite) -> list[str]:
    """How the names of each deployment's arrays start, in a suite's file and in a result's."""
    return [array_prefix(index) for index in range(len(suite.deployments))] if isinstance(suite, MixedSuite) else [""]


def array_prefix(index: int) -> str:
    return f"d{index}_"


def by_deployment(designs: SuiteDesigns) -> tuple[Designs, ...]:
    return (designs,) if isinstance(designs, Designs) else designs


def joined(suite: AnySuite, parts: Sequence[Designs]) -> SuiteDesigns:
    """The reverse of `by_deployment`."""
    return tuple(parts) if isinstance(suite, MixedSuite) else parts[0]


@contextlib.contextmanager
def in_deployment(index: int, *, several: bool = True) -> Iterator[None]:
    """Errors inside say which deployment they are about, if there are several."""
    try:
        yield
    except InputError as error:
        if not several:
            raise
        raise InputError(f"deployment {index}: {error}") from error
