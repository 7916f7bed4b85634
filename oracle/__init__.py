"""The reference: optimisers with the paper's algorithm among them, frozen suites, and scoring against those."""

from oracle._scoring import (
    MixedSuite,
    Race,
    Score,
    Suite,
    build_suite,
    compare,
    export_suite,
    load_suite,
    race,
    rebuild_suite,
    save_suite,
    score,
)
from oracle._solving import Solution, solve

__all__ = [
    "MixedSuite",
    "Race",
    "Score",
    "Solution",
    "Suite",
    "build_suite",
    "compare",
    "export_suite",
    "load_suite",
    "race",
    "rebuild_suite",
    "save_suite",
    "score",
    "solve",
]
