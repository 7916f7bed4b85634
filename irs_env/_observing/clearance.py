"""Clearance: how far a receiver's channel is from the span of some other receivers' channels.

A beam can reach a user and spare the others only along that distance, and so can noise that is to reach an eavesdropper
and spare the users. Channels are in units of their own receiver's error and noise, so a clearance of 1 is none at all.
"""

from typing import Any, NamedTuple


class Clearances(NamedTuple):
    """For S spans and R receivers. The slope of `squared` in channel s is 2 conj(mix[r, s]) residual[r]."""

    mix: Any  # (..., S, R, R), the combination of the channels that leaves each one's residual
    residual: Any  # (..., S, R, M), the part of each channel outside the span
    squared: Any  # (..., S, R), at least 1


def clearances(xp: Any, h: Any, spans: Any) -> Clearances:
    """Channels `h` (..., R, M) against `spans` (..., S, R), which hold 1 for each receiver that is to be cleared.

    Nobody has to clear itself. `xp` is NumPy or torch. Each channel is given an error of 1 in a direction of its own,
    which makes the squared clearance min ‖h_r − Σ a_s h_s‖² + ‖a‖² + 1.
    """
    h, identity = h[..., None, :, :], xp.eye(h.shape[-2], dtype=h.dtype)
    towards = (h @ h.conj().mT) * spans[..., None, :]
    inverse = xp.linalg.inv(towards * spans[..., None] + identity)
    # For a member of the span this equals the inverse's row, which is taken as it is to spare a cancellation.
    mix = xp.where(spans[..., None] > 0, inverse, identity - towards @ inverse)
    mix = mix / (mix * identity).sum(-1).real[..., None]
    residual = mix @ h
    return Clearances(mix, residual, (residual * residual.conj()).real.sum(-1) + (mix * mix.conj()).real.sum(-1))
