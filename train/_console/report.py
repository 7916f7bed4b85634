"""Lines that several commands print, and the report of a score."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from irs_env._base import duration
from irs_env._exact import VIOLATIONS, Outcome
from oracle._scoring import AnySuite, MixedSuite, Score, earned_by, size_of
from train._tables import terminal_table

_METRICS = (
    *("score", "interval", "sca_share", "feasible_share"),
    *("violations", "beats_reference", "gap_closed", "hindsight"),
)
_GROUPS = ("antennas", "users", "eavesdropper_blockage_db")  # the keys that a mixed suite's score is split by
_DESCRIBING = ("antennas", "elements", "element_rows", "users", "eavesdroppers", "eavesdropper_blockage_db")
_WORST = 5  # deployments to show


def print_violations(counts: Mapping[str, int], designs: int) -> None:
    for kind, count in counts.items():
        if count:
            print(f"  {count} of {designs} earn nothing: {VIOLATIONS[kind]}")


def print_outcome(outcome: Outcome) -> None:
    count, feasible = len(outcome.feasible), outcome.feasible.sum()
    print(f"{feasible} of {count} feasible; mean {outcome.earned.mean():.4f} bit/s/Hz, with infeasible as zero")
    print_violations({kind: int(broken.sum()) for kind, broken in outcome.violations.items()}, count)


def _worst(scored: Score, shares: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for index in np.argsort(shares, kind="stable")[:_WORST].tolist():
        one = scored.suite.deployments[index]
        rates = {"share": float(shares[index]), "reference_rate": float(earned_by(one, one.reference).mean())}
        rows.append({"deployment": index} | rates | {key: getattr(one.scenario, key) for key in _DESCRIBING})
    return rows


def _groups(scored: Score, key: str) -> list[dict[str, Any]]:
    return [{"value": value, "score": share, "deployments": count} for value, (share, count) in scored.by(key).items()]


def metrics_of(scored: Score) -> dict[str, Any]:
    """The report for programs."""
    metrics = {
        "suite": scored.suite.name,
        "suite_hash": scored.suite.hash,
        "instances": scored.earned.shape[1],
        "runs": len(scored.designs),
        "mean_rate": float(scored.earned.mean()),
        **{name: getattr(scored, name) for name in _METRICS},
        "decision_seconds": scored.seconds,
    }
    if scored.shares is None:
        return metrics
    return metrics | {
        "deployments": len(scored.shares),
        "shares": scored.shares.tolist(),
        "by": {key: _groups(scored, key) for key in _GROUPS},
        "worst": _worst(scored, scored.shares),
    }


def _print_deployments(scored: Score, shares: np.ndarray) -> None:
    for key in _GROUPS:
        groups = scored.by(key).items()
        rows = [{key: f"{value:g}", "score": f"{share:.3f}", "deployments": n} for value, (share, n) in groups]
        print(f"\n{terminal_table(rows)}")
    rows = [
        {key: f"{value:.3f}" if key in ("share", "reference_rate") else f"{value:g}" for key, value in row.items()}
        for row in _worst(scored, shares)
    ]
    print(f"\nthe worst deployments\n{terminal_table(rows)}")


def _samples_of(suite: AnySuite) -> str:
    return "deployments" if isinstance(suite, MixedSuite) else "instances" if suite.demand is None else "episodes"


def print_score(scored: Score, *, shielded: bool, revisions: int = 1) -> None:
    (low, high), runs = scored.interval, len(scored.designs)
    notes = [f"{runs} runs"] * (runs > 1) + ["shielded"] * shielded + ["with hindsight"] * scored.hindsight
    notes += [f"{revisions} revisions"] * (revisions > 1)
    print(f"{scored.suite.name}: {', '.join([size_of(scored.suite), *notes])}")
    print(f"score           {scored.score:.4f}  (95% interval {low:.4f} to {high:.4f})")
    print(f"mean rate       {scored.earned.mean():.4f} bit/s/Hz")
    if scored.gap_closed is not None:
        print(f"gap closed      {scored.gap_closed:z.1%}, from the per-block optimiser to the reference")
    print(f"of Algorithm 1  {scored.sca_share:.4f}  (sca, from our start)")
    print(f"decision time   {'not measured' if scored.seconds is None else duration(scored.seconds)}")
    print(f"feasible        {scored.feasible_share:.1%}")
    print_violations(scored.violations, scored.earned.size)
    if scored.beats_reference:
        print(f"beats the reference on {_samples_of(scored.suite)} {', '.join(map(str, scored.beats_reference))}")
    if scored.shares is not None:
        _print_deployments(scored, scored.shares)
