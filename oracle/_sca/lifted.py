"""Algorithm 1 in the paper's own form: V lifted with a rank penalty, covers Ψ, and one merged error ball."""

import functools
import math
import threading
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from irs_env._system import merged_radius_bound
from oracle._instance import Run, System
from oracle._sca.convex import SOLVED, Expression, hermitian, rate_minorant, solve_program
from oracle._sca.energy import BigMEnergy
from oracle._sca.hermitian import packed, packed_value
from oracle._sca.modes import Modes, Schedule
from oracle._sca.program import Shape, shape_of
from oracle._sca.relaxed import Relaxed, Step, span

# C3 and C5 are elastic, since a start need not meet their safe bounds. These are bits for a miss of 100%.
_LEAKAGE_PRICE = 8.0
_ENERGY_PRICE = 30.0
_MOST_INFLATION = 3.0  # of an upper cover at a null, whose size would otherwise freeze the surface
_RANK_WEIGHT = 100.0  # against the binary penalty's
_PINNING, _MOST_PINNED, _MET = 100.0, 8, 0.1  # a weight, its iterations, and a miss in bits; see `lifted_steps`


class _Covers:
    """Y = [[V, v], [vᴴ, 1]] with v = conj(θ), its rank penalty, and the generalised S-procedure.

    The covers Ψ lie above and below xxᴴ for every channel x in a receiver's ball (C5b, C11 to C13).
    """

    def __init__(self, receivers: int, size: int, v: Expression, powers: Expression) -> None:
        side = v.size + 1
        self.upper, self.lower = ([hermitian(size) for _ in range(receivers)] for _ in range(2))
        # Each product of data is a parameter of its own, or CVXPY would compile the program at every iteration.
        self.radius2 = cp.Parameter(receivers, nonneg=True)
        self.edges = [cp.Parameter((size, side), complex=True) for _ in range(receivers)]  # ρF
        self.sandwiches = [cp.Parameter((size**2, side**2), complex=True) for _ in range(receivers)]  # Y to FYFᴴ
        self.Y, self.off_principal = hermitian(side), cp.Parameter((side, side), complex=True)
        Y, diagonal = self.Y, cp.hstack([powers, np.ones(1)])
        self.constraints = [Y >> 0, Y[:-1, -1] == v, cp.real(cp.diag(Y)) == diagonal]  # C11a
        self.rank_penalty = cp.real(cp.trace(self.off_principal @ Y))  # C11b, linearised
        for r, sandwich in enumerate(self.sandwiches):
            outer, edge = cp.reshape(sandwich @ cp.vec(Y, order="C"), (size, size), order="C"), self.edges[r] @ Y
            for sign, cover in ((1, self.lower[r]), (-1, self.upper[r])):  # C12a; C13a and C5b
                multiplier = cp.Variable(nonneg=True)
                corner = sign * (outer - cover) - multiplier * np.eye(size)
                body = sign * self.radius2[r] * Y + multiplier * np.eye(side)
                self.constraints.append(cp.bmat([[corner, edge], [edge.H, body]]) >> 0)

    def place(self, channels: np.ndarray, radius: np.ndarray) -> None:
        """`channels` holds each F = [Cᵀ, d], whose estimate is F [v; 1], and `radius` each merged ball's."""
        self.radius2.value = radius**2
        for r, F in enumerate(channels):
            self.edges[r].value, self.sandwiches[r].value = radius[r] * F, np.kron(F, F.conj())

    def anchor(self, Y: np.ndarray, weight: float) -> None:
        u = np.linalg.eigh(Y)[1][:, -1]
        self.off_principal.value = weight * (np.eye(len(u)) - np.outer(u, u.conj()))


class _Product:
    """`bound` is convex and above Tr(XΨ) for `side` 1, concave and below it for −1, and tight at the anchor.

    The paper's split, with a balance factor β, replaces Tr(ΔX ΔΨ) by ±½‖βΔX ± ΔΨ/β‖².
    """

    def __init__(self, X: Expression, cover: Expression, side: int) -> None:
        self.side, size = side, cover.size
        self.by_X, self.by_cover, self.centre = (cp.Parameter(size) for _ in range(3))
        self.balance, self.value = cp.Parameter(2), cp.Parameter()
        moved = self.balance[0] * packed(X) + self.balance[1] * packed(cover) - self.centre
        self.bound = self.by_cover @ packed(cover) + self.by_X @ packed(X) - self.value
        self.bound += side * cp.sum_squares(moved) / 2

    def anchor(self, X: np.ndarray, cover: np.ndarray, scale: float) -> None:
        """Linearise here, and multiply the bound by `scale`."""
        x, psi = packed_value(X), packed_value(cover)
        beta = np.sqrt(np.maximum(np.linalg.norm(psi), 1e-6) / np.maximum(np.linalg.norm(x), 1e-6))
        balance = np.sqrt(scale) * np.array([beta, self.side / beta])
        self.by_X.value, self.by_cover.value, self.value.value = scale * psi, scale * x, scale * x @ psi
        self.balance.value, self.centre.value = balance, balance[0] * x + balance[1] * psi


