"""Hermitian matrices as real vectors, and their cones.

CVXPY compiles each use of a complex expression anew, and that took several times as long as solving. Here every matrix
is one constant times one real vector.
"""

import functools

import cvxpy as cp
import numpy as np
import scipy.fft
import scipy.sparse

from oracle._sca.convex import Expression


@functools.cache
def _basis(size: int) -> np.ndarray:
    """(size², size, size): the matrix that each packed entry stands for."""
    units = np.eye(size**2).reshape(-1, size, size)
    upper, lower = np.triu(units), np.tril(units, -1)
    basis = upper + upper.mT + 1j * (lower - lower.mT)
    return basis / np.linalg.norm(basis, axis=(1, 2), keepdims=True)


@functools.cache
def _packing(size: int) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array(stacked(_basis(size).reshape(size**2, -1)))


def packed(matrix: Expression) -> Expression:
    """A Hermitian matrix as size² real numbers with the same inner product."""
    return _packing(matrix.shape[0]) @ cp.hstack([cp.vec(part(matrix), order="C") for part in (cp.real, cp.imag)])


def packed_value(matrices: np.ndarray) -> np.ndarray:
    """`packed` for one array or a batch."""
    return stacked(matrices.reshape(*matrices.shape[:-2], -1)) @ _packing(matrices.shape[-1]).T


def mixing(size: int) -> np.ndarray:
    """An orthogonal matrix that makes each of a variable's numbers touch every packed entry.

    Clarabel eliminates sparse variables first, which would weld all the cones that share one into a single dense
    block. Mixed ones go last, and the cones are factored apart.
    """
    return scipy.fft.dct(np.eye(size**2), type=4, norm="ortho")


def as_real(matrices: np.ndarray) -> np.ndarray:
    """Complex matrices as the real ones that act on a real part stacked over an imaginary part."""
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def stacked(vectors: np.ndarray) -> np.ndarray:
    return np.concatenate([vectors.real, vectors.imag], axis=-1)


def unpacked_value(vectors: np.ndarray, size: int) -> np.ndarray:
    return np.tensordot(vectors, _basis(size), 1)


def unpacked(vector: Expression, size: int) -> Expression:
    return cp.reshape(_basis(size).reshape(size**2, -1).T @ vector, (size, size), order="C")


def _linear(images: np.ndarray) -> scipy.sparse.csr_array:
    """The map from a vector to the flat real form of Σ vector_i · images_i."""
    return scipy.sparse.csr_array(as_real(images).reshape(len(images), -1).T)


def real_form(vector: Expression, size: int) -> Expression:
    return cp.reshape(_linear(_basis(size)) @ vector, (2 * size, 2 * size), order="C")


@functools.cache
def _bordering(size: int) -> scipy.sparse.csr_array:
    images = np.zeros((size**2 + 2 * size + 1, size + 1, size + 1), complex)
    images[: size**2, :size, :size], images[-1, size, size] = _basis(size), 1
    edges = np.r_[np.eye(size), 1j * np.eye(size)]
    images[size**2 : -1, :size, size], images[size**2 : -1, size, :size] = edges, edges.conj()
    return _linear(images)


def bordered_cone(body: Expression, edge: Expression, corner: Expression) -> Expression:
    """[[body, edge], [edgeᴴ, corner]] ⪰ 0, for a packed body and a stacked edge."""
    size = edge.size // 2
    entries = _bordering(size) @ cp.hstack([body, edge, cp.reshape(corner, (1,), order="C")])
    return cp.PSD(cp.reshape(entries, (2 * size + 2, 2 * size + 2), order="C"))
