"""The S-procedure for C5, C9 and C10. Each says xᴴAx ≥ floor for every channel x in a receiver's ball."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from oracle._sca.convex import Expression, squares_within
from oracle._sca.hermitian import as_real, bordered_cone, packed_value, real_form, stacked

# A multiplier can at most double in one step, so one near zero would never recover.
_LEAST_MULTIPLIER = 1e-3


class Anchors(NamedTuple):
    """The constraints at the iterate, one row each. Centres and radii are scaled to make the terms about 1."""

    forms: np.ndarray  # A
    centres: np.ndarray
    radii: np.ndarray
    scales: np.ndarray  # what a shift of 1 adds to the centre


def least_on_balls(A: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of a batch, the greatest floor that the S-procedure grants, and the multiplier λε² that does."""
    values, vectors = np.linalg.eigh(A)
    weights = np.abs(np.einsum("blf,bl->bf", vectors.conj(), centres)) ** 2
    pole, size = np.maximum(-values[:, :1], 0), np.abs(values).max(axis=1, keepdims=True) + 1e-100
    low, high = np.full(pole.shape, -25.0), np.full(pole.shape, 35.0)
    for _ in range(30):
        middle = (low + high) / 2
        shift = size * np.exp(middle)
        rising = (weights * (values / (values + pole + shift)) ** 2).sum(axis=1, keepdims=True) > radii[:, None] ** 2
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    multipliers = (pole + shift)[:, 0] * radii**2
    return (weights * values * (pole + shift) / (values + pole + shift)).sum(axis=1) - multipliers, multipliers


def _parameters(count: int, *shape: int) -> list[Expression]:
    return [cp.Parameter(shape) for _ in range(count)]


def _assign(parameters: list[Expression], values: np.ndarray) -> None:
    for parameter, value in zip(parameters, values, strict=True):
        parameter.value = value


class FreeBeams:
    """The LMIs' terms ε²A, εAc and cᴴAc, where the packed A is linear in the variables and the centre c is constant."""

    def __init__(self, forms: list[Expression], size: int) -> None:
        # Each product of data is a parameter of its own, or CVXPY would compile the program at every iteration.
        count = len(forms)
        self.squares, self.outers, self.edges = (_parameters(count, *shape) for shape in ((), (size**2,), (2 * size,)))
        self.constraints: list[Expression] = []
        self.terms = [
            (self.squares[i] * A, real_form(A, size) @ self.edges[i], self.outers[i] @ A) for i, A in enumerate(forms)
        ]

    def place(self, anchors: Anchors) -> None:
        c, radii = anchors.centres, anchors.radii
        _assign(self.squares, radii**2)
        _assign(self.outers, packed_value(c[:, :, None] * c.conj()[:, None]))
        _assign(self.edges, stacked(radii[:, None] * c))


class HeldBeams:
    """The same terms, where A is constant and each centre moves by its stacked `shifts`.

    cᴴAc is then a difference of convex functions, and A's positive part is linearised.
    """

    def __init__(self, shifts: list[Expression]) -> None:
        count, length = len(shifts), shifts[0].size
        self.levers, self.roots = _parameters(count, length, length), _parameters(count, length, length)
        self.edges, self.pulls = _parameters(count, length), _parameters(count, length)
        self.bodies, self.nominals, losses = _parameters(count, length**2 // 4), cp.Parameter(count), cp.Variable(count)
        lost = cp.vstack([root @ shift for root, shift in zip(self.roots, shifts, strict=True)])
        self.constraints = [squares_within(lost, losses, np.ones(count))]
        self.terms = [
            (
                self.bodies[i],
                self.edges[i] + self.levers[i] @ shift,
                self.nominals[i] + 2 * self.pulls[i] @ shift - losses[i],
            )
            for i, shift in enumerate(shifts)
        ]

    def place(self, anchors: Anchors) -> None:
        A, c = anchors.forms, anchors.centres
        radii, scales = anchors.radii[:, None, None], anchors.scales[:, None, None]
        images, (levels, vectors) = np.einsum("blf,bf->bl", A, c), np.linalg.eigh(A)
        self.nominals.value = np.einsum("bl,bl->b", c.conj(), images).real
        _assign(self.bodies, packed_value(radii**2 * A))
        _assign(self.levers, as_real(radii * scales * A))
        _assign(self.roots, as_real(scales * np.sqrt(np.maximum(-levels, 0))[..., None] * vectors.conj().mT))
        _assign(self.edges, stacked(radii[:, 0] * images))
        _assign(self.pulls, stacked(scales[:, 0] * images))


class BallCones:
    """One LMI each. They are exact where the surface is held; elsewhere they are safe, and exact at the iterate.

    `growth` is each ε/ε₀, or None where the surface is held. `stretch` is the packed Δ, with Γ ⪰ I + Δ.
    """

    def __init__(
        self, beams: FreeBeams | HeldBeams, floors: Expression, growth: Expression, stretch: Expression
    ) -> None:
        count, identity = len(beams.terms), packed_value(np.eye(beams.terms[0][1].size // 2))
        self.beams, self.constraints, self.multipliers = beams, list(beams.constraints), cp.Parameter(count)
        if growth is None:
            charges = cp.Variable(count, nonneg=True)
            supports = [charge * identity for charge in charges]
        else:
            # The multiplier is μ₀/v. Γ/v is convex, so it lies above its tangent (2 − v)I + Δ.
            v, spent = cp.Variable(count), cp.Variable(count)
            self.constraints.append(squares_within(cp.reshape(growth, (count, 1), order="C"), spent, v))
            charges = cp.multiply(self.multipliers, spent)
            supports = [self.multipliers[i] * ((2 - v[i]) * identity + stretch) for i in range(count)]
        for i, (body, edge, corner) in enumerate(beams.terms):
            self.constraints.append(bordered_cone(body + supports[i], edge, corner - floors[i] - charges[i]))

    def place(self, anchors: Anchors, multipliers: np.ndarray) -> None:
        self.beams.place(anchors)
        self.multipliers.value = np.maximum(multipliers, _LEAST_MULTIPLIER)
