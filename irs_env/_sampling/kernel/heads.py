"""A head: a linear map beside one hidden layer, run in lanes inside the sampler's kernel."""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, jit, jit_borrowing, lane_zeros


class Head(NamedTuple):
    first: np.ndarray  # (hidden + outputs, inputs): the hidden units' rows, then the linear map
    second: np.ndarray  # (outputs, hidden)


class Units(NamedTuple):
    """Where a head works."""

    shared: np.ndarray  # (hidden + outputs,), the part of each sum that `read_context` finds
    hidden: np.ndarray
    out: np.ndarray


@jit
def empty_units(hidden: int, outputs: int) -> Units:
    return Units(
        shared=lane_zeros((hidden + outputs,), np.float32),
        hidden=lane_zeros((hidden,), np.float32),
        out=lane_zeros((outputs,), np.float32),
    )


@jit_borrowing
def squash(x: Lanes) -> Lanes:
    return x / (1 + abs(x))


@jit_borrowing
def _weighted(row: np.ndarray, values: np.ndarray) -> Lanes:
    total = 0.0
    for j in range(len(values)):
        total += row[j] * values[j]
    return total


@jit_borrowing
def read_context(units: Units, head: Head, context: np.ndarray, outputs: int) -> None:
    """Take in the first inputs, which several receivers share."""
    for i in range(len(units.hidden) + outputs):
        units.shared[i] = _weighted(head.first[i], context)


@jit_borrowing
def respond(units: Units, head: Head, own: np.ndarray, outputs: int) -> None:
    """Write the first `outputs` of `units.out`, given the remaining inputs."""
    hidden = len(units.hidden)
    start = head.first.shape[1] - len(own)
    for i in range(hidden):
        units.hidden[i] = squash(units.shared[i] + _weighted(head.first[i, start:], own))
    for i in range(outputs):
        linear = units.shared[hidden + i] + _weighted(head.first[hidden + i, start:], own)
        units.out[i] = linear + _weighted(head.second[i], units.hidden)
