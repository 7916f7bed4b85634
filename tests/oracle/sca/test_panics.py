import os
import subprocess
import sys

# Clarabel panics at a power cone whose exponents do not sum to 1.
PROGRAM = """
import os, clarabel, cvxpy, numpy, scipy.sparse
from oracle._instance import Run
from oracle._sca.convex import solve_program

def panic(*arguments, **settings):
    os.write(2, b"before\\n")
    P, A = scipy.sparse.csc_matrix((1, 1)), scipy.sparse.csc_matrix(numpy.ones((3, 1)))
    cones = [clarabel.GenPowerConeT([0.3, 0.3], 1)]
    try:
        clarabel.DefaultSolver(P, numpy.ones(1), A, numpy.ones(3), cones, clarabel.DefaultSettings())
    finally:
        os.write(2, b"after\\n")

cvxpy.Problem.get_problem_data, run = panic, Run()
for _ in range(2):  # Rust words its first panic differently.
    solve_program(cvxpy.Problem(cvxpy.Minimize(cvxpy.Variable())), run)
os.write(2, b"restored\\n")
print(*run.notes, sep="\\n")
"""


def test_a_real_panic_is_one_note_and_other_output_survives():
    for backtrace in ("0", "1", "full"):
        env = os.environ | {"RUST_BACKTRACE": backtrace, "PYTHONUTF8": "1"}
        done = subprocess.run([sys.executable, "-c", PROGRAM], env=env, capture_output=True, encoding="utf-8")
        assert done.stderr == 2 * 2 * "before\nafter\n" + "restored\n"  # Two solves, and two tries of each.
        assert done.stdout.count("\n") == 1 and "subproblem failed (PanicException: assertion" in done.stdout
