"""The few operations that NumPy and torch spell differently. `_learning/tensors.py` has torch's.

Each network is written once. It trains in torch and decides in NumPy, whose calls cost a third as much at these sizes.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

Array = Any  # of NumPy or of torch
Weights = Mapping[str, Array]
Tensors = dict[str, np.ndarray]  # as files hold them
Shapes = dict[str, tuple[int, ...]]
TINY = 1e-12


class Backend(NamedTuple):
    xp: Any  # the module, for what both spell alike
    adopt: Callable[[np.ndarray], Array]
    plain: Callable[[Array], np.ndarray]  # the values, without their gradients
    norm: Callable[[Array], Array]  # along the last axis, which stays
    steady: Callable[[list[Array]], None]  # keeps the gradients of a chain of layers from exploding
    # These mean what torch's functions of the same names do.
    linear: Callable[[Array, Array, Array], Array]
    silu: Callable[[Array], Array]
    softplus: Callable[[Array], Array]
    layer_norm: Callable[[Array], Array]  # over the last axis
    log_softmax: Callable[[Array, int], Array]

    def constant(self, values: np.ndarray) -> Array:
        return self.adopt(values.astype(np.complex64 if values.dtype.kind == "c" else np.float32, copy=False))

    def unit(self, rows: Array) -> Array:
        return rows * (1 / (self.norm(rows) + TINY))


def _linear(values: np.ndarray, weight: np.ndarray, bias: np.ndarray) -> np.ndarray:
    return (values.reshape(-1, weight.shape[1]) @ weight.T + bias).reshape(*values.shape[:-1], len(bias))


def _layer_norm(values: np.ndarray) -> np.ndarray:
    centred = values - values.sum(-1, keepdims=True) / values.shape[-1]
    return centred / np.sqrt((centred * centred).sum(-1, keepdims=True) / values.shape[-1] + 1e-5)  # as torch's


def _log_softmax(values: np.ndarray, axis: int) -> np.ndarray:
    shifted = values - values.max(axis, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis, keepdims=True))


NUMPY = Backend(
    np,
    adopt=np.asarray,
    plain=np.asarray,
    norm=lambda rows: np.sqrt(np.vecdot(rows, rows).real)[..., None],
    steady=lambda layers: None,
    linear=_linear,
    silu=lambda values: values / (1 + np.exp(np.minimum(-values, 80))),  # e⁸⁰ fits single precision.
    softplus=lambda values: np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values))),  # `logaddexp` is slower.
    layer_norm=_layer_norm,
    log_softmax=_log_softmax,
)
