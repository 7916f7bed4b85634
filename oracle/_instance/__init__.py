"""One instance in the solvers' units, its upper bounds, and the record of a solve."""

from oracle._instance.bound import Families, bound_for, may_exceed, upper_bound_of
from oracle._instance.problem import Point, Problem, System, best_of
from oracle._instance.run import Iteration, Run
from oracle._instance.tight import tight_bound_of
