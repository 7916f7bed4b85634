"""One instance in the solvers' units, its upper bound, and the record of a solve."""

from oracle._instance.bound import Families, bound_for, may_exceed, upper_bound_of
from oracle._instance.problem import Point, Problem, System, best_of
from oracle._instance.run import Iteration, Run
