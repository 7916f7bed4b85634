"""What the sampler keeps for eight chains on one instance, one in each lane."""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, abs2, add, any_lane, gather, jit, lane_zeros, look_up, norm2
from irs_env._sampling.kernel.clearances import LocalModel, empty_model
from irs_env._sampling.kernel.heads import Units, empty_units
from irs_env._sampling.kernel.scene import RoughScene, Table
from irs_env._sampling.kernel.weights import CONTEXT, OUTPUTS, OWN

QUIRKS = 4
_MOST_OUTPUTS = max(map(len, OUTPUTS.values()))


class Ensemble(NamedTuple):
    """What the kernel reads and writes, in single precision, with a row for each chain."""

    choices: np.ndarray  # (N,), each element's place in the table
    served: np.ndarray  # (K,), 1 for each user; it comes with the parent's, or with none
    more_users: np.ndarray  # (), than the parent served
    lit: np.ndarray  # (N,), each element's harvest in W, as far as it is known
    parent_lack: np.ndarray  # (), the logarithm of its need over its harvest
    warmth: np.ndarray  # (), where it joins the schedule, from 0 at the hot end to 1
    draws: np.ndarray  # (K + 2,), standard normal
    quirks: np.ndarray  # (K + J + 1, `QUIRKS`), added to the first outputs of each receiver's head, and of the chain's
    levels: np.ndarray  # (K + 2J + 3,), for the joint rule; only written


class Walk(NamedTuple):
    """The chains in lanes, for the R receivers that some chain heeds."""

    who: np.ndarray  # (R,), plain numbers: each one's place among all receivers
    users: int
    paths: np.ndarray  # (N, R · M), plain numbers
    sizes: np.ndarray  # (N, R), plain numbers: the paths' powers
    grain: np.ndarray  # (R,), plain numbers: their mean over the elements and antennas
    choices: np.ndarray  # (N,)
    values: np.ndarray  # (N,), their coefficients
    pulls: np.ndarray  # (N,), on each in the last sweep
    lit: np.ndarray  # (N,)
    h: np.ndarray  # (R, M)
    aims: np.ndarray  # (R, M)
    heeded: np.ndarray  # (R,), 1 for an eavesdropper or a served user
    error_share: np.ndarray  # (R,), of error and noise
    widening: np.ndarray  # (R,), the share by which one more element would raise those
    boost: np.ndarray  # (R,), the steering's factor on the scale
    scales: np.ndarray  # (R,)
    weights: np.ndarray  # (3, R), of the clearances
    quirks: np.ndarray  # (K + J + 1, `QUIRKS`), for all receivers
    model: LocalModel


class Room(NamedTuple):
    """The heads' inputs, and where they work."""

    context: np.ndarray
    own: np.ndarray  # (R, `OWN`)
    units: Units


class Tally(NamedTuple):
    reflecting: Lanes
    squared_norm: Lanes
    supply: Lanes  # the harvesting elements' `lit`


@jit
def empty_room(receivers: int, hidden: int) -> Room:
    return Room(
        context=lane_zeros((len(CONTEXT),), np.float32),
        own=lane_zeros((receivers, len(OWN)), np.float32),
        units=empty_units(hidden, _MOST_OUTPUTS),
    )


@jit
def _heeded_receivers(served: np.ndarray, receivers: int) -> np.ndarray:
    who = np.empty(receivers, np.int64)
    count = 0
    for r in range(receivers):
        if r >= len(served) or any_lane(served[r] > 0):
            who[count] = r
            count += 1
    return who[:count]


@jit
def walk_of(scene: RoughScene, table: Table, chains: Ensemble, served: np.ndarray) -> Walk:
    elements, everyone, antennas = scene.paths.shape
    who = _heeded_receivers(served, everyone)
    receivers = len(who)
    walk = Walk(
        who=who,
        users=receivers - everyone + len(served),
        paths=np.empty((elements, receivers * antennas), np.complex64),
        sizes=np.empty((elements, receivers), np.float32),
        grain=np.zeros(receivers, np.float32),
        choices=gather(chains.choices, 0, ()),
        values=lane_zeros((elements,), np.complex64),
        pulls=lane_zeros((elements,), np.complex64),
        lit=gather(chains.lit, 0, ()),
        h=lane_zeros((receivers, antennas), np.complex64),
        aims=lane_zeros((receivers, antennas), np.complex64),
        heeded=lane_zeros((receivers,), np.float32),
        error_share=lane_zeros((receivers,), np.float32),
        widening=lane_zeros((receivers,), np.float32),
        boost=lane_zeros((receivers,), np.float32),
        scales=lane_zeros((receivers,), np.float32),
        weights=lane_zeros((3, receivers), np.float32),
        quirks=gather(chains.quirks, 0, ()),
        model=empty_model(receivers),
    )
    for r in range(receivers):
        walk.heeded[r] = served[who[r]] if r < walk.users else 1.0
        walk.boost[r] = 1.0
        for m in range(antennas):
            walk.h[r, m] = scene.direct[who[r], m]
        for n in range(elements):
            walk.sizes[n, r] = norm2(scene.paths[n, who[r]])
            walk.grain[r] += walk.sizes[n, r] / (elements * antennas)
            for m in range(antennas):
                walk.paths[n, r * antennas + m] = scene.paths[n, who[r], m]
    parts = table.options.view(np.float32)
    for n in range(elements):
        walk.values[n] = complex(look_up(parts, 2 * walk.choices[n]), look_up(parts, 2 * walk.choices[n] + 1))
        add(walk.h.reshape(-1), walk.values[n], walk.paths[n])
    return walk


@jit
def tally_of(walk: Walk) -> Tally:
    reflecting = squared_norm = supply = 0 * walk.boost[0]
    for n in range(len(walk.choices)):
        reflects = min(walk.choices[n], 1.0)
        reflecting += reflects
        squared_norm += abs2(walk.values[n])
        supply += (1 - reflects) * walk.lit[n]
    return Tally(reflecting, squared_norm, supply)
