"""The volumes that receivers' channels can span under one surface.

Step 8. Volumes. For the users' channels H (K × M) and any invertible L and R, step 7 gives some S ≥ ‖LHR‖². By Horn's
inequality and the means', the product D_j of H's j largest squared singular values is at most (S/j)^j over the products
of the j smallest of L and of R. A descent chooses L and R. Step 11 uses these volumes too.

A view mixes the receivers by `left` and the antennas by `right`. Every view gives a valid bound, so the descents here
only decide how tight it is.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from oracle._instance.surfaces import Surfaces
from oracle._instance.tight.lengths import greatest_power

# For each step of a descent: its size, and the squarings that pick out the strongest singular vectors.
# A sharper pick needs a smaller step, or the descent swings between vectors.
_SCHEDULE = ((0.4, 1),) * 14 + ((0.15, 2),) * 8 + ((0.06, 3),) * 6 + ((0.03, 4),) * 6 + ((0.015, 5),) * 4
_FEWER = 6  # Views are fitted to norms ‖θ‖² this factor apart,
_DIRECT_SHARE = 0.1  # if the direct paths' share of the power has moved this far.
_WEAKEST = 1e-4  # of a view's singular values, which are at most 1; it keeps rounding errors small


class Stack(NamedTuple):
    """Some receivers' channels: direct + conj(θ) @ cascade."""

    direct: np.ndarray  # (R, M)
    cascade: np.ndarray  # (N, R, M)

    @property
    def work(self) -> int:
        """About how long it takes to fit one view, in units of 40 to 100 ns."""
        elements, receivers, antennas = self.cascade.shape
        sides = sorted((elements, receivers * antennas))
        return sides[0] ** 2 * sides[1] + 10 * (receivers**3 + antennas**3) + 100_000

    def take(self, index: np.ndarray, units: np.ndarray) -> "Stack":
        return Stack(self.direct[index] / units[:, None], self.cascade[:, index] / units[:, None])

    def viewed(self, left: np.ndarray, right: np.ndarray) -> "Stack":
        cascade = (self.cascade.reshape(-1, len(right)) @ right).reshape(self.cascade.shape)
        return Stack(left @ self.direct @ right, left @ cascade)

    def power(self, surfaces: Surfaces) -> np.ndarray:
        """Bounds on the squared Frobenius norm, for each family."""
        return greatest_power(self.direct.ravel(), self.cascade.reshape(-1, self.direct.size), surfaces)


class _Shares(NamedTuple):
    """Where the power of the strongest surfaces lies. Both matrices have trace 1."""

    receivers: np.ndarray  # (R, R)
    antennas: np.ndarray  # (M, M)
    direct: float


def _shares(stack: Stack, squared_norm: float, squarings: int) -> _Shares:
    """For surfaces of this ‖θ‖² along the strongest singular vectors, which squaring the Gram matrix picks out."""
    rows = stack.cascade.reshape(-1, stack.direct.size)
    if np.abs(rows).max(initial=0) > 1e-100:
        tall = len(rows) > rows.shape[1]
        scale = np.abs(rows).max()
        rows = rows / scale
        sharp = gram = rows.conj().T @ rows if tall else rows @ rows.conj().T
        for _ in range(squarings):
            sharp = sharp @ sharp
            sharp /= np.linalg.norm(sharp)
        strongest = np.vdot(sharp, gram @ sharp).real
        rows = sharp if tall else sharp @ rows
        rows = rows * scale * np.sqrt(squared_norm * strongest) / np.linalg.norm(rows)
    channels = np.concatenate([stack.direct[None], rows.reshape(-1, *stack.direct.shape)])
    channels /= max(float(np.linalg.norm(channels)), 1e-150)
    by_receiver = channels.transpose(1, 0, 2).reshape(len(stack.direct), -1)
    by_antenna = channels.reshape(-1, channels.shape[2])
    direct = float(np.linalg.norm(channels[0]) ** 2)
    return _Shares(by_receiver @ by_receiver.conj().T, by_antenna.conj().T @ by_antenna, direct)


