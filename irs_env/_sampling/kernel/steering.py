"""What the heads see of a chain, and what their outputs mean. Every input is of order 1 in any deployment."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, add, assign, dot, jit_borrowing, norm2, rough_exp, rough_log, where
from irs_env._sampling.kernel.chains import QUIRKS, Room, Tally, Walk
from irs_env._sampling.kernel.heads import read_context, respond, squash
from irs_env._sampling.kernel.scene import NO_NEED, RoughScene, Table
from irs_env._sampling.kernel.weights import CONTEXT, OUTPUTS, Heads
from irs_env._system import error_radius

_TIME, _LACK, _PULL, _FACTS = (CONTEXT.index(name) for name in ("time", "lack", "pull", "secrecy"))
_RECEIVER_OUTPUTS, _CHAIN_OUTPUTS = 4, 6  # without the levels
_ALL_OF_USER, _ALL_OF_EAVESDROPPER, _ALL_OF_CHAIN = (len(OUTPUTS[head]) for head in ("user", "eavesdropper", "chain"))
_LAST_STRETCH = 0.93  # of the schedule, where a chain may only climb
_FREE_PRICE = 0.1  # The steering's price is mostly for the harvest, so it counts for less where none is needed.
_MOST_BOOST = 2.0  # as a logarithm
_LEVEL = 0.3  # of the joint rule, for an output of 1
_LEAST_SERVED_LEVEL = -0.9  # At −1 a user is not served.


class Rule(NamedTuple):
    """How an element weighs its options, in nats."""

    temperature: Lanes
    price: Lanes  # of |θ|², which widens every error
    echo: Lanes  # the share of a step's own power that counts, as the local model has it
    stay: Lanes  # a charge on the squared step
    stiffness: Lanes  # of the penalty on a lack of harvest
    memory: Lanes  # the share of its pull in the last sweep that an element adds to this one


@jit_borrowing
def total_weight(table: Table, walk: Walk) -> Lanes:
    total = 1e-6
    for k in range(walk.users):
        total += walk.heeded[k] * table.weights[walk.who[k]]
    return total + 0 * walk.boost[0]


@jit_borrowing
def _served(walk: Walk) -> Lanes:
    return max(norm2(walk.heeded[: walk.users]), 1.0)


@jit_borrowing
def set_scales(scene: RoughScene, walk: Walk, tally: Tally) -> None:
    """Put each channel over its error and noise, as if the beams and the jamming had equal shares of the power."""
    shares = _served(walk) + 1
    for r in range(len(walk.who)):
        radius = error_radius(scene.errors[walk.who[r]], max(tally.squared_norm, 0.0))
        both = radius * radius + shares * scene.noise[walk.who[r]]
        walk.error_share[r] = radius * radius / both
        wider = error_radius(scene.errors[walk.who[r]], max(tally.squared_norm, 0.0) + 1)
        walk.widening[r] = (wider * wider - radius * radius) / (both + wider * wider - radius * radius)
        walk.scales[r] = walk.heeded[r] * walk.boost[r] / math.sqrt(both)


@jit_borrowing
def _see_users(walk: Walk, room: Room) -> Lanes:
    """Returns the mean logarithm of their clearances from everyone."""
    clearances = walk.model.values[2]
    mean = 0 * walk.boost[0]
    for k in range(walk.users):
        room.own[k, 3] = rough_log(clearances[k])
        mean += walk.heeded[k] * room.own[k, 3]
    mean /= _served(walk)
    for k in range(walk.users):
        room.own[k, 3] = squash(2 * (mean - room.own[k, 3]))
        room.own[k, 4] = 2 / math.sqrt(clearances[k])
    return mean


@jit_borrowing
def _see_eavesdroppers(table: Table, walk: Walk, room: Room) -> tuple[Lanes, Lanes]:
    """Returns the pressure, which grows with the jamming that they need; and their least clearance from the users.

    An eavesdropper's error hears each beam, and only its clearance from the users hears the jamming.
    """
    eavesdroppers = len(table.max_sinr)
    total = 1e-12 + 0 * walk.boost[0]
    least = 1e3 + total
    for j in range(eavesdroppers):
        r = walk.users + j
        clear = (walk.model.values[1, r] - 1) / (walk.boost[r] * walk.boost[r])
        need = (walk.error_share[r] + 0.1) / (table.max_sinr[j] * (clear + 0.1))
        room.own[r, 3] = need * need
        total += need * need
        least = min(least, clear + 1)
    pressure = 2 * squash(0.25 * rough_log(total * eavesdroppers + 1e-8) + 1)
    for r in range(walk.users, len(walk.who)):
        room.own[r, 3] = room.own[r, 3] * eavesdroppers / total - 1
        room.own[r, 4] = room.own[r, 3] * pressure
    return pressure, least


@jit_borrowing
def observe(scene: RoughScene, table: Table, walk: Walk, room: Room, moment: tuple[Lanes, float], lack: Lanes) -> None:
    """`moment` is the place in the schedule, from 0 to 1, and the sweeps that the whole of it would take."""
    clearances = walk.model.values
    for r in range(len(walk.who)):
        level = rough_log(clearances[1, r])
        room.own[r, 0] = squash(rough_log(clearances[0, r]) - level - 0.4)
        room.own[r, 1] = 0.5 * min(level - 3, 6.0)
        room.own[r, 2] = squash(level - rough_log(clearances[2, r]) - 0.4)
        room.own[r, 5] = 2 * walk.error_share[r] - 1
        room.own[r, 6] = scene.direct_share[walk.who[r]]
    clear = _see_users(walk, room)
    pressure, least = _see_eavesdroppers(table, walk, room)
    served = _served(walk)
    time = 2 * moment[0] - 1
    context = room.context
    context[0] = 1.0
    context[_TIME] = time
    context[_TIME + 1] = 1.5 * time * time - 0.5
    context[_TIME + 2] = where(moment[0] > _LAST_STRETCH, 1.0, 0.0)
    context[_TIME + 3] = 0.5 * min(math.log(moment[1] / 24), 2.0)
    context[_LACK] = squash(5 * lack)
    context[_LACK + 1] = pressure
    context[_LACK + 2] = 0.5 * min(clear - 3, 6.0)
    context[_LACK + 3] = 0.5 * (rough_log(least) - 2.5)
    context[_LACK + 4] = squash(0.5 * (walk.h.shape[1] - len(table.max_sinr) - served))
    context[_LACK + 5] = rough_log(0.5 * served)
    assign(context[_FACTS:], 1.0, scene.facts)


@jit_borrowing
def weigh_receivers(steering: Heads, table: Table, walk: Walk, room: Room) -> None:
    """Write the clearances' weights, and the boosts for the next measurement."""
    of_eavesdropper = 0.3 * total_weight(table, walk) / max(len(table.max_sinr), 1)
    out = room.units.out
    for r in range(len(walk.who)):
        head = steering.user if r < walk.users else steering.eavesdropper
        if r == 0 or r == walk.users:
            read_context(room.units, head, room.context, _RECEIVER_OUTPUTS)
        respond(room.units, head, room.own[r], _RECEIVER_OUTPUTS)
        add(out[:QUIRKS], 1.0, walk.quirks[walk.who[r]])
        factor = 0.5 * walk.heeded[r] * table.weights[walk.who[r]] if r < walk.users else of_eavesdropper
        for kind in range(3):
            walk.weights[kind, r] = factor * out[kind]
        walk.boost[r] = rough_exp(_MOST_BOOST * squash(out[3] / _MOST_BOOST))


