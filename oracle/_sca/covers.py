"""The lifted form's matrices Ψ, above and below xxᴴ for every channel x in a receiver's ball (C5b, C11 to C13).

C5a, C9 and C10 hold products Tr(XΨ), which the D.C. split linearises at the last iterate.
"""

import cvxpy as cp
import numpy as np

from oracle._sca.convex import Expression, hermitian, packed, packed_value


class Covers:
    """Y = [[V, v], [vᴴ, 1]] with v = conj(θ), its rank penalty, and the generalised S-procedure."""

    def __init__(self, receivers: int, size: int, v: Expression, reflecting: Expression) -> None:
        side = v.size + 1
        self.upper, self.lower = ([hermitian(size) for _ in range(receivers)] for _ in range(2))
        # Each product of data is a parameter of its own, or CVXPY would compile the program at every iteration.
        self.radius2 = cp.Parameter(receivers, nonneg=True)
        self.edges = [cp.Parameter((size, side), complex=True) for _ in range(receivers)]  # ρF
        self.sandwiches = [cp.Parameter((size**2, side**2), complex=True) for _ in range(receivers)]  # Y to FYFᴴ
        self.Y, self.off_principal = hermitian(side), cp.Parameter((side, side), complex=True)
        Y, diagonal = self.Y, cp.hstack([reflecting, np.ones(1)])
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


class Product:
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
