"""What the joint rule reads and keeps for a group of instances. Its kernel is in joint.py.

Every entry is lanes. Powers are shares of the budget, and a receiver's own noise has power 1. There are R = K + J
receivers, users first, and F = K + J + 1 rows: the beams, the noise's eigenvectors and the energy beam.
"""

from typing import NamedTuple

import numpy as np

from irs_env._beams.levels import Wishes
from irs_env._compiled import Lanes, jit, lane_zeros

TINY = 1e-100  # Keeps 0/0 out of the lanes. Its square is still a number.


class Task(NamedTuple):
    """What stays the same through the rounds."""

    h: np.ndarray  # (R, M), the effective channels
    radius: np.ndarray  # (R,), of their errors
    max_sinr: np.ndarray  # (K, J), plain numbers
    gram: np.ndarray  # (M, M): a row f brings the harvester fᴴ·gram·f of what C3 needs, by the estimate of G
    G_radius: Lanes  # in those units
    needs_harvest: Lanes
    energy_direction: np.ndarray  # (M,)
    wishes: Wishes


class Draft(NamedTuple):
    """The present round's design, and how it fares."""

    rows: np.ndarray  # (F, M), of unit length or zero
    shape: np.ndarray  # (J,), the noise's eigenvalues, which sum to 1
    wanted: np.ndarray  # (F,), the powers that the prices ask for
    sent: np.ndarray  # (F,), those powers within C5
    heard: np.ndarray  # (R, F), hᴴf
    overlap: np.ndarray  # (F, F), fᴴf′
    excess: np.ndarray  # (K, J), a bound on the worst leakage SINR over its limit
    spare: np.ndarray  # (K, J), room for another
    exposed: np.ndarray  # (K, J), the part of the eavesdropper's worst error that lies along the beam
    jamming: np.ndarray  # (J,), the noise that reaches each eavesdropper's estimate
    yields: np.ndarray  # (F,), each row's harvest for its power, against the mean
    income: np.ndarray  # (K,), in nats: the slope of the user's weighted rate in the logarithm of its SINR
    paid: np.ndarray  # (F,), in nats: the slope of what each row costs the users in the logarithm of its power


class Prices(NamedTuple):
    """The multipliers that one round hands to the next."""

    worst: np.ndarray  # (R, M), each channel moved by the part of its worst error that is known
    interference: np.ndarray  # (K,), nats for a unit of it
    depth: np.ndarray  # (K,), how much dearer the error makes interference with the estimate
    blame: np.ndarray  # (K, J), each leakage's share of the noise's cost
    residual: np.ndarray  # (K, J), the amplitude that a unit beam leaks to `worst`


class Totals(NamedTuple):
    """The prices that are one number."""

    secrecy: Lanes  # in nats: what the noise costs, and so what C5 does
    slack: Lanes  # under 1 once C5 has been holding with room to spare
    energy: Lanes  # nats for all of the harvest that C3 needs


@jit
def empty_draft(users: int, eavesdroppers: int, antennas: int) -> Draft:
    receivers, rows, pairs = users + eavesdroppers, users + eavesdroppers + 1, (users, eavesdroppers)
    return Draft(
        rows=lane_zeros((rows, antennas), np.complex128),
        shape=lane_zeros((eavesdroppers,), np.float64),
        wanted=lane_zeros((rows,), np.float64),
        sent=lane_zeros((rows,), np.float64),
        heard=lane_zeros((receivers, rows), np.complex128),
        overlap=lane_zeros((rows, rows), np.complex128),
        excess=lane_zeros(pairs, np.float64),
        spare=lane_zeros(pairs, np.float64),
        exposed=lane_zeros(pairs, np.float64),
        jamming=lane_zeros((eavesdroppers,), np.float64),
        yields=lane_zeros((rows,), np.float64),
        income=lane_zeros((users,), np.float64),
        paid=lane_zeros((rows,), np.float64),
    )


@jit
def empty_prices(users: int, eavesdroppers: int, antennas: int) -> Prices:
    return Prices(
        worst=lane_zeros((users + eavesdroppers, antennas), np.complex128),
        interference=lane_zeros((users,), np.float64),
        depth=lane_zeros((users,), np.float64),
        blame=lane_zeros((users, eavesdroppers), np.float64),
        residual=lane_zeros((users, eavesdroppers), np.float64),
    )
