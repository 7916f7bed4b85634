"""One convex subproblem of Algorithm 1. It is compiled once for each shape, and its data are parameters."""

import functools
import math
import threading
from typing import Any, Literal, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse

from irs_env._system import Codebook
from oracle._instance import Run, System
from oracle._sca.balls import Anchors, BallCones, FreeBeams, HeldBeams, least_on_balls
from oracle._sca.convex import SOLVED, Expression, hermitian, rate_minorant, solve_program
from oracle._sca.energy import HeldEnergy, MovingEnergy
from oracle._sca.frame import Frame, as_move
from oracle._sca.hermitian import mixing, packed, packed_value, real_form, stacked, unpacked, unpacked_value
from oracle._sca.modes import Modes
from oracle._sca.relaxed import Relaxed, Step

Block = Literal["joint", "beams", "surface"]

# C3 and C5 are elastic, since a start need not meet them. These are bits for a miss of 100%.
_LEAKAGE_PRICE = 30.0
_ENERGY_PRICE = 30.0
_DAMPING = 0.02  # bits for moving every element by 1; it keeps a step where C3's tangent holds
_BALANCE = 0.5  # of the D.C. split in C1
# A user whose ball holds the zero channel has no rate and no slope, so the surface sees a smaller ball at first.
_WIDEST, _NARROWED = 0.85, 0.6
# The data are scaled already and the cones are dense, so Clarabel's own scaling and splitting only do harm.
_SETTINGS = {"equilibrate_enable": False, "chordal_decomposition_enable": False, "iterative_refinement_max_iter": 1}
# A step of the surface is corrected by the next one, so it need not be found to the last digits.
_ROUGH = {"iterative_refinement_enable": False, "tol_gap_abs": 3e-4, "tol_feas": 1e-6}
_LARGE = 250  # entries in all LMIs, past which a supernodal factorisation is the faster


class Shape(NamedTuple):
    block: Block
    users: int
    eavesdroppers: int
    elements: int
    antennas: int
    size: int  # of the span
    codebook: Codebook
    self_powered: bool
    robust_harvest: bool
    slipping: bool


def shape_of(system: System, block: Block, size: int, codebook: Codebook) -> Shape:
    sizes: Any = (*system.max_sinr.shape, *system.G.shape, size, codebook)
    return Shape._make((block, *sizes, system.self_powered, system.G_radius > 0, False))


def _forms(max_sinr: np.ndarray) -> np.ndarray:
    """A for each user's C9, each one's C10, then C5 for each user and eavesdropper, as factors of each W_k and Z."""
    users, eavesdroppers = max_sinr.shape
    beams = np.eye(users, users + 1)
    return np.r_[beams, beams - 1, np.c_[-beams[:, :-1].repeat(eavesdroppers, axis=0), max_sinr.ravel()]]


