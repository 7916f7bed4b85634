"""C3 in Algorithm 1's subproblems. Powers are in units of what the harvester needs at the iterate."""

import math

import cvxpy as cp
import numpy as np

from irs_env._exact import least_power
from irs_env._system import Harvester, input_for_w
from oracle._instance import System
from oracle._sca.convex import Expression, harvest_cone
from oracle._sca.frame import Frame
from oracle._sca.hermitian import packed, packed_value

_MARGIN = 2e-5  # inside C3: half for Clarabel's tolerance, and half for scaling the beams into C5
_BIG_M = 1.0  # times what each element receives at the anchor: a looser one lets half an element harvest in full


def _load(harvester: Harvester, reflecting: float) -> float:
    """What the elements consume, as a share of the harvester's ceiling. It stays below 1, where no input would do."""
    return min((harvester.overhead_w + harvester.element_w * reflecting) / max(harvester.max_w, 1e-300), 1 - 1e-6)


def _needed_w(harvester: Harvester, reflecting: float) -> float:
    return max(float(input_for_w(harvester, _load(harvester, reflecting) * harvester.max_w)), 1e-300)


class InputBound:
    """C3a: a convex function above the input that the harvester needs, and tight at the iterate.

    At a load u that input is q + (ln(u + e^(−aq)) − ln(1 − u))/a. The first logarithm is replaced by its tangent, and
    the second by 1 − 1/x.
    """

    def __init__(self, added: Expression) -> None:
        self.slope, self.curve, self.each, self.here = (cp.Parameter() for _ in range(4))
        pole = cp.Variable()
        self.constraints = [pole >= cp.inv_pos(1 - self.each * added)]
        self.bound = self.here + self.slope * added + self.curve * (pole - 1)

    def place(self, system: System, reflecting: float, unit: float) -> None:
        harvester, load = system.harvester, _load(system.harvester, reflecting)
        each, curve = harvester.element_w / max(harvester.max_w, 1e-300), 1 / (harvester.steepness * unit)
        knee = max(math.exp(-harvester.steepness * harvester.threshold_w), 1e-9)
        self.here.value, self.curve.value = _needed_w(harvester, reflecting) / unit, curve
        self.slope.value, self.each.value = curve * each / (load + knee), min(each / (1 - load), 1e3)


class HeldEnergy:
    """C3 for a held surface, where it is an exact LMI. `shortfall` is the share by which it is missed."""

    def __init__(self, X: Expression, robust: bool) -> None:
        T, mu, self.constraints = harvest_cone(X, robust)
        self.gram, self.square, self.shortfall = cp.Parameter(X.size), cp.Parameter(), cp.Variable(nonneg=True)
        self.constraints.append(self.gram @ packed(T) - self.square * mu >= 1 + _MARGIN - self.shortfall)  # C3b, C3f

    def place(self, frame: Frame) -> None:
        system, harvesting = frame.system, frame.relaxed.modes[0]
        rows, unit = system.G @ frame.basis, _needed_w(system.harvester, frame.relaxed.reflecting)
        self.gram.value = packed_value(rows.conj().T @ (harvesting[:, None] * rows)) / unit
        self.square.value = system.G_radius**2 / unit


class MovingEnergy:
    """C3 while the surface moves. The worst harvest (C3b, C3f) is replaced by its tangent.

    A tangent is not safe, so the next iteration makes up any shortfall, and the evaluator checks every design.
    """

    def __init__(self, X: Expression, move: Expression, harvesting: Expression, added: Expression) -> None:
        self.needed, self.shortfall = InputBound(added), cp.Variable(nonneg=True)
        self.by_X, self.by_move, self.by_mode = (cp.Parameter(size) for size in (X.size, move.size, harvesting.size))
        self.offset = cp.Parameter()
        received = self.offset + self.by_move @ move + self.by_mode @ harvesting
        self.beams_move = bool(X.variables())
        if self.beams_move:
            received += self.by_X @ packed(X)
        self.constraints = [*self.needed.constraints, received + self.shortfall >= self.needed.bound]

    def place(self, frame: Frame) -> None:
        system, Q, X, harvesting = frame.system, frame.basis, frame.anchors.sum(axis=0), frame.relaxed.modes[0]
        unit = _needed_w(system.harvester, max(frame.relaxed.reflecting, 1))
        self.needed.place(system, frame.relaxed.reflecting, unit)
        values, vectors = np.linalg.eigh(X)
        values, directions = values.clip(0), Q @ vectors
        powers = np.abs(system.G @ directions) ** 2 * values
        # Where an error can cancel the whole harvest, μ is zero and so is every slope.
        mu = np.clip(least_power(values, harvesting @ powers, system.G_radius)[1], 0.1 * values[-1] + 1e-9, 1e9)
        kept = mu / (values + mu)
        worst = system.G - system.G @ directions * (1 - kept) @ directions.conj().T
        gram = worst.conj().T @ (harvesting[:, None] * worst) / unit
        turns = frame.motion - Q @ frame.stretches  # ∂T/∂move
        self.by_X.value = packed_value(Q.conj().T @ gram @ Q)
        self.by_move.value = 2 * np.einsum("lm,nml->n", X @ Q.conj().T @ gram, turns).real
        self.by_mode.value = powers @ kept / unit
        self.offset.value = -mu * system.G_radius**2 / unit - self.beams_move * self.by_X.value @ packed_value(X)


class BigMEnergy:
    """C3 in the lifted form, with the paper's big-M for each element's product of mode and power."""

    def __init__(self, X: Expression, harvesting: Expression, robust: bool) -> None:
        self.rows, self.big_M = cp.Parameter((harvesting.size, X.size)), cp.Parameter(harvesting.size)
        self.square, self.count, self.shortfall = cp.Parameter(), cp.Parameter(), cp.Variable(nonneg=True)
        collected, added = cp.Variable(harvesting.size, nonneg=True), cp.Variable()  # C3g
        T, mu, cones = harvest_cone(X, robust)
        self.needed = InputBound(added)
        self.constraints = [
            *cones,
            *self.needed.constraints,
            added == self.count - cp.sum(harvesting),
            collected <= self.rows @ packed(T),  # C3f
            collected <= cp.multiply(self.big_M, harvesting),  # C3h
            cp.sum(collected) - self.square * mu + self.shortfall >= self.needed.bound,  # C3b
        ]

    def place(self, system: System, basis: np.ndarray, X: np.ndarray, reflecting: float) -> None:
        self.system, self.unit, rows = system, _needed_w(system.harvester, max(reflecting, 1)), system.G @ basis
        self.rows.value = packed_value(rows.conj()[:, :, None] * rows[:, None]) / self.unit
        self.big_M.value = _BIG_M * np.abs(self.rows.value @ packed_value(X))
        self.square.value = system.G_radius**2 / self.unit
        self.anchor(reflecting)

    def anchor(self, reflecting: float) -> None:
        self.needed.place(self.system, reflecting, self.unit)
        self.count.value = len(self.system.G) - reflecting
