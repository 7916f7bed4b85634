"""One instance in the solvers' units, its upper bound, and the record of a solve."""

from oracle._instance.bound import Balls, bound_for, may_exceed, upper_bound_of
from oracle._instance.problem import Model, Point, Problem, best_of
from oracle._instance.run import Iteration, Run

__all__ = [
    "Balls",
    "Iteration",
    "Model",
    "Point",
    "Problem",
    "Run",
    "best_of",
    "bound_for",
    "may_exceed",
    "upper_bound_of",
]
