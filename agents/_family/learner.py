"""What a training run asks of a family of algorithms. The run itself validates, draws curves, saves and resumes."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from agents._arrays import Tensors
from irs_env._system import Channels, Mixed, Scenario


class RunPlan(Protocol):
    """What a learner reads of its training run."""

    @property
    def scenario(self) -> Scenario | Mixed: ...

    @property
    def channels(self) -> Channels | None:
        """Those to train on, or None for fresh draws."""

    @property
    def settings(self) -> Any: ...


class Stretch(NamedTuple):
    """The learning between two checkpoints."""

    end: int  # in environment steps since the run began; a whole number of episodes in each of `envs`
    progress: float  # the share of the run that is done at its end
    seed: int  # for all of its randomness, so that no generator's state needs saving


class State(NamedTuple):
    """All that a learner needs to go on as if it had not stopped."""

    tensors: Tensors
    header: dict[str, Any]  # for JSON


class Learner(Protocol):
    def __init__(self, run: RunPlan, seed: int) -> None: ...

    def learn(self, stretch: Stretch, reached: Callable[[int], object]) -> dict[str, float]:
        """Tells `reached` the steps so far as it goes. Returns metrics for the curves, whose names start with
        "training/" (run.json keeps these too) or "optimiser/".
        """

    def weights(self) -> Tensors:
        """What a policy file holds."""

    def state(self) -> State: ...

    def restore(self, state: State) -> None: ...
