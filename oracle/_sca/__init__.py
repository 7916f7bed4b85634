"""The paper's Algorithm 1 and its convex programs. Importing this loads CVXPY, which takes seconds."""

from oracle._sca.algorithm import sca
from oracle._sca.convex import SOLVED, Expression, hermitian, solve_program
from oracle._sca.modes import Schedule
from oracle._sca.relaxed import recover
