"""A user's agents as jobs. Workers get copies of them, even of those that a notebook defines.

The right designs are those that one process makes, going through the instances in order. Workers' designs are taken
only where they are the same.
"""

import itertools
import pickle
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from irs_env._base import InputError
from irs_env._control import Agent, ModelAgent, is_model, loaded_for, run_agent
from irs_env._system import Channels, Designs, Scenario
from oracle._solving.chance import watch_generators
from oracle._solving.jobs import Job, Record, Report, Runner, pack, regrouped, unpack

_JOBS_ON_A_CLUSTER = 64  # whose workers are not known beforehand


class Case(NamedTuple):
    """Instances of one scenario, which `where` names in errors. Without `demand`, each is an episode of its own."""

    scenario: Scenario
    channels: Channels
    where: str
    demand: np.ndarray | None = None

    @property
    def blocks(self) -> int:
        return 1 if self.demand is None else self.demand.shape[1]

    @property
    def episodes(self) -> int:
        return len(self.channels) // self.blocks

    def part(self, first: int, last: int) -> "Case":
        """Those episodes, and the ones between."""
        channels = self.channels[first * self.blocks : (last + 1) * self.blocks]
        where = f"{self.where}, counting from its instance {first * self.blocks}" if first else self.where
        return Case(self.scenario, channels, where, None if self.demand is None else self.demand[first : last + 1])


class Acted(NamedTuple):
    designs: Designs
    seconds: np.ndarray


def makes_agents(entry: Any) -> bool:
    return isinstance(entry, type) or (callable(entry) and not (hasattr(entry, "act") or hasattr(entry, "design")))


def agent_from(entry: Agent | Callable[[Scenario], Agent], scenario: Scenario) -> Any:
    """`entry` itself, unless it is a class or function that makes an agent from the scenario."""
    agent: Any = entry
    try:
        agent = agent(scenario) if makes_agents(entry) else agent
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            "a class or function is called with the scenario, and must give an agent with act(observation) or "
            f"design(channels); {entry!r:.100} raised {type(error).__name__}: {error}"
        ) from error
    own = hasattr(agent, "act") or hasattr(agent, "design")
    return ModelAgent(agent, scenario) if is_model(agent) and not own else loaded_for(scenario, agent)


def _act(cases: Sequence[Case], sent: Any, report: Report) -> Record:
    """A record for each episode, and whether the agent drew random numbers."""
    episodes, drew = [], False
    for case in cases:
        try:
            agent = agent_from(sent.fn, case.scenario)
            has_drawn = watch_generators(agent)
            designs, seconds = run_agent(case.scenario, case.channels, agent, demand=case.demand)
        except InputError as error:
            raise InputError(f"{case.where}: {error}") from error
        drew = drew or has_drawn()
        for own in np.arange(len(seconds)).reshape(case.episodes, -1):
            episodes.append({"design": pack(designs[own]), "seconds": seconds[own].tolist()})
    return {"episodes": episodes, "drew": drew}


def _job(cases: Sequence[Case], entry: Any) -> Job:
    """Code may read anything, so the record is never kept."""
    return Job(_act, (cases, CloudpickleWrapper(entry)), reusable=False)


def _acted(episodes: Sequence[Record]) -> Acted:
    seconds = np.concatenate([episode["seconds"] for episode in episodes])
    return Acted(unpack([episode["design"] for episode in episodes]), seconds)


def _shares(cases: Sequence[Case], count: int) -> list[list[Case]]:
    """At most `count` runs of consecutive episodes. Each goes on through the first episode of the next."""
    places = [(index, episode) for index, case in enumerate(cases) for episode in range(case.episodes)]
    shares = []
    for run in np.array_split(np.arange(len(places)), min(count, len(places))):
        groups = itertools.groupby(places[run[0] : run[-1] + 2], key=lambda place: place[0])
        spans = {index: [episode for _, episode in group] for index, group in groups}
        shares.append([cases[index].part(span[0], span[-1]) for index, span in spans.items()])
    return shares


def _agree(earlier: Record, later: Record) -> bool:
    """Up to the rounding of different machines."""
    one, other = (unpack([episode["design"]]).arrays() for episode in (earlier["episodes"][-1], later["episodes"][0]))
    return all(np.allclose(one[name], other[name], rtol=1e-6, atol=1e-12, equal_nan=True) for name in one)


def act_in_workers(cases: Sequence[Case], entry: Any, runner: Runner, label: str) -> list[Acted] | None:
    """None, with a warning, if the agent draws random numbers or its decisions depend on the episodes before."""
    check_portable(entry, runner)
    shares = _shares(cases, _JOBS_ON_A_CLUSTER if runner.scheduler else runner.workers)
    if len(shares) == 1 and not runner.scheduler:
        return None  # That job would run on the user's own agent, and not on a copy.
    records = runner.run([_job(share, entry) for share in shares], label)
    if any(record["drew"] for record in records) or not all(itertools.starmap(_agree, itertools.pairwise(records))):
        warnings.warn(
            "the agent draws random numbers or remembers earlier instances, so its copies in the workers would decide "
            "differently; it is run in this process instead",
            stacklevel=2,
        )
        return None
    episodes = [episode for record in records[:-1] for episode in record["episodes"][:-1]] + records[-1]["episodes"]
    return [_acted(own) for own in regrouped(episodes, (case.episodes for case in cases))]


def act_on(cases: Sequence[Case], entry: Any, runner: Runner, label: str) -> list[Acted]:
    """What the agent, or each one that `entry` makes, decides in each case."""
    if runner.parallel and (shared := act_in_workers(cases, entry, runner, label)):
        return shared
    records = Runner(progress=runner.progress).run([_job([case], entry) for case in cases], label)
    return [_acted(record["episodes"]) for record in records]


def check_portable(entry: Any, runner: Runner) -> None:
    try:
        if runner.parallel:
            pickle.dumps(CloudpickleWrapper(entry))
    except Exception as error:  # Objects have many ways to refuse.
        raise InputError(
            f"{entry!r:.100} cannot be copied to other processes ({error}); give a function that makes the agent "
            "from the scenario, or use one worker"
        ) from error
