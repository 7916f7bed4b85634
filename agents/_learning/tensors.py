"""The networks' operations in torch, for training."""

import torch
from torch.nn import functional

from agents._arrays import TINY, Backend


def _norm(rows: torch.Tensor) -> torch.Tensor:
    """Torch's own norm of a complex tensor is several times slower."""
    return torch.linalg.vector_norm(torch.view_as_real(rows).flatten(-2) if rows.is_complex() else rows, 2, -1, True)


def _steady(layers: list[torch.Tensor]) -> None:
    """Hold each candidate's gradient to its size at the last layer.

    The best schedules lie at the edge of chaos. Past it gradients grow with each layer, and no longer lead back.
    """
    limits: list[torch.Tensor] = []

    def limited(gradient: torch.Tensor) -> torch.Tensor:
        size = _norm(gradient.resolve_conj()) + TINY
        if not limits:
            limits.append(size)
        return gradient * (limits[0] / size).clamp(max=1)

    for layer in layers:
        layer.register_hook(limited)


TORCH = Backend(
    torch,
    adopt=torch.from_numpy,
    plain=lambda tensor: tensor.numpy(force=True),
    norm=_norm,
    steady=_steady,
    linear=functional.linear,
    silu=functional.silu,
    softplus=functional.softplus,
    layer_norm=lambda values: functional.layer_norm(values, values.shape[-1:]),
    log_softmax=torch.log_softmax,
)