def _trace(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.vdot(a, b).real)


class _Lifted:
    """Call `place` once, then `anchor` and `solve` in turn. At one weight the objective cannot fall."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.modes = shape, Modes(shape.codebook, shape.elements)
        users, harvesting = shape.users, self.modes.S[0]
        self.covers = _Covers(users + shape.eavesdroppers, shape.size, self.modes.v, self.modes.powers)
        self.matrices = W = [hermitian(shape.size) for _ in range(users + 1)]
        X = sum(W)
        constraints = [*self.modes.constraints, *self.covers.constraints]
        constraints += [cp.real(cp.trace(X)) <= 1, *(matrix >> 0 for matrix in W)]  # C1, C6, C7

        self.signals = [_Product(W[k], self.covers.lower[k], -1) for k in range(users)]
        self.interferences = [_Product(X - W[k], self.covers.upper[k], 1) for k in range(users)]
        total, noise = cp.Variable(users), cp.Variable(users)  # ξ + ι + σ² and ι + σ², against the anchor's
        self.floors, self.carries = cp.Parameter(users), cp.Parameter(users)
        for k in range(users):
            constraints += [
                total[k] <= self.signals[k].bound + self.carries[k] * noise[k],  # C9
                noise[k] >= self.interferences[k].bound + self.floors[k],  # C10
            ]

        self.jams = [_Product(W[-1], cover, -1) for cover in self.covers.lower[users:]]
        self.leaks = [[_Product(W[k], cover, 1) for cover in self.covers.upper[users:]] for k in range(users)]
        self.jam_floors, missed = cp.Parameter(max(shape.eavesdroppers, 1)), cp.Constant(0.0)
        for j, jam in enumerate(self.jams):
            cover, excess = cp.Variable(), cp.Variable(users, nonneg=True)
            constraints.append(cover <= jam.bound + self.jam_floors[j])
            constraints += [self.leaks[k][j].bound <= cover + excess[k] for k in range(users)]  # C5a
            missed += _LEAKAGE_PRICE * cp.sum(excess)

        self.energy = BigMEnergy(X, harvesting, shape.robust_harvest) if shape.self_powered else None
        if self.energy:
            constraints += self.energy.constraints
            missed += _ENERGY_PRICE * self.energy.shortfall

        self.weights, self.rate_here = cp.Parameter(users, nonneg=True), cp.Parameter()
        self.lower_bound = self.rate_here + self.weights @ rate_minorant(total, noise)
        self.missed, penalties = missed, self.modes.penalty + self.covers.rank_penalty
        self.program = cp.Problem(cp.Maximize(self.lower_bound - missed - penalties), constraints)

    def place(self, system: System, relaxed: Relaxed) -> None:
        """Choose the span, the units and the tightest covers for the start."""
        theta, self.system, self.relaxed = relaxed.theta, system, relaxed
        self.basis = span(system, theta, relaxed.modes[0])
        self.anchors = self.basis.conj().T @ relaxed.covariances @ self.basis
        h, merged = system.balls(theta)[0], merged_radius_bound(system.errors)
        radius = merged * math.sqrt(relaxed.squared_norm + 1)
        unit = np.maximum(np.linalg.norm(h, axis=1) + radius, 1e-3)
        channels = np.concatenate([system.cascade, system.direct[:, None]], axis=1) @ self.basis.conj()
        self.covers.place(channels.mT / unit[:, None, None], merged / unit)
        self.Y, self.noise = np.outer(np.r_[theta.conj(), 1], np.r_[theta, 1]), unit**-2
        self.upper, self.lower = self._tightest(h @ self.basis.conj() / unit[:, None], radius / unit)
        self.jam_units = np.maximum([_trace(self.anchors[-1], cover) for cover in self.lower], 0) + self.noise
        if self.energy:
            self.energy.place(system, self.basis, self.anchors.sum(axis=0), relaxed.reflecting)

    def _tightest(self, h: np.ndarray, radius: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        users = self.shape.users
        X, Z, identity = self.anchors.sum(axis=0), self.anchors[-1], np.eye(self.shape.size)
        upper, lower = [], []
        for r, outer in enumerate(h[:, :, None] * h.conj()[:, None]):
            wanted, unwanted = (self.anchors[r], X - self.anchors[r]) if r < users else (Z, X - Z)
            # Against each matrix, the error's amplitude over the estimate's.
            below, above = (
                radius[r] * math.sqrt(abs(np.trace(Q)) / (abs(_trace(Q, outer)) + 1e-30)) for Q in (wanted, unwanted)
            )
            below, above = np.clip(below, 1e-6, 0.8), np.clip(above, max(radius[r], 1e-6), _MOST_INFLATION)
            lower.append((1 - below) * (outer - radius[r] ** 2 / below * identity))
            upper.append((1 + above) * (outer + radius[r] ** 2 / above * identity))
        return upper, lower

    def anchor(self, weight: float) -> None:
        """Linearise at the last solution."""
        users, W, upper, lower = self.shape.users, self.anchors, self.upper, self.lower
        others = W.sum(axis=0) - W
        noise = np.array([max(_trace(others[k], upper[k]), 0) + self.noise[k] for k in range(users)])
        total = np.maximum(noise + [_trace(W[k], lower[k]) for k in range(users)], noise / 10)
        for k in range(users):
            self.signals[k].anchor(W[k], lower[k], 1 / total[k])
            self.interferences[k].anchor(others[k], upper[k], 1 / noise[k])
        self.floors.value, self.carries.value = self.noise[:users] / noise, noise / total
        self.weights.value = self.system.weights / math.log(2)
        self.rate_here.value = self.weights.value @ np.log(total / noise)

        floors = np.zeros(self.jam_floors.size)
        for j, r in enumerate(range(users, len(upper))):
            floors[j] = self.noise[r] / self.jam_units[r]
            self.jams[j].anchor(W[-1], lower[r], 1 / self.jam_units[r])
            for k in range(users):
                self.leaks[k][j].anchor(W[k], upper[r], 1 / (self.jam_units[r] * self.system.max_sinr[k, j]))
        self.jam_floors.value = floors
        self.modes.place(self.relaxed.modes, weight)
        self.covers.anchor(self.Y, _RANK_WEIGHT * weight)
        if self.energy:
            self.energy.anchor(self.relaxed.reflecting)

    def solve(self, weight: float, run: Run) -> Step:
        self.anchor(weight)
        status = solve_program(self.program, run)
        if status not in SOLVED:
            return Step(status, self.relaxed, weight)
        self.anchors, self.Y = np.array([matrix.value for matrix in self.matrices]), self.covers.Y.value
        self.upper, self.lower = ([cover.value for cover in side] for side in (self.covers.upper, self.covers.lower))
        covariances = self.basis @ self.anchors @ self.basis.conj().T
        self.relaxed = Relaxed(self.modes.solution, self.modes.theta, covariances, self.shape.codebook)
        return Step(
            status,
            self.relaxed,
            weight,
            objective=float(self.program.value),
            lower_bound=float(self.lower_bound.value),
            gain=float(self.lower_bound.value - self.rate_here.value),
            binary_penalty=self.modes.fractional,
            rank_penalty=float(np.linalg.eigvalsh(self.Y)[:-1].sum()),
        )


@functools.lru_cache(maxsize=4)
def _compiled(shape: Shape, thread: int) -> _Lifted:
    """Each thread has its own, since a program holds its data."""
    return _Lifted(shape)


def lifted_steps(system: System, relaxed: Relaxed, schedule: Schedule, run: Run) -> Iterator[Step]:
    """The program holds the iterate, so finish one of these before starting another."""
    elements, antennas = system.G.shape
    shape = shape_of(system, "joint", min(antennas, len(system.direct) + 1), relaxed.codebook)
    program = _compiled(shape, threading.get_ident())
    program.place(system, relaxed)
    # The paper starts from a point that meets its safe bounds. Until one does, the penalty pins the surface.
    for _ in range(_MOST_PINNED):
        yield program.solve(_PINNING, run)
        if program.missed.value <= _MET:
            break
    yield from schedule.steps(elements, lambda weight: [program.solve(weight, run)])
