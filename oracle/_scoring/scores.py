"""Scoring against a suite's reference, with bootstrap intervals."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irs_env._base import InputError, choice
from irs_env._exact import TOLERANCE, VIOLATIONS, Outcome
from irs_env._system import KEYS, Designs, require_record
from oracle._planning import Blocks
from oracle._scoring.entries import Entry, decide
from oracle._scoring.records import AnySuite, MixedSuite, Suite, SuiteDesigns, by_deployment, in_deployment, joined
from oracle._scoring.suites import SuiteLike, load_suite
from oracle._scoring.together import together
from oracle._solving import Record, Runner, solving_jobs, unpack

_RESAMPLES, _BATCH = 4000, 200


@dataclass(frozen=True, eq=False)
class Score:
    """An entry's figures over its runs (one for each training seed) and a suite's instances."""

    suite: AnySuite
    designs: tuple[SuiteDesigns, ...]  # of each run; on a mixed suite, a tuple with each deployment's
    earned: np.ndarray  # (runs, instances): the sum-rate, or zero where infeasible
    score: float  # the mean of `earned` over the reference's mean rate, or the mean of `shares`; never clipped
    interval: tuple[float, float]  # 95%, over instances and runs
    sca_share: float  # the score over Algorithm 1's
    feasible_share: float
    violations: dict[str, int]  # designs that break each kind of constraint
    beats_reference: tuple[int, ...]  # instances, counted from 0
    seconds: float | None  # the median time of a decision, where it was measured
    # On a sequential suite, intervals resample episodes and `beats_reference` counts them.
    gap_closed: float | None = None  # the share of the way from the per-block optimiser to the reference
    hindsight: bool = False  # whether the designs could have been made knowing the later blocks
    # On a mixed suite, intervals resample deployments and `beats_reference` counts them.
    shares: np.ndarray | None = None  # (deployments,): each one's mean of `earned` over its reference's

    def by(self, key: str) -> dict[Any, tuple[float, int]]:
        """For each value that the scenario key `key` has in the suite: the score there, and its deployments' number."""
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
        for index in np.flatnonzero(self._totals == 0):
            raise InputError(
                f"the reference earns nothing on {suite.deployments[index].name}, so no share of it can be given"
            )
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


def score(suite: SuiteLike, entry: Entry | Sequence[Entry]) -> Score:
    """Rate `entry` on `suite`, which is a name, a file or a loaded suite, with the exact evaluator.

    An entry is an agent, a Stable-Baselines3 model, a class or function that makes an agent from the scenario,
    `Designs`, or a file of designs. A list holds one for each seed.

    On a mixed suite it is such a class or function, a folder with a file of designs for each deployment, or a list
    with each deployment's `Designs`. `agents.load_agent(name, "mixed")` gives such a function.
    """
    suite = load_suite(suite)
    samples, runs = _Samples(suite), decide(suite, entry)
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
    )


def _solved(deployment: Suite, method: str, runner: Runner) -> tuple[Designs, list[Record]]:
    if deployment.demand is None:
        records = runner.run(solving_jobs(deployment.scenario, deployment.channels, method), method)
        return unpack([record["design"] for record in records]), records
    blocks = Blocks(deployment.scenario, deployment.channels, deployment.demand)
    records = blocks.solved(method, runner)
    return blocks.designs(records), records


def score_method(suite: AnySuite, method: str, runner: Runner) -> Score:
    """On a sequential suite, the method solves each block that has demand, and each pays for itself."""
    solved = together([functools.partial(_solved, deployment, method) for deployment in suite.deployments], runner)
    seconds = float(np.median([record["seconds"] for _, records in solved for record in records]))
    return replace(score(suite, joined(suite, [designs for designs, _ in solved])), seconds=seconds, hindsight=False)


def compare(first: Score, second: Score) -> tuple[float, tuple[float, float]]:
    """The first score less the second, and its 95% interval with instances, episodes or deployments paired."""
    for scored in (first, second):
        require_record("each result, from oracle.score,", scored, Score)
    if first.suite.hash != second.suite.hash:
        raise InputError(f"the entries are on different suites: {first.suite.name} and {second.suite.name}")
    samples = _Samples(first.suite)
    tables = (samples.of_rates(earned) for earned in (first.earned, -second.earned))
    return first.score - second.score, _interval(samples.reference, *tables)
