"""Coordinates for the beams that follow the surface, so that a null stays a null while θ moves.

At the iterate, Q is an orthonormal basis of the span and receiver r's estimate is Q c_r. B(θ) is affine in θ,
equals Q at the iterate, and keeps h_r(θ) = B c_r. With Γ = BᴴB and T = BΓ⁻¹, a covariance is W = T Y Tᴴ.
Then the receiver hears c_r whatever θ, its error lies in the ellipsoid eᴴΓe ≤ ε², and the power is Tr(YΓ⁻¹).
"""

import numpy as np

from irs_env._system import radius_slope
from oracle._instance import System
from oracle._sca.relaxed import Relaxed, span

_PARALLEL = 1e-3  # Channels that differ by less than this share cannot be followed apart.
_FEWEST = 0.01  # reflecting elements, where the tangent of √n is taken when there are none
_LEAST_RADIUS = 1e-4  # of the noise's amplitude, so that perfect CSI needs no constraint of its own


def as_move(change: np.ndarray) -> np.ndarray:
    """A change of θ as the 2N real numbers that the channels are linear in."""
    return np.r_[change.real, -change.imag]


class Frame:
    """With `follows` off, B stays Q: the beams are physical ones, and the estimates move."""

    def __init__(self, system: System, relaxed: Relaxed, *, follows: bool = True, lean: bool = False) -> None:
        self.system, self.relaxed, self.theta = system, relaxed, relaxed.theta
        h, radius = system.balls(self.theta, relaxed.squared_norm)
        self.lengths = np.maximum(np.linalg.norm(h, axis=1), 1e-100)
        self.radius = np.maximum(radius, _LEAST_RADIUS * self.lengths.clip(1e-3, 1))
        # ε is concave in this norm, so its tangent is safe. θ's own would reward a little of θ on every element.
        self.widening = radius_slope(system.errors, max(relaxed.squared_norm, _FEWEST)) / self.radius
        self.basis = span(system, self.theta, relaxed.modes[0], lean=lean)
        self.centres = h @ self.basis.conj()  # (R, L)
        self.anchors = self.basis.conj().T @ relaxed.covariances @ self.basis  # each Y_k, then Z's

        shifts = np.concatenate([system.cascade, 1j * system.cascade], axis=1)  # (R, 2N, M): ∂h/∂move
        units = self.centres / self.lengths[:, None]
        duals = follows * np.linalg.pinv(units.T, rtol=_PARALLEL) / self.lengths[:, None]
        self.motion = np.einsum("rnm,rl->nml", shifts, duals)  # ∂B/∂move
        # What B does not follow: nothing, unless receivers outnumber the antennas or are parallel.
        self.slips = shifts - np.einsum("nml,rl->rnm", self.motion, self.centres)
        self.slipping = bool(np.linalg.matrix_rank(units, rtol=_PARALLEL) < len(units))

    @property
    def stretches(self) -> np.ndarray:
        """∂Γ/∂move, (2N, L, L). Γ is convex, so it lies above this tangent."""
        inside = self.basis.conj().T @ self.motion
        return inside + inside.conj().mT

    def covariances(self, matrices: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The physical covariances that `matrices` stand for under another surface."""
        T = np.linalg.pinv(self.basis + np.tensordot(as_move(theta - self.theta), self.motion, 1)).conj().T
        return T @ matrices @ T.conj().T


def rounded(system: System, relaxed: Relaxed, count: int) -> Relaxed:
    """The nearest whole surface with `count` reflecting elements, and the covariances carried to it."""
    frame, theta = Frame(system, relaxed), relaxed.rounded(count)
    covariances = frame.covariances(frame.anchors, theta)
    power, before = (np.trace(each.sum(axis=0)).real for each in (covariances, relaxed.covariances))
    return Relaxed.on(theta, covariances * (before / max(power, 1e-300)), relaxed.codebook)