class Subproblem:
    """Maximises the paper's lower bound over the beams and noise, the modes and phases, or all together."""

    def __init__(self, shape: Shape, max_sinr: np.ndarray) -> None:
        self.shape, self.constraints, self.penalties = shape, [], cp.Constant(0.0)
        users, receivers = shape.users, shape.users + shape.eavesdroppers
        self.owners = np.r_[:users, :users, np.tile(np.arange(users, receivers), users)]
        self.beams_move, self.mixed = shape.block != "surface", cp.Variable((users + 1) * shape.size**2)
        X = cp.Constant(np.zeros((shape.size, shape.size), complex))
        if self.beams_move:  # C6, C7; C8 is relaxed
            self.constraints += [cp.PSD(real_form(self._sum(one), shape.size)) for one in np.eye(users + 1)]
            X = unpacked(self._sum(np.ones(users + 1)), shape.size)

        growth, stretch = None, 0
        if shape.block == "beams":
            self.constraints.append(cp.real(cp.trace(X)) <= 1)  # C1
        else:
            growth = self._add_surface()[self.owners]
        if shape.block == "joint":
            stretch = self._add_power(X)
        if shape.self_powered:
            self._add_energy(X)

        # ξ and ι + σ², over the iterate's ξ + ι + σ² and ι + σ².
        signal, noise, excess = (
            cp.Variable(users),
            cp.Variable(users),
            cp.Variable(users * shape.eavesdroppers + 1, nonneg=True),
        )
        self.floors = cp.Parameter(len(self.owners))
        floors = self.floors + cp.hstack([signal, -noise, -excess])[:-1]  # C9, C10, C5
        forms = [self._sum(factors) for factors in _forms(max_sinr)]
        beams = FreeBeams(forms, shape.size) if self.beams_move else HeldBeams(self._add_shifts())
        self.balls = BallCones(beams, floors, growth, stretch)
        self.constraints += self.balls.constraints

        total, self.carries, self.weights = cp.Variable(users), cp.Parameter(users), cp.Parameter(users, nonneg=True)
        self.constraints.append(total == signal + cp.multiply(self.carries, noise))
        self.gain = self.weights @ rate_minorant(total, noise)
        objective = self.gain - _LEAKAGE_PRICE * cp.sum(excess) - self.penalties
        self.program = cp.Problem(cp.Maximize(objective), self.constraints)

    def _sum(self, factors: np.ndarray) -> Expression:
        """The beams' and the noise's covariances, times `factors` and added up; packed."""
        return scipy.sparse.kron(scipy.sparse.csr_array(factors[None]), mixing(self.shape.size), "csr") @ self.mixed

    def _add_surface(self) -> Expression:
        """The modes, and each receiver's radius over the iterate's."""
        shape, receivers = self.shape, self.shape.users + self.shape.eavesdroppers
        self.modes = Modes(shape.codebook, shape.elements)
        self.move, self.switch, self.added = cp.Variable(2 * shape.elements), cp.Variable(shape.elements), cp.Variable()
        self.here, self.harvesting = cp.Parameter(self.move.size), cp.Parameter(shape.elements)
        self.constraints += [
            *self.modes.constraints,
            self.move == cp.hstack([cp.real(self.modes.v), cp.imag(self.modes.v)]) - self.here,
            self.switch == self.harvesting - self.modes.S[0],
            self.added == cp.sum(self.switch),
        ]
        damping = _DAMPING / shape.elements * (cp.sum_squares(self.move) + cp.sum_squares(self.switch))
        self.penalties += self.modes.penalty + damping
        self.widening, growth = cp.Parameter(receivers), cp.Variable(receivers, nonneg=True)
        self.slips = [cp.Parameter((2 * shape.antennas, self.move.size)) for _ in range(receivers * shape.slipping)]
        slipped = cp.hstack([cp.norm(slip @ self.move) for slip in self.slips]) if self.slips else 0
        self.squared_norm = cp.Parameter()
        self.constraints.append(growth >= 1 + self.widening * self._add_lengthening() + slipped)
        return growth

    def _add_lengthening(self) -> Expression:
        """What the step adds to ‖θ‖²."""
        if self.shape.codebook.ideal:
            return self.added
        lengthening = cp.Variable()
        self.constraints.append(lengthening == cp.sum(self.modes.powers) - self.squared_norm)
        return lengthening

    def _add_shifts(self) -> list[Expression]:
        """How far each constraint's centre moves, over its length."""
        size, receivers = self.shape.size, self.shape.users + self.shape.eavesdroppers
        shifts, self.drifts = cp.Variable(2 * receivers * size), cp.Parameter((2 * receivers * size, self.move.size))
        self.constraints.append(shifts == self.drifts @ self.move)
        return [shifts[2 * r * size : 2 * (r + 1) * size] for r in self.owners]

    def _add_power(self, X: Expression) -> Expression:
        """C1, as Tr(XP) ≤ 1 with P ⪰ (I + Δ)⁻¹ ⪰ Γ⁻¹, by the paper's D.C. split. Returns Δ, packed."""
        size = self.shape.size
        stretch, P, identity = mixing(size) @ cp.Variable(size**2), hermitian(size), np.eye(size)
        self.stretches, self.X_here = cp.Parameter((size**2, self.move.size)), cp.Parameter(size**2)
        rise = packed(P) - packed_value(identity)
        square = cp.sum_squares(packed(X) - self.X_here + _BALANCE * rise) / (4 * _BALANCE)
        self.constraints += [
            stretch == self.stretches @ self.move,
            cp.bmat([[P, identity], [identity, identity + unpacked(stretch, size)]]) >> 0,
            cp.real(cp.trace(X)) + self.X_here @ rise + square <= 1,
        ]
        return stretch

    def _add_energy(self, X: Expression) -> None:
        self.energy: HeldEnergy | MovingEnergy = (
            HeldEnergy(X, self.shape.robust_harvest)
            if self.shape.block == "beams"
            else MovingEnergy(X, self.move, self.modes.S[0], self.added)
        )
        self.constraints += self.energy.constraints
        self.penalties += _ENERGY_PRICE * self.energy.shortfall

    def _place_surface(self, frame: Frame, radius: np.ndarray, weight: float) -> None:
        self.modes.place(frame.relaxed.modes, weight)
        self.here.value, self.harvesting.value = as_move(frame.theta), frame.relaxed.modes[0]
        self.widening.value = frame.widening
        self.squared_norm.value = frame.relaxed.squared_norm
        for parameter, slip, unit in zip(self.slips, frame.slips, radius, strict=False):
            parameter.value = np.r_[slip.T.real, slip.T.imag] / unit
        if self.beams_move:
            self.stretches.value = packed_value(frame.stretches).T
            self.X_here.value = packed_value(frame.anchors.sum(axis=0))
        else:
            drifts = stacked(frame.slips @ frame.basis.conj()) / frame.lengths[:, None, None]
            self.drifts.value = np.concatenate(drifts.mT)

    def _place_balls(self, frame: Frame, radius: np.ndarray) -> float:
        """Returns the lower bound at the iterate."""
        users, limits = self.shape.users, frame.system.max_sinr.ravel()
        forms = np.tensordot(_forms(frame.system.max_sinr), frame.anchors, 1)
        centres, radii = frame.centres[self.owners], radius[self.owners]
        least, multipliers = least_on_balls(forms, centres, radii)
        noise = 1 + np.maximum(-least[users : 2 * users], 0)
        total = noise + np.maximum(least[:users], 0)
        jamming = np.einsum("bl,lf,bf->b", centres.conj(), frame.anchors[-1], centres).real
        leaks = limits * (1 + np.abs(jamming[2 * users :])) + multipliers[2 * users :] + np.abs(least[2 * users :])
        units = np.r_[total, noise, leaks]
        self.floors.value = np.r_[np.zeros(users), np.ones(users), -limits] / units
        scales = units**-0.5
        anchors = Anchors(forms, scales[:, None] * centres, scales * radii, scales * frame.lengths[self.owners])
        self.balls.place(anchors, multipliers / units)
        self.carries.value, self.weights.value = noise / total, frame.system.weights / math.log(2)
        return float(frame.system.weights @ np.log2(total / noise))

    def solve(self, frame: Frame, weight: float, run: Run) -> Step:
        shape, relaxed, radius = self.shape, frame.relaxed, frame.radius.copy()
        if shape.block != "beams":
            lost = np.flatnonzero((radius > _WIDEST * frame.lengths)[: shape.users])
            radius[lost] = _NARROWED * frame.lengths[lost]
            self._place_surface(frame, radius, weight)
        if shape.self_powered:
            self.energy.place(frame)
        here = self._place_balls(frame, radius)
        large = len(self.owners) * shape.size**2 > _LARGE
        held, options = shape.block == "beams", _SETTINGS | {"direct_solve_method": "faer" if large else "qdldl"}
        status = solve_program(self.program, run, **(options if held else options | _ROUGH))
        if status not in SOLVED:
            return Step(status, relaxed, weight)
        modes, theta = (relaxed.modes, relaxed.theta) if held else (self.modes.solution, self.modes.theta)
        covariances = relaxed.covariances
        if self.beams_move:
            matrices = unpacked_value(self.mixed.value.reshape(shape.users + 1, -1) @ mixing(shape.size).T, shape.size)
            covariances = frame.covariances(matrices, theta)
        return Step(
            status,
            Relaxed(modes, theta, covariances, shape.codebook),
            weight,
            objective=here + float(self.program.value),
            lower_bound=here + float(self.gain.value),
            gain=float(self.gain.value),
            binary_penalty=None if held else self.modes.fractional,
        )


@functools.lru_cache(maxsize=12)
def _compiled(shape: Shape, max_sinr: tuple[tuple[float, ...], ...], thread: int) -> Subproblem:
    """Each thread has its own, since a program holds its data."""
    return Subproblem(shape, np.array(max_sinr))


def advance(system: System, relaxed: Relaxed, block: Block, *, weight: float, run: Run, lean: bool = False) -> Step:
    """Solve the subproblem at this iterate. `weight` is the binary penalty's; `lean` is `span`'s."""
    frame = Frame(system, relaxed, follows=block == "joint", lean=lean)
    shape = shape_of(system, block, frame.basis.shape[1], relaxed.codebook)._replace(
        self_powered=system.self_powered and not (block == "beams" and relaxed.reflecting == 0),
        slipping=block == "joint" and frame.slipping,
    )
    return _compiled(shape, tuple(map(tuple, system.max_sinr)), threading.get_ident()).solve(frame, weight, run)
