"""Cones that several programs share, and the one call to Clarabel."""

import contextlib
import math
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from typing import IO, Any

import cvxpy as cp
import numpy as np

from oracle._instance import Run

Expression = Any  # CVXPY's expressions, constants and constraints
SOLVED = ("optimal", "optimal_inaccurate")
# Compiling once for all parameter values takes time and memory as parameters × variables. Past this, each is compiled.
_MOST_PRODUCTS = 5e6
# No verdict rests on these: whatever the solver returns is repaired and then rated by the exact evaluator.
_SETTINGS = {"max_threads": 1, "tol_gap_abs": 1e-5, "tol_gap_rel": 1e-6, "tol_feas": 1e-7}
# Every program here is feasible and bounded, but Clarabel would deny that under perfect CSI, where rows reach 1e7.
_SETTINGS |= {"tol_infeas_rel": 1e-15, "reduced_tol_infeas_rel": 1e-15}
# Left to choose, CVXPY may take a backend whose sums follow the ids of all objects made before, and so differ.
_BACKEND = cp.CPP_CANON_BACKEND
# Clarabel's factorisation can break down in the last digits. This steadies it, at the same tolerances.
_STEADIER = {
    "static_regularization_constant": 1e-6,
    "iterative_refinement_enable": True,
    "iterative_refinement_max_iter": 10,
    "accept_unknown": True,
}
# What Rust prints: where the panic was, its message, and perhaps a backtrace and a note on backtraces.
_PANIC = re.compile(rb"\n?thread '.*panicked at .*\n.*\n(?:stack backtrace:\n| .*\n|note: .*RUST_BACKTRACE.*\n)*")
_STDERR = 2
_holding = threading.Lock()


@contextlib.contextmanager
def _without_panic_text() -> Iterator[None]:
    """Rust writes a panic straight to the process's standard error. Hold that back, and pass on all the rest."""
    with contextlib.ExitStack() as stack:
        if _holding.acquire(blocking=False):  # Otherwise another thread's solve holds it already.
            stack.callback(_holding.release)
            with contextlib.suppress(OSError):  # No standard error, or no room for a file: the solve matters more.
                usual = os.dup(_STDERR)
                stack.callback(os.close, usual)
                held = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                stack.callback(_pass_on, held, usual)
                os.dup2(held.fileno(), _STDERR)
        yield


def _pass_on(held: IO[bytes], usual: int) -> None:
    os.dup2(usual, _STDERR)
    held.seek(0)
    if text := _PANIC.sub(b"", held.read()):
        with contextlib.suppress(OSError), open(_STDERR, "wb", closefd=False) as stream:
            stream.write(text)


def _solve(program: cp.Problem, settings: dict[str, Any]) -> str:
    """The stages of `program.solve`, less its warnings: only the whole process's filters could silence those."""
    products = math.prod(sum(leaf.size for leaf in kind) for kind in (program.parameters(), program.variables()))
    afresh = products > _MOST_PRODUCTS or not program.is_dpp()
    data, chain, inverse = program.get_problem_data(
        cp.CLARABEL, ignore_dpp=afresh, canon_backend=_BACKEND, solver_opts=settings
    )
    # A warm start would make a design depend on the instances solved before it.
    solution = chain.invert(chain.solve_via_data(program, data, warm_start=False, solver_opts=settings), inverse)
    if solution.status != cp.SOLVER_ERROR:
        program.unpack(solution)
    return "not finite" if solution.status in SOLVED and not math.isfinite(program.value) else str(solution.status)


def _attempt(program: cp.Problem, run: Run, options: dict[str, Any]) -> str:
    seconds = max(min(run.time_limit - run.seconds, 1e9), 1e-3)
    settings = _SETTINGS | {"time_limit": seconds} | options
    try:
        with np.errstate(all="ignore"), _without_panic_text():
            return _solve(program, settings)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Clarabel's panics are not Exceptions.
        line = " ".join(f"{type(error).__name__}: {error}".split())
        return cp.SOLVER_ERROR if isinstance(error, cp.SolverError) else line


def solve_program(program: cp.Problem, run: Run, **options: Any) -> str:
    """The solver's status. A breakdown gets a second try, and a failure is noted in `run`, never raised."""
    status = _attempt(program, run, options)
    if status.startswith((cp.SOLVER_ERROR, "PanicException")) and not run.expired():
        status = _attempt(program, run, options | _STEADIER)
    if status not in SOLVED and not run.expired():
        run.note(f"a convex subproblem failed ({status}); kept the best verified design")
    return status


def hermitian(size: int) -> Expression:
    return cp.Variable((size, size), hermitian=size > 1)  # CVXPY warns at each Hermitian one of a single entry.


def squares_within(rows: Expression, first: Expression, second: Expression) -> Expression:
    """‖row‖² ≤ first · second for each row, as one constraint, since each costs CVXPY memory."""
    return cp.SOC(first + second, cp.vstack([2 * rows.T, cp.reshape(first - second, (1, -1), order="C")]))


def harvest_cone(X: Expression, robust: bool) -> tuple[Expression, Expression, list[Expression]]:
    """C3f, exactly: T and μ such that rows g receive at least Σ g T gᴴ − μρ² from X, for any error ‖ΔG‖ ≤ ρ."""
    if not robust:
        return X, 0.0, []
    T, mu = hermitian(X.shape[0]), cp.Variable(nonneg=True)
    return T, mu, [cp.bmat([[X - T, X], [X, X + mu * np.eye(X.shape[0])]]) >> 0]


def rate_minorant(signal: Expression, interference: Expression) -> Expression:
    """N_obj − D_obj in nats, less its value at the last iterate; both arguments are 1 there.

    ln x ≥ 1 − 1/x stands for N_obj's logarithm, since Clarabel stalls on exponential cones beside PSD ones.
    """
    return 2 - cp.inv_pos(signal) - interference
