"""Proofs that no beams of any rank reach given SINR targets on a fixed surface. docs/bounds.md derives them.

The solver only proposes a certificate. It is made exactly valid and then checked here, so an inaccurate
solve can lose a proof but cannot forge one.
"""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import scipy.linalg

from irs_env._exact import TOLERANCE
from oracle._instance import Run, System
from oracle._sca import SOLVED, Expression, hermitian, solve_program

_ROUNDING = 1e-11


def _valid(moments: np.ndarray, side: int) -> np.ndarray:
    """The nearby moments that are PSD and keep the error, whose block is the first `side`, in its ball."""
    result = (moments + moments.conj().T) / 2
    mass = np.trace(result[side:, side:]).real / (len(result) - side)
    result[side:, side:] = mass * np.eye(len(result) - side)
    result += (max(-np.linalg.eigvalsh(result)[0], 0) + 1e-15) * np.eye(len(result))
    result[side:, side:] += max(np.trace(result[:side, :side]).real - result[-1, -1].real, 0) * np.eye(
        len(result) - side
    )
    return result


class Refuter:
    """The dual of the semidefinite relaxation. Its variables are moments of each constraint's error."""

    def __init__(self, users: int, eavesdroppers: int, antennas: int) -> None:
        self.users, self.eavesdroppers, self.antennas = users, eavesdroppers, antennas
        # One for each user, then each pair of user and eavesdropper, then the harvester.
        sides = [antennas + 1] * (users * (1 + eavesdroppers)) + [2 * antennas]
        self.moments = [hermitian(side) for side in sides]
        self.maps = [cp.Parameter((antennas**2, side**2), complex=True) for side in sides]
        self.targets, self.floors = cp.Parameter(len(sides)), cp.Parameter(len(sides))
        heard, masses = ([hermitian(antennas) for _ in sides], cp.hstack([cp.real(m[-1, -1]) for m in self.moments]))
        price = cp.Variable(nonneg=True)
        constraints = [cp.sum(masses) <= 1, self.moments[-1][antennas:, antennas:] == masses[-1] * np.eye(antennas)]
        for i, moments in enumerate(self.moments):
            constraints += [
                moments >> 0,
                cp.real(cp.trace(moments[:antennas, :antennas])) <= masses[i],
                cp.vec(heard[i], order="C") == self.maps[i] @ cp.vec(moments, order="C"),
            ]
        self.priced = [price * np.eye(antennas) - A >> 0 for A in self._coefficients(heard, self.targets)]
        self.program = cp.Problem(cp.Maximize(self.floors @ masses - price), constraints + self.priced)

    def _coefficients(self, heard: Sequence[Expression], targets: Expression) -> list[Expression]:
        """What multiplies each W_k, and Z, in the weighted sum of all constraints."""
        pairs = np.arange(self.users, len(heard) - 1).reshape(self.users, -1)
        common = heard[-1] - sum(targets[k] * heard[k] for k in range(self.users))
        beams = [common + (1 + targets[k]) * heard[k] - sum(heard[i] for i in pairs[k]) for k in range(self.users)]
        return [*beams, common + sum(targets[i] * heard[i] for i in pairs.ravel().tolist())]

    def place(self, system: System, theta: np.ndarray, needed_w: float, max_sinr: np.ndarray) -> None:
        h, radius = system.balls(theta)
        receivers = np.r_[: self.users, np.tile(np.arange(self.users, len(h)), self.users)]
        units = np.maximum(np.linalg.norm(h, axis=1) + radius, 1)[receivers]
        identity, rows = np.eye(self.antennas), system.G[theta == 0]
        self.frames = [np.c_[radius[r] * identity, h[r]] / unit for r, unit in zip(receivers, units, strict=True)]
        # The triangular factor of the harvesting rows receives the same power as they do.
        triangle = scipy.linalg.qr(np.r_[rows, 0 * identity], mode="r")[0][: self.antennas]
        scale = needed_w**-0.5 if needed_w > 0 else 0.0
        self.frames.append(scale * np.c_[system.G_radius * identity, triangle.conj().T])
        for parameter, frame in zip(self.maps, self.frames, strict=True):
            parameter.value = np.kron(frame, frame.conj())
        self.limits, self.noise, self.powered = max_sinr.ravel(), units**-2, needed_w > 0

    def refutes(self, sinr: np.ndarray, run: Run) -> bool:
        """Whether no design on this surface gives every user at least its `sinr`."""
        self.targets.value = np.r_[sinr, self.limits, 0]
        self.floors.value = np.r_[np.r_[sinr, -self.limits] * self.noise, self.powered]
        if solve_program(self.program, run, tol_gap_abs=1e-10, tol_gap_rel=0.1, tol_feas=1e-9) not in SOLVED:
            return False
        moments = [_valid(variable.value, self.antennas) for variable in self.moments]
        heard = [frame @ matrix @ frame.conj().T for frame, matrix in zip(self.frames, moments, strict=True)]
        coefficients = np.array(self._coefficients(heard, self.targets.value))
        most = (1 + TOLERANCE) * max(np.linalg.eigvalsh(coefficients).max(), 0)
        least = self.floors.value @ [matrix[-1, -1].real for matrix in moments]
        return bool(least - most > _ROUNDING * np.abs(coefficients).max())

    def witness(self) -> np.ndarray:
        """Each W_k, then Z, at full power. After a failed refutation they reach its targets, though at any rank."""
        even = np.eye(self.antennas, dtype=complex)
        found = np.array([even if cone.dual_value is None else cone.dual_value for cone in self.priced])
        return found / np.trace(found.sum(axis=0)).real
