"""The methods' published results on the presets, and the methods against the best-known designs.

Usage: methods.py [FILE.npy]. With a file of RLSolver's channels, it solves those instead.
"""

import resource
import sys
from pathlib import Path

import numpy as np
from tabulate import tabulate

from irs_env import Channels, load_channels, load_scenario
from irs_env._base import duration
from oracle import compare, load_suite, solve
from train._board.board import verify_folder

ROOT = Path(__file__).parents[1]
PRESETS = ("paper", "blocked", "multiuser", "tiny")
METHODS = ("fast", "sca", "sca-plain", "ao", "sca-lifted")


def published() -> None:
    results = {(r.scored.suite.name, r.declared.name): r for r in verify_folder(ROOT / "leaderboard/results", {})[0]}
    rows = []
    for preset in PRESETS:
        suite = load_suite(f"{preset}-v1")
        found = {method: results[suite.name, method] for method in METHODS if (suite.name, method) in results}
        for method, result in found.items():
            rate, time = result.scored.earned.mean(), duration(result.declared.decision_seconds)
            gap = 1 - rate / suite.tight_bounds.mean()
            rows.append([f"`{preset}`", f"`{method}`", f"{rate:.2f}", f"{result.scored.score:.3f}", f"{gap:.1%}", time])
        difference, (low, high) = compare(found["sca"].scored, found["ao"].scored)
        print(f"{preset}: sca less ao is {difference:+.4f} of the reference ({low:+.4f} to {high:+.4f})")
    heads = ["Preset", "Method", "Rate", "Of the reference", "Below the bound", "Time"]
    print(tabulate(rows, heads, "github", disable_numparse=True))


def best_known() -> None:
    for preset in ("blocked", "paper", "tiny", "multiuser"):
        path = ROOT / "tests/cases" / f"best_known_{preset}.npz"
        known, stages = np.load(path)["rates"].sum(axis=1), solve(preset, load_channels(path)).stages
        fast, sca = (np.array([stage[name] for stage in stages]) for name in ("fast", "sca"))
        best = np.array([max(stage.values()) for stage in stages])
        shares = ", ".join(
            f"{name} {x.sum() / known.sum():.3f}" for name, x in (("fast", fast), ("sca", sca), ("best", best))
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(
            f"{preset}: {shares} of the best known; best's least {(best / known).min():.4f}; peak so far {peak:.0f} MB"
        )


def outside(path: str) -> None:
    """4 users, 4 antennas and no surface."""
    scenario = load_scenario("paper", csi_error=0, noise_dbm=30, max_power_dbm=40)
    solution = solve(scenario, Channels(h_d=np.load(path).conj()), "fast")
    print(f"mean sum-rate {solution.rates.mean():.4f} bit/s/Hz")


if __name__ == "__main__":
    if sys.argv[1:]:
        outside(sys.argv[1])
    else:
        published()
        best_known()
