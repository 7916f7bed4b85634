"""The entries of the "feedback" observation by name. docs/revisions.md defines each.

An observation is a row for each element, then `RECEIVER` for each receiver (users first), then `WHOLE`.
An element's row is `ELEMENT`, then a (cosine, sine) pair for each of `PULLS` and, within it, each receiver.
The records name the entries. They hold indices here, and values while an observation is made.
"""

from typing import Any, NamedTuple


class Pulls(NamedTuple):
    """A receiver's clearances. Each is the distance of its channel from the span of some others' channels."""

    alone: Any  # of nobody's, which leaves its length
    served: Any  # of the served users'
    users: Any  # of all users'
    exposed: Any  # of the served users' and the eavesdroppers'


class Element(NamedTuple):
    cosine: Any  # of its phase; both are 0 while it harvests
    sine: Any
    mode: Any  # 1 reflects
    strength: Any  # of its paths to the receivers, over the elements' mean
    harvest: Any  # what the design sends to it, over the elements' mean


class Receiver(NamedTuple):
    """What follows the logarithms of its clearances, and of the sizes of their pulls."""

    is_user: Any
    served: Any
    power: Any  # a user's share of the budget, or the share that jams an eavesdropper
    rate: Any  # a user's, or an eavesdropper's greatest leakage
    margin: Any  # its least in C5
    stake: Any  # a user's weight, or an eavesdropper's limit
    error_share: Any  # of the error in its error and noise
    direct_share: Any  # of the direct path in its paths' power


class Whole(NamedTuple):
    progress: Any  # the share of the episode that the next action completes
    fading: Any  # 1 − correlation
    sum_rate: Any
    feasible: Any
    noise_share: Any
    reflecting: Any
    switched: Any  # by the shield
    energy_margin: Any
    need: Any  # the RF power that C3 needs, over what an even spread of the budget would bring
    supply: Any  # the same for the power that the design brings
    focus: Any  # how far the access point can concentrate its power on the surface
    elements: Any
    antennas: Any
    users: Any
    eavesdroppers: Any
    phase_step: Any


PULLS = Pulls(*range(len(Pulls._fields)))
ELEMENT = Element(*range(len(Element._fields)))
RECEIVER = Receiver(*range(2 * len(PULLS), 2 * len(PULLS) + len(Receiver._fields)))
WHOLE = Whole(*range(len(Whole._fields)))
_RECEIVER_WIDTH = RECEIVER[-1] + 1


class FeedbackParts(NamedTuple):
    """Views of observations, with N elements and R receivers."""

    elements: Any  # (..., N, ELEMENT)
    pulls: Any  # (..., N, PULLS · R, 2)
    receivers: Any  # (..., R, 2 PULLS + RECEIVER)
    whole: Any  # (..., WHOLE)


def feedback_row_width(receivers: int) -> int:
    return len(ELEMENT) + 2 * len(PULLS) * receivers


def feedback_size(elements: int, receivers: int) -> int:
    return elements * feedback_row_width(receivers) + receivers * _RECEIVER_WIDTH + len(WHOLE)


def feedback_parts(observations: Any, receivers: int) -> FeedbackParts:
    batch, width = observations.shape[:-1], feedback_row_width(receivers)
    end = observations.shape[-1] - feedback_size(0, receivers)
    rows = observations[..., :end].reshape(*batch, end // width, width)
    return FeedbackParts(
        elements=rows[..., : len(ELEMENT)],
        pulls=rows[..., len(ELEMENT) :].reshape(*rows.shape[:-1], len(PULLS) * receivers, 2),
        receivers=observations[..., end : -len(WHOLE)].reshape(*batch, receivers, _RECEIVER_WIDTH),
        whole=observations[..., -len(WHOLE) :],
    )
