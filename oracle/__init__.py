"""The reference: the paper's algorithm and schemes, bounds, frozen suites, and scoring against them."""

from oracle._score import Score, compare, score
from oracle._solve import Solution, solve
from oracle._suites import Suite, load_suite

__all__ = ["Score", "Solution", "Suite", "compare", "load_suite", "score", "solve"]