def _evened(side: np.ndarray, shares: np.ndarray, streams: int, step: float) -> np.ndarray:
    """A Hermitian side of a view, moved so that no direction has more than one stream's share of the power."""
    values, vectors = np.linalg.eigh(shares)
    moved = side @ (vectors * np.exp(step * (1 - streams * values).clip(-2, 1)))
    vectors, values, _ = np.linalg.svd(moved)
    return (vectors * values.clip(_WEAKEST, 1)) @ vectors.conj().T


def _shrinkage(side: np.ndarray, most: int) -> np.ndarray:
    """The logarithms of the products of the 1 to `most` smallest squared singular values."""
    return 2 * np.log(np.linalg.svd(side, compute_uv=False)[::-1][:most]).cumsum()


def _fitted_views(
    stack: Stack, surfaces: Surfaces, streams: int, left: np.ndarray, move: Callable[..., np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Views for the volume of so many streams, from the largest surfaces down. `move` takes a step on the left."""
    right = np.eye(stack.direct.shape[1], dtype=complex)
    squared_norm = surfaces.high[-1]
    fitted = -1.0
    while True:
        if abs(_shares(stack.viewed(left, right), squared_norm, 2).direct - fitted) > _DIRECT_SHARE:
            for step, squarings in _SCHEDULE:
                shares = _shares(stack.viewed(left, right), squared_norm, squarings)
                left = move(left, shares.receivers, streams, step)
                right = _evened(right, shares.antennas, streams, step)
            fitted = shares.direct
            yield left, right
        if not squared_norm:
            return
        squared_norm = squared_norm / _FEWER * (squared_norm > _FEWER / 2)


def log_volumes(users: Stack, surfaces: Surfaces, fits: int) -> np.ndarray:
    """(families, min(K, M)). Column j bounds the logarithm of the product of the j + 1 largest eigenvalues of HHᴴ.

    Views are fitted to at most `fits` of the columns.
    """
    count, antennas = users.direct.shape
    most = min(count, antennas)
    sizes = np.arange(1, most + 1)

    def through(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        power = np.maximum(users.viewed(left, right).power(surfaces), 1e-300)
        return sizes * np.log(power[:, None] / sizes) - _shrinkage(left, most) - _shrinkage(right, most)

    found = through(np.eye(count), np.eye(antennas))
    for streams in np.linspace(most, 2, min(fits, most - 1)).astype(int):
        for view in _fitted_views(users, surfaces, streams, np.eye(count), _evened):
            found = np.minimum(found, through(*view))
    found[surfaces.high == 0] = np.log(np.linalg.svd(users.direct, compute_uv=False) ** 2 + 1e-300).cumsum()
    return found


def pooled_areas(stack: Stack, surfaces: Surfaces, needs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each family, weights (families, R − 1) and a bound on Σ weight_e det Gram(h_0, h_e) over the other rows.

    The weights are chosen to make the bound small beside Σ weight_e needs_e. `needs` is (families, R − 1).
    """

    def move(left: np.ndarray, shares: np.ndarray, _: int, step: float) -> np.ndarray:
        scales = left.diagonal()
        wanted = scales[1:] ** 2 * needs[-1]
        wanted = np.r_[1, wanted / wanted.sum()] / 2
        scales = scales * ((wanted + 1e-9) / (shares.diagonal().real + 1e-9)).clip(1e-2, 1e2) ** step
        return np.diag(np.maximum(scales / scales.max(), _WEAKEST))

    weights = []
    areas = []
    for left, right in _fitted_views(stack, surfaces, 2, np.eye(len(stack.direct)), move):
        squares = left.diagonal() ** 2
        power = stack.viewed(left, right).power(surfaces)
        weights.append(squares[1:])
        areas.append((power / 2) ** 2 / squares[0] / np.exp(_shrinkage(right, 2)[-1]))
    best = (np.array(areas) / (np.array(weights) @ needs.T)).argmin(axis=0)
    return np.array(weights)[best], np.array(areas)[best, np.arange(len(best))]
