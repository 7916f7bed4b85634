"""A race: an entry against `quick` at equal time, with both timed in one run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from irs_env._base import COLOURS, InputError, duration, panels, progress_bar
from irs_env._control import run_agent
from irs_env._sampling import MOST_EFFORT
from irs_env._system import Designs
from oracle._scoring.entries import Entry, agents_for
from oracle._scoring.facts import facts_of_agents, facts_of_method
from oracle._scoring.records import AnySuite, in_deployment, joined
from oracle._scoring.scores import Score, paired_lead, score
from oracle._scoring.suites import SuiteLike, load_suite
from oracle._solving import METHODS, solve, solving_jobs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Given a deployment and one of its instances, it gives a design and the seconds from channels to that design.
_Racer = Callable[[int, int], tuple[Designs, float]]

_TRIALS = 3  # instances that tell how many efforts the race needs
_MARGIN = 2.5  # The last effort takes at least this many times as long as the entry there.


@dataclass(frozen=True, eq=False, repr=False)
class Race:
    """How an entry fared against `quick` at equal time. It prints as a report.

    Attributes:
        entry: Its `Score`, with its median time for an instance. `train.save_result` records the lead with it.
        efforts: The same for `quick`, from effort 0 to one that is slower than the entry, or to the last.
        rival: `quick`'s score in the entry's time, between the two nearest efforts on a logarithmic axis of time.
        lead: The entry's score less that.
        interval: The lead's paired 95% interval, as (low, high).
        note: Empty, unless the entry's time is beyond `quick`'s range. Then it says which effort the rival is.
    """

    entry: Score
    efforts: tuple[Score, ...]
    rival: float
    lead: float
    interval: tuple[float, float]
    note: str

    def __repr__(self) -> str:
        low, high = self.interval
        verdict = "The entry leads" if low > 0 else "quick leads" if high < 0 else "The interval holds zero"
        lines = [f"{row['name']:>16}  {row['score']:.4f} in {duration(row['seconds'])}" for row in self.rows()]
        lead = f"{self.lead:+.4f} over quick's {self.rival:.4f} (paired 95% interval {low:+.4f} to {high:+.4f})"
        return "\n".join([f"Race on {self.entry.suite.name}", *lines, f"Lead: {lead}. {verdict}.", self.note]).strip()

    def rows(self) -> list[dict[str, Any]]:
        """The race as a table, for `pandas.DataFrame(race.rows())`.

        Returns:
            A dict for the entry and for each effort, with `name`, `seconds`, `score`, `low` and `high`.
        """
        named = {"entry": self.entry} | {f"quick, effort {effort}": each for effort, each in enumerate(self.efforts)}
        return [
            {
                "name": name,
                "seconds": each.seconds,
                "score": each.score,
                "low": each.interval[0],
                "high": each.interval[1],
            }
            for name, each in named.items()
        ]

    def plot(self) -> "Figure":
        """Draw score against time: `quick`'s curve, and the entry with the interval of its lead.

        Returns:
            A Matplotlib figure.
        """
        figure, (axes,) = panels(1, 5.6, 3.8)
        entry, *efforts = self.rows()
        points = [(1e3 * row["seconds"], row["score"]) for row in efforts]
        axes.plot(*zip(*points, strict=True), marker="o", color=COLOURS[0], label="quick, by effort")
        for effort, point in enumerate(points):
            axes.annotate(str(effort), point, (0, -13), textcoords="offset points", ha="center", color=COLOURS[0])
        arms = np.maximum([[self.lead - self.interval[0]], [self.interval[1] - self.lead]], 0)
        label = f"entry, lead {self.lead:+.3f}"
        axes.errorbar(1e3 * entry["seconds"], entry["score"], arms, fmt="s", color=COLOURS[1], capsize=3, label=label)
        axes.set(xscale="log", xlabel="median time for an instance (ms)", ylabel=f"score on {self.entry.suite.name}")
        axes.margins(0.1)
        low, high = axes.get_xlim()
        ticks = [step * 10.0**power for power in range(-2, 8) for step in (1, 3) if low <= step * 10.0**power <= high]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.tick_params("x", which="minor", labelbottom=False)
        axes.legend(frameon=False, loc="lower right" if self.lead > 0 else "best")
        return figure


def _solver(suite: AnySuite, method: str, **settings: Any) -> _Racer:
    def decide(deployment: int, instance: int) -> tuple[Designs, float]:
        one = suite.deployments[deployment]
        solution = solve(one.scenario, one.channels[instance], method, **settings)
        return solution.designs, float(solution.seconds[0])

    return decide


def _actor(suite: AnySuite, agents: Sequence[Any]) -> _Racer:
    def decide(deployment: int, instance: int) -> tuple[Designs, float]:
        one = suite.deployments[deployment]
        designs, seconds = run_agent(one.scenario, one.channels[instance], agents[deployment])
        return designs, float(seconds[0])

    return decide


def _places(suite: AnySuite) -> list[tuple[int, int]]:
    return [(index, instance) for index, one in enumerate(suite.deployments) for instance in range(len(one.channels))]


def _efforts_needed(suite: AnySuite, entry: _Racer) -> int:
    """Found on a few instances, which also compile the kernels before anything is timed."""
    places = _places(suite)
    tried = [places[index * len(places) // _TRIALS] for index in range(_TRIALS)]

    def typical(racer: _Racer) -> float:
        racer(*tried[0])
        return float(np.median([racer(*place)[1] for place in tried]))

    wanted = _MARGIN * typical(entry)
    for effort in range(1, MOST_EFFORT):
        if typical(_solver(suite, "quick", effort=effort)) > wanted:
            return effort + 1
    return MOST_EFFORT + 1


def _in_turns(suite: AnySuite, racers: Sequence[_Racer], progress: bool) -> list[tuple[Any, list[float]]]:
    """Each racer's designs and times. All take each instance before any takes the next, in an order that rotates."""
    designs: list[list[list[Designs]]] = [[[] for _ in suite.deployments] for _ in racers]
    seconds: list[list[float]] = [[] for _ in racers]
    places = progress_bar(iterable=_places(suite), desc="race", unit="instance", disable=not progress)
    for turn, (deployment, instance) in enumerate(places):
        for index in np.roll(range(len(racers)), turn):
            with in_deployment(deployment, several=len(suite.deployments) > 1):
                made, took = racers[index](deployment, instance)
            designs[index][deployment].append(made)
            seconds[index].append(took)
    whole = [joined(suite, [Designs.concatenate(parts) for parts in own]) for own in designs]
    return list(zip(whole, seconds, strict=True))


