"""Scoring against a suite's reference, with bootstrap intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irs_env._base import InputError, PathLike, choice, counted
from irs_env._exact import TOLERANCE, VIOLATIONS, Outcome
from irs_env._system import KEYS, Designs, require_record
from oracle._planning import Blocks
from oracle._scoring.entries import Entry, decide
from oracle._scoring.facts import facts_of_agents, facts_of_method
from oracle._scoring.records import (
    AnySuite,
    MixedSuite,
    Suite,
    SuiteDesigns,
    by_deployment,
    check_earnings,
    in_deployment,
    joined,
)
from oracle._scoring.suites import SuiteLike, load_suite
from oracle._solving import Job, Record, Runner, solving_jobs, unpack

_RESAMPLES, _BATCH = 4000, 200


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """How an entry fared on a suite, over its runs (one for each training seed) and the suite's instances.

    The suite's *samples* are its instances; or its episodes, if it is sequential; or its deployments, if it is mixed.

    Attributes:
        suite: The `Suite` or `MixedSuite`.
        designs: Each run's `Designs`; on a mixed suite, a tuple with each deployment's.
        earned: (runs, instances), the sum-rate in bit/s/Hz, or zero where the design is infeasible.
        score: The mean of `earned` over the reference's; on a mixed suite, the mean of `shares`. It is never clipped.
        interval: Its 95% bootstrap interval over samples and runs, as (low, high).
        sca_share: The score over that of the suite's stored designs by `sca`, which is Algorithm 1 from our start.
        feasible_share: The share of the designs that meet every constraint.
        violations: How many designs break each kind of constraint.
        beats_reference: The samples on which some run earns more than the reference, counted from 0.
        seconds: The median time of a decision, or None for given designs.
        gap_closed: On a sequential suite, the share of the way from the per-block optimiser to the reference.
        hindsight: On a sequential suite, whether the designs could have been made knowing the later blocks.
        shares: On a mixed suite (deployments,), each one's mean of `earned` over its reference's.
        declared: What scoring saw of the entry, such as its action form. `train.save_result` records it.
    """

    suite: AnySuite
    designs: tuple[SuiteDesigns, ...]
    earned: np.ndarray
    score: float
    interval: tuple[float, float]
    sca_share: float
    feasible_share: float
    violations: dict[str, int]
    beats_reference: tuple[int, ...]
    seconds: float | None
    gap_closed: float | None = None
    hindsight: bool = False
    shares: np.ndarray | None = None
    declared: dict[str, Any] | None = None

    def __repr__(self) -> str:
        (low, high), runs = self.interval, counted(len(self.designs), "run")
        earned = f"mean {self.earned.mean():.4f} bit/s/Hz, {self.feasible_share:.1%} feasible, {runs}"
        return f"Score({self.score:.4f} on {self.suite.name}, 95% interval {low:.4f} to {high:.4f}: {earned})"

    def rows(self) -> list[dict[str, Any]]:
        """The score as a table, for `pandas.DataFrame(score.rows())`.

        Returns:
            A dict for each run and instance, with `suite`, `run`, `deployment`, `instance`, `feasible`, `reflecting`
            (elements), and in bit/s/Hz `earned`, `sum_rate` (feasible or not), `reference` and `upper_bound`.
        """
        references, rows = _outcomes(self.suite, self.suite.reference), []
        for run, designs in enumerate(self.designs):
            for index, outcome in enumerate(_outcomes(self.suite, designs)):
                columns = {name: getattr(outcome, name) for name in ("feasible", "reflecting", "earned", "sum_rate")}
                columns["reference"] = references[index].earned
                columns["upper_bound"] = self.suite.deployments[index].tight_bounds
                for instance in range(len(outcome.earned)):
                    place = {"suite": self.suite.name, "run": run, "deployment": index, "instance": instance}
                    rows.append(place | {name: column[instance].item() for name, column in columns.items()})
        return rows

    def by(self, key: str) -> dict[Any, tuple[float, int]]:
        """Split a mixed suite's score by one scenario key.

        Args:
            key: Such as "users".

        Returns:
            For each value that the key has in the suite: the score there, and the number of its deployments.
        """
        key, groups = choice("scenario key", key, KEYS), dict[Any, list[float]]()
        shares = [self.score] if self.shares is None else self.shares
        for one, share in zip(self.suite.deployments, shares, strict=True):
            groups.setdefault(getattr(one.scenario, key), []).append(share)
        # Numbers go first, in order. Some keys also take text, a table or None.
        values = sorted(groups, key=lambda value: value if isinstance(value, int | float) else np.inf)
        return {value: (float(np.mean(groups[value])), len(groups[value])) for value in values}


def _ratio(rate: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return rate / np.maximum(reference, 1e-300)


def _interval(reference: np.ndarray, *signed: np.ndarray) -> tuple[float, float]:
    """For the sum of the tables' (runs, samples) means over the reference's. Samples are resampled jointly.

    It is `scipy.stats.bootstrap`'s percentile interval, draw for draw. Importing that takes longer than a score.
    """
    rng, ratios = np.random.default_rng(0), []

    def resampled(count: int) -> np.ndarray:
        size = max(count, 2)  # As SciPy needs two observations, a single run or instance stands twice.
        return rng.integers(size, size=(_BATCH, size)) % count

    for _ in range(_RESAMPLES // _BATCH):
        picked = resampled(len(reference))
        means = [table[resampled(len(table))[..., None], picked[:, None]].mean(axis=(1, 2)) for table in signed]
        ratios.append(_ratio(np.sum(means, axis=0), reference[picked].mean(axis=1)))
    tail = (1 - 0.95) / 2
    low, high = np.quantile(ratios, [tail, 1 - tail])
    return float(low), float(high)


def _outcomes(suite: AnySuite, designs: SuiteDesigns) -> list[Outcome]:
    found = []
    for index, (deployment, part) in enumerate(zip(suite.deployments, by_deployment(designs), strict=True)):
        with in_deployment(index, several=isinstance(suite, MixedSuite)):
            found.append(deployment.outcome_of(part))
    return found


def earned_by(suite: AnySuite, designs: SuiteDesigns) -> np.ndarray:
    """On each instance, one deployment after another."""
    return np.concatenate([outcome.earned for outcome in _outcomes(suite, designs)])


class _Samples:
    """Turns rates on instances into the suite's independent samples, whose mean over the reference's is the score.

    A sample is an instance's rate, an episode's mean rate, or a deployment's share of its reference.
    """

    def __init__(self, suite: AnySuite) -> None:
        self._suite, rates = suite, earned_by(suite, suite.reference)
        self._starts = np.cumsum([0, *(len(deployment.channels) for deployment in suite.deployments[:-1])])
        self._totals = np.add.reduceat(rates, self._starts)
        check_earnings(suite)
        self.reference = self.of_rates(rates)

    def of_rates(self, earned: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        if isinstance(self._suite, MixedSuite):
            return np.add.reduceat(earned, self._starts, axis=-1) / self._totals
        demand = self._suite.demand
        return earned if demand is None else earned.reshape(*earned.shape[:-1], len(demand), -1).mean(axis=-1)

    def mean_of(self, designs: SuiteDesigns) -> np.ndarray:
        return self.of_rates(earned_by(self._suite, designs)).mean()


def _gap_closed(suite: AnySuite, samples: _Samples, rate: float) -> float | None:
    if isinstance(suite, MixedSuite) or suite.per_block is None:
        return None
    floor, reference = samples.mean_of(suite.per_block), samples.reference.mean()
    return float((rate - floor) / (reference - floor)) if reference > floor * (1 + TOLERANCE) else None


def score(
    suite: SuiteLike,
    entry: Entry | Sequence[Entry] | None = None,
    *,
    method: str | None = None,
    effort: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    keep: PathLike | None = None,
    progress: bool = False,
) -> Score:
    """Rate an agent, some designs or an optimiser against a suite's reference, with the exact evaluator.

    Args:
        suite: A shipped suite's name, such as "blocked-v1", a suite's file or a loaded suite.
        entry: An agent, a Stable-Baselines3 model, a class or function that makes an agent from the scenario,
            `Designs`, or a file of designs. A list holds one for each training seed. On a mixed suite it is such a
            class or function, as `agents.load_agent(name, "mixed")` gives; or a folder with a file of designs for
            each deployment; or a list with each deployment's `Designs`.
        method: One of `solve`'s methods, in place of an entry.
        effort: Of the method "quick", as for `solve`.
        workers: The number of local processes. With more than one, a script needs `if __name__ == "__main__":`.
            An agent that draws random numbers or remembers earlier instances is run in this process all the same.
        scheduler: The address of a Dask cluster to run on instead.
        keep: A folder for a method's finished instances, which are then never solved again.
        progress: Whether workers and methods show their progress on standard error.

    Returns:
        A `Score`.
    """
    runner, suite = Runner(workers, scheduler, keep, progress), load_suite(suite)
    if method is not None and entry is None:
        return _score_method(suite, method, effort, runner)
    if method is not None or entry is None:
        raise InputError("give either an entry to score or a method")
    if effort is not None:
        raise InputError("effort is for the method quick; an agent's work is set by its own attributes")
    samples, runs = _Samples(suite), decide(suite, entry, runner)
    designs = tuple(joined(suite, run.designs) for run in runs)
    seconds = [run.seconds for run in runs if run.seconds is not None]
    outcomes = [outcome for run in designs for outcome in _outcomes(suite, run)]
    earned = np.concatenate([outcome.earned for outcome in outcomes]).reshape(len(runs), -1)
    table, reference = samples.of_rates(earned), samples.reference
    return Score(
        suite=suite,
        designs=designs,
        earned=earned,
        score=float(table.mean() / reference.mean()),
        interval=_interval(reference, table),
        sca_share=float(_ratio(table.mean(), samples.mean_of(suite.sca))),
        feasible_share=float(np.concatenate([outcome.feasible for outcome in outcomes]).mean()),
        violations={kind: sum(int(outcome.violations[kind].sum()) for outcome in outcomes) for kind in VIOLATIONS},
        beats_reference=tuple(np.flatnonzero(table.max(axis=0) > reference * (1 + TOLERANCE)).tolist()),
        seconds=float(np.median(seconds)) if len(seconds) == len(runs) else None,
        gap_closed=_gap_closed(suite, samples, table.mean()),
        hindsight=suite.demand is not None and len(seconds) < len(runs),
        shares=table.mean(axis=0) if isinstance(suite, MixedSuite) else None,
        declared=facts_of_agents([run.agents for run in runs]),
    )


def _method_jobs(one: Suite, method: str, effort: int | None) -> list[Job]:
    if one.demand is None:
        return solving_jobs(one.scenario, one.channels, method, effort=effort)
    return Blocks(one.scenario, one.channels, one.demand).jobs(method, effort=effort)


def _method_designs(one: Suite, records: list[Record]) -> Designs:
    if one.demand is None:
        return unpack([record["design"] for record in records])
    return Blocks(one.scenario, one.channels, one.demand).designs(records)


def _score_method(suite: AnySuite, method: str, effort: int | None, runner: Runner) -> Score:
    """On a sequential suite, the method solves each block that has demand, and each pays for itself."""
    groups = []
    for index, one in enumerate(suite.deployments):
        with in_deployment(index, several=len(suite.deployments) > 1):
            groups.append(_method_jobs(one, method, effort))
    solved = runner.run_groups(groups, method)
    designs = [_method_designs(*pair) for pair in zip(suite.deployments, solved, strict=True)]
    seconds = float(np.median([record["seconds"] for records in solved for record in records]))
    scored = score(suite, joined(suite, designs))
    return replace(scored, seconds=seconds, hindsight=False, declared=facts_of_method(method, effort))


def compare(first: Score, second: Score) -> tuple[float, tuple[float, float]]:
    """Test whether one entry beats another, with their instances, episodes or deployments paired.

    Args:
        first: A `Score`.
        second: Another, on the same suite.

    Returns:
        The first score less the second, and the 95% interval of that difference as (low, high).
    """
    for scored in (first, second):
        require_record("each result, from oracle.score,", scored, Score)
    if first.suite.hash != second.suite.hash:
        raise InputError(f"the entries are on different suites: {first.suite.name} and {second.suite.name}")
    return paired_lead(first, second.earned)


def paired_lead(first: Score, earned: np.ndarray) -> tuple[float, tuple[float, float]]:
    """Over a rival that `earned` these rates (runs, instances), with its interval."""
    samples = _Samples(first.suite)
    rival = samples.of_rates(earned)
    lead = first.score - float(rival.mean() / samples.reference.mean())
    return lead, _interval(samples.reference, samples.of_rates(first.earned), -rival)