@jit_borrowing
def rule_for(steering: Heads, table: Table, walk: Walk, room: Room, tally: Tally) -> Rule:
    """Once the aims are known."""
    weight = total_weight(table, walk)
    pull = 1e-30
    price = 0.0
    for r in range(len(walk.who)):
        pull += norm2(walk.aims[r]) * walk.grain[r]
        price += walk.widening[r] * dot(walk.aims[r], walk.h[r]).real
    unit = math.sqrt(pull)  # about what one element adds
    room.context[_PULL] = min(max(rough_log(unit * max(tally.reflecting, 4.0) / weight), -3.0), 2.0)
    read_context(room.units, steering.chain, room.context, _CHAIN_OUTPUTS)
    respond(room.units, steering.chain, room.context[:0], _CHAIN_OUTPUTS)
    out = room.units.out
    add(out[:QUIRKS], 1.0, walk.quirks[len(walk.quirks) - 1])
    return Rule(
        temperature=unit * rough_exp(min(out[0], 4.0) - 0.9),
        price=price + (0.5 if table.log_need[1] > NO_NEED else _FREE_PRICE) * unit * out[1],
        echo=0.5 * out[2],
        stay=0.3 * unit * out[3],
        stiffness=10 * weight * rough_exp(min(out[4], 4.0)),
        memory=squash(0.5 * out[5]),
    )


@jit_borrowing
def write_levels(levels: np.ndarray, steering: Heads, table: Table, walk: Walk, room: Room) -> None:
    """The joint rule's levels, from the last `observe`."""
    users = len(table.weights)
    eavesdroppers = len(table.max_sinr)
    out = room.units.out
    for k in range(users):
        levels[k] = -1.0
    read_context(room.units, steering.user, room.context, _ALL_OF_USER)
    for k in range(walk.users):
        respond(room.units, steering.user, room.own[k], _ALL_OF_USER)
        levels[walk.who[k]] = where(walk.heeded[k] > 0, max(_LEVEL * out[4], _LEAST_SERVED_LEVEL), -1.0)
    read_context(room.units, steering.eavesdropper, room.context, _ALL_OF_EAVESDROPPER)
    for j in range(eavesdroppers):
        respond(room.units, steering.eavesdropper, room.own[walk.users + j], _ALL_OF_EAVESDROPPER)
        levels[users + j] = _LEVEL * out[4]
        levels[users + eavesdroppers + j] = _LEVEL * out[5]
    read_context(room.units, steering.chain, room.context, _ALL_OF_CHAIN)
    respond(room.units, steering.chain, room.context[:0], _ALL_OF_CHAIN)
    levels[-3] = _LEVEL * out[6]
    levels[-2] = _LEVEL * out[7]
