"""The reference: the paper's algorithm and schemes, bounds, frozen suites, and scoring against them."""

from oracle._scoring import MixedSuite, Score, Suite, compare, load_suite, score
from oracle._solving import Solution, solve

__all__ = ["MixedSuite", "Score", "Solution", "Suite", "compare", "load_suite", "score", "solve"]