def _scored(suite: AnySuite, runs: Sequence[tuple[Any, list[float]]], declared: dict[str, Any]) -> Score:
    scored = score(suite, [designs for designs, _ in runs])
    return replace(scored, seconds=float(np.median([seconds for _, seconds in runs])), declared=declared)


def at_equal_time(entry: Score, efforts: Sequence[Score]) -> Race:
    times = np.maximum.accumulate([math.log(each.seconds or 1e-9) for each in efforts])
    own = math.log(entry.seconds or 1e-9)
    place = float(np.interp(own, times, range(len(efforts))))
    shares = np.maximum(1 - np.abs(np.arange(len(efforts)) - place), 0)
    lead, interval = paired_lead(entry, np.tensordot(shares, [each.earned for each in efforts], 1))
    note = ""
    if own < times[0]:
        note = "The entry is quicker than quick's effort 0, so it is compared with that, and not at equal time."
    elif own > times[-1]:
        note = f"The entry is slower than quick's effort {len(efforts) - 1}, so it is compared with that."
    entry = replace(entry, declared={**(entry.declared or {}), "lead": [lead, *interval]})
    return Race(entry, tuple(efforts), entry.score - lead, lead, interval, note)


def _racers(suite: AnySuite, entry: Any, method: str | None, settings: dict[str, Any]) -> tuple[list[_Racer], dict]:
    """One for each of the entry's runs, and what they tell of themselves."""
    if isinstance(entry, str) and entry.lower() in METHODS and method is None:
        entry, method = None, entry
    if (entry is None) == (method is None):
        raise InputError("give either an agent to race or a method")
    if method is not None:
        for index, one in enumerate(suite.deployments):  # so that a refusal comes before any work
            with in_deployment(index, several=len(suite.deployments) > 1):
                solving_jobs(one.scenario, one.channels[0], method, **settings)
        return [_solver(suite, method, **settings)], facts_of_method(method, settings["effort"])
    for name in (name for name, value in settings.items() if value is not None):
        raise InputError(f"{name} is for a method; an agent's work is set by its own attributes")
    runs = agents_for(suite, entry)
    return [_actor(suite, agents) for agents in runs], facts_of_agents(runs)


def race(
    suite: SuiteLike,
    entry: Entry | Sequence[Entry] | None = None,
    *,
    method: str | None = None,
    effort: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Race:
    """Compare an agent or a method with the optimiser `quick` at equal time.

    They take turns on each instance, in this process and on one core, so a busy machine is fair to both. A time runs
    from the channels to the design.

    Args:
        suite: A shipped suite's name, such as "shadowed-v0", a suite's file or a loaded suite. It is not sequential.
        entry: As for `score`, but not designs, which cannot be timed. A list holds one for each training seed.
        method: One of `solve`'s methods, in place of an entry.
        effort: As for `solve`, with a method.
        time_limit: Likewise.
        progress: Whether to show progress on standard error.

    Returns:
        A `Race`.
    """
    suite = load_suite(suite)
    if suite.demand is not None:
        raise InputError(
            f"{suite.name} is sequential, and quick designs each block alone, so there is no race; use score there"
        )
    racers, declared = _racers(suite, entry, method, {"effort": effort, "time_limit": time_limit})
    with threadpool_limits(1):
        count = _efforts_needed(suite, racers[0])
        while True:
            rivals = [_solver(suite, "quick", effort=step) for step in range(count)]
            runs = _in_turns(suite, [*racers, *rivals], progress)
            own = _scored(suite, runs[: len(racers)], declared)
            efforts = [
                _scored(suite, [run], facts_of_method("quick", step)) for step, run in enumerate(runs[len(racers) :])
            ]
            if count > MOST_EFFORT or (own.seconds or 0) <= (efforts[-1].seconds or 0):
                return at_equal_time(own, efforts)
            count += 1  # The first instances were unusually easy for the entry.
