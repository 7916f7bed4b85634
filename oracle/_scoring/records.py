"""The two kinds of suite. Each has `deployments`, so that most code need not tell them apart."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irs_env._base import InputError, counted
from irs_env._exact import Outcome, evaluate
from irs_env._files import describe
from irs_env._system import SIZES, Channels, Designs, Scenario, user_weights
from oracle._scoring.bounds import tightened

# The header that lists them must stay within the limit of a text.
_LEAST_RATE = 5e-4  # bit/s/Hz for each unit of weight; less prints as 0.000
MOST_DEPLOYMENTS = 512
SuiteDesigns = Designs | tuple[Designs, ...]  # for a whole suite; on a mixed one, one for each deployment


@dataclass(frozen=True, eq=False, repr=False)
class Suite:
    """I frozen instances of one scenario, with the best designs known for them. Entries are scored against those.

    Attributes:
        name: Such as "blocked-v1".
        hash: The SHA-256 of everything but the times.
        scenario: The `Scenario`.
        channels: The `Channels`. In a sequential suite, they are the episodes' blocks in order.
        reference: The best `Designs` known, from the method "best". In a sequential suite, they have hindsight.
        sca: Algorithm 1's own `Designs`. In a sequential suite, they make no use of the battery.
        upper_bounds: (I,), in bit/s/Hz. No feasible design has a higher rate.
        proven: Whether the bounds are those of the method "global", and so within about 1% of the optimum.
        reference_seconds: (I,), the time that each reference took.
        sca_seconds: (I,), the same for Algorithm 1.
        demand: In a sequential suite, which users want data, as booleans (episodes, blocks, K). Otherwise None.
        per_block: In a sequential suite, the `Designs` of "best" with each block paying for itself. Otherwise None.
    """

    name: str
    hash: str
    scenario: Scenario
    channels: Channels
    reference: Designs
    sca: Designs
    upper_bounds: np.ndarray
    proven: bool
    reference_seconds: np.ndarray
    sca_seconds: np.ndarray
    demand: np.ndarray | None = None
    per_block: Designs | None = None

    def __repr__(self) -> str:
        sizes = describe({axis: getattr(self.scenario, axis) for axis in SIZES})
        return f"Suite({self.name}: {size_of(self)}, {sizes}, hash {self.hash[:12]})"

    @property
    def deployments(self) -> tuple["Suite", ...]:
        """Itself alone, so that code can treat it as it does a `MixedSuite`."""
        return (self,)

    @property
    def tight_bounds(self) -> np.ndarray:
        """(I,), the lowest upper bounds known. For a published suite, they may be below the stored `upper_bounds`."""
        return tightened(self.hash, self.upper_bounds)

    def outcome_of(self, designs: Designs) -> Outcome:
        """Rate designs on this suite's instances, with its demand if it has any.

        Args:
            designs: `Designs`, one for each instance.

        Returns:
            An `Outcome`.
        """
        return evaluate(self.scenario, self.channels, designs, demand=self.demand)


@dataclass(frozen=True, eq=False, repr=False)
class MixedSuite:
    """A suite of many deployments, each with its own scenario, sizes and channels.

    Attributes:
        name: Such as "mixed-v0".
        hash: The SHA-256 of the name and the deployments' hashes.
        deployments: A `Suite` for each.
    """

    name: str
    hash: str
    deployments: tuple[Suite, ...]
    demand: ClassVar[None] = None  # No deployment is sequential.

    def __repr__(self) -> str:
        return f"MixedSuite({self.name}: {size_of(self)}, hash {self.hash[:12]})"

    @property
    def reference(self) -> tuple[Designs, ...]:
        """Each deployment's reference designs."""
        return tuple(deployment.reference for deployment in self.deployments)

    @property
    def sca(self) -> tuple[Designs, ...]:
        """Each deployment's designs from Algorithm 1."""
        return tuple(deployment.sca for deployment in self.deployments)


AnySuite = Suite | MixedSuite


def size_of(suite: AnySuite) -> str:
    """In words."""
    if suite.demand is not None:
        return f"{counted(len(suite.demand), 'episode')} of {suite.demand.shape[1]} blocks"
    instances = counted(sum(len(deployment.channels) for deployment in suite.deployments), "instance")
    return instances if isinstance(suite, Suite) else f"{instances} in {counted(len(suite.deployments), 'deployment')}"


def below_bound(suite: AnySuite) -> float:
    """How far the reference's mean rate lies below the mean of the tight bounds, as a share of that."""
    rate = sum(one.outcome_of(one.reference).earned.sum() for one in suite.deployments)
    bound = sum(one.tight_bounds.sum() for one in suite.deployments)
    return float(1 - rate / bound) if bound else 0.0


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


def check_earnings(suite: AnySuite) -> None:
    """A score is a share of the reference's rate. Where that is next to nothing, the tolerances decide the share."""
    for one in suite.deployments:
        earned = one.outcome_of(one.reference).earned.mean()
        if earned <= _LEAST_RATE * user_weights(one.scenario).max():
            raise InputError(
                f"the reference earns nothing on {one.name} ({earned:.2g} bit/s/Hz), so no share of it can be given; "
                "check the power, the channels' scale, max_leakage_bits and csi_error"
            )


def require_suite(value: object) -> AnySuite:
    if not isinstance(value, Suite | MixedSuite):
        raise InputError(f"a suite must be one from oracle.build_suite or load_suite, not {type(value).__name__}")
    return value
