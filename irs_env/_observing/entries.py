"""The entries of the "features" observation by name. Its `@jit` kernel, the networks and the heuristic share these.

An observation is a row for each element, then `LINK` for each receiver (users first), then the surface's size.
An element's row is `PATH` for each receiver, then `HARVEST`. A sequential scenario adds `Status` to either form.
"""

from typing import Any, NamedTuple

BOUND = 100.0


class Path(NamedTuple):
    """What an element adds to one receiver's channel."""

    gain: int  # relative to the other elements
    cosine: int  # of the phase that adds it
    sine: int


class Harvest(NamedTuple):
    """What an element could collect, relative to the others."""

    overall: int
    under_beams: int


class Link(NamedTuple):
    """One receiver. Powers are in decades, scaled to about 1."""

    direct_snr: int
    element_snr: int  # of a typical element's path
    probe_snr: int
    clearance: int  # its channel over its error and noise
    user_overlap: int  # with the other users, under the probe
    eavesdropper_overlap: int
    supply: int  # what a user's beam puts on the surface, over one element's consumption
    stake: int  # a user's weight, or an eavesdropper's limit
    direct_user_overlap: int
    direct_eavesdropper_overlap: int


PATH = Path(*range(len(Path._fields)))
HARVEST = Harvest(*range(len(Harvest._fields)))
LINK = Link(*range(len(Link._fields)))


class Parts(NamedTuple):
    """Views of observations, as NumPy arrays or torch tensors, with R receivers."""

    paths: Any  # (..., N, R, PATH)
    harvest: Any  # (..., N, HARVEST)
    links: Any  # (..., R, LINK)
    size: Any  # (..., 1), log₁₀(1 + N)/2


def element_width(receivers: int) -> int:
    return len(PATH) * receivers + len(HARVEST)


def observation_size(elements: int, receivers: int) -> int:
    return elements * element_width(receivers) + len(LINK) * receivers + 1


def parts_of(observations: Any, receivers: int) -> Parts:
    batch, width = observations.shape[:-1], element_width(receivers)
    end = observations.shape[-1] - observation_size(0, receivers)
    rows = observations[..., :end].reshape(*batch, end // width, width)
    return Parts(
        paths=rows[..., : -len(HARVEST)].reshape(*rows.shape[:-1], receivers, len(PATH)),
        harvest=rows[..., -len(HARVEST) :],
        links=observations[..., end:-1].reshape(*batch, receivers, len(LINK)),
        size=observations[..., -1:],
    )


class Status(NamedTuple):
    """Views of what a sequential scenario adds to the end of observations."""

    charge: Any  # (..., 1), over the capacity
    demand: Any  # (..., K), 0 or 1
    left: Any  # (..., 1), blocks over 64


def situation_size(users: int) -> int:
    return users + 2


def situation_of(observations: Any, users: int) -> tuple[Any, Status]:
    """The channels' part of a sequential scenario's observations, and the rest."""
    end = observations.shape[-1] - situation_size(users)
    rest = observations[..., end:]
    return observations[..., :end], Status(rest[..., :1], rest[..., 1:-1], rest[..., -1:])
