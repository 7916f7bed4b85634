"""The sampler's kernel: heat-bath sweeps over the elements, in eight chains side by side.

Several times a sweep it looks at the channels and fits the local model of `clearances.py`. Each element in turn then
draws harvesting or one of the table's coefficients from a softmax of that model's gains, less a price for C3.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import (
    LANES,
    Lanes,
    abs2,
    add,
    any_lane,
    dot,
    gather,
    jit,
    jit_borrowing,
    lane_zeros,
    look_up,
    rough_log,
    row_in_lanes,
    scatter,
    where,
)
from irs_env._sampling.kernel.chains import Ensemble, Tally, Walk, empty_room, tally_of, walk_of
from irs_env._sampling.kernel.clearances import aim, measure
from irs_env._sampling.kernel.scene import NO_NEED, RoughScene, Table
from irs_env._sampling.kernel.starts import start_chains
from irs_env._sampling.kernel.steering import (
    Rule,
    observe,
    rule_for,
    set_scales,
    total_weight,
    weigh_receivers,
    write_levels,
)
from irs_env._sampling.kernel.weights import Heads

NOISE_ROWS = 8191  # a prime, so that no sweep meets the same noise as an earlier one for long
_LOOKS, _LOOKS_PER_STEERING = 6, 3  # in a sweep; and for each run of the heads, whose outputs change slowly
_PRICE_GAIN = 0.05  # The harvest's price moves by this share of the penalty's slope at each look,
_MOST_PRICE = 30.0  # up to this many nats for each user.
_CEILING_SLOPE = 0.03  # about what one element adds to the lack elsewhere


class _Energy(NamedTuple):
    """C3 in an augmented Lagrangian, and linear in the modes until the next look."""

    lack: Lanes  # the logarithm of the need over the harvest
    price: Lanes  # its multiplier
    per_count: Lanes  # its slope in the count of reflecting elements,
    per_watt: Lanes  # and in the harvest that is given up


@functools.cache
def gumbel_noise() -> np.ndarray:
    """The greatest of some logits plus this noise is a draw from their softmax."""
    return np.random.default_rng(0).gumbel(size=(NOISE_ROWS, LANES)).astype(np.float32)


@jit_borrowing
def _energy_now(table: Table, tally: Tally, optimism: Lanes, price: Lanes, floor_w: Lanes) -> _Energy:
    need = look_up(table.log_need, tally.reflecting)
    supply = max(tally.supply, floor_w)
    lack = min(max(need - rough_log(supply) - optimism, -3.0), 3.0)
    slope = look_up(table.log_need, tally.reflecting + 1) - need
    # Under the harvester's ceiling the count itself needs a price, or no element would make way for a better one.
    ceiling = _CEILING_SLOPE * (tally.reflecting - table.most + 0.7)
    capped = ceiling > lack
    per_watt = where(capped, 0.0, where(need > NO_NEED, 1 / supply, 0.0))
    return _Energy(max(lack, ceiling), price, where(capped, _CEILING_SLOPE, slope), per_watt)


@jit_borrowing
def _draw_elements(
    walk: Walk,
    table: Table,
    rule: Rule,
    energy: _Energy,
    tally: Tally,
    block: tuple[int, int],
    noise: np.ndarray,
) -> Tally:
    """`noise` has a row for each option of each element in the `block`. `rule.price` is of |θ|²."""
    reflecting, squared_norm, supply = tally
    options = table.options
    lack = energy.lack
    h = walk.h.reshape(-1)
    aims = walk.aims.reshape(-1)
    row = 0
    for n in range(block[0], block[1]):
        pull = 2 * dot(aims, walk.paths[n]) + rule.memory * walk.pulls[n]
        walk.pulls[n] = pull
        echo = 0.0
        for r in range(len(walk.who)):
            echo += walk.model.slope[r, r].real * walk.sizes[n, r]
        # An option s gains Re(s·pull) + curve·|s − now|² − price·|s|², here less what harvesting gains.
        now = walk.values[n]
        curve = echo * rule.echo - rule.stay
        linear = pull - 2 * curve * now.conjugate()
        quadratic = curve - rule.price
        reflected = min(walk.choices[n], 1.0)
        step = energy.per_count + energy.per_watt * walk.lit[n]
        cost = step * max(energy.price + rule.stiffness * (lack + (0.5 - reflected) * step), 0.0)

        others = reflecting - reflected
        top = cost + rule.temperature * row_in_lanes(noise, row)
        # A chain keeps one element on: beams may power what even radiation cannot, and off is tried apart.
        top = where(others < 0.5, -math.inf, where(others + 1 > table.most, math.inf, top))
        choice = 0 * reflected  # It indexes a table, so it takes nothing from a number that could be NaN.
        value = 0 * now
        for index in range(1, len(options)):
            option = options[index]
            gain = option.real * linear.real - option.imag * linear.imag + quadratic * abs2(option)
            gain += rule.temperature * row_in_lanes(noise, row + index)
            choice = where(gain > top, np.float32(index), choice)
            value = where(gain > top, option, value)
            top = max(top, gain)
        row += len(options)

        if any_lane(abs(choice - walk.choices[n]) > 0):
            switch = min(choice, 1.0) - reflected
            reflecting += switch
            squared_norm += abs2(value) - abs2(now)
            supply -= switch * walk.lit[n]
            lack += switch * step
            walk.choices[n] = choice
            walk.values[n] = value
            add(h, value - now, walk.paths[n])
    return Tally(reflecting, squared_norm, supply)


@jit
def sample(
    scene: RoughScene, table: Table, steering: Heads, chains: Ensemble, sweeps: int, noise: np.ndarray, row: int
) -> None:
    """Run the chains to the end of their schedules, with `gumbel_noise` from this `row` on."""
    elements, receivers, _ = scene.paths.shape
    room = empty_room(receivers, steering.user.second.shape[1])
    served, optimism = start_chains(scene, table, steering.start, chains, room)
    walk = walk_of(scene, table, chains, served)
    tally = tally_of(walk)
    # Where few reflect, one more needs a far larger harvest, and the chains' hopes must differ by as much.
    count = max(tally.reflecting, 1.0)
    one_more = look_up(table.log_need, count + 1) - look_up(table.log_need, count)
    optimism += one_more * gather(chains.draws, 0, (chains.draws.shape[1] - 1,))
    warmth = gather(chains.warmth, 0, ())
    weight = total_weight(table, walk)
    floor_w = 1e-20 + tally.supply / elements
    # Harvesting is one option against many, so heat alone would make too many elements reflect.
    crowding = math.log(max((len(table.options) - 1) * (elements / scene.usual_count - 1), 1.0))
    size = min(-(-elements // _LOOKS), len(noise) // (2 * len(table.options)))
    blocks = -(-elements // size)
    looks = sweeps * blocks

    price = weight
    rule = Rule(weight, weight, weight, weight, weight, weight)
    for look in range(looks + 1):
        set_scales(scene, walk, tally)
        measure(walk.model, walk.h, walk.scales, walk.users)
        energy = _energy_now(table, tally, optimism, price, floor_w)
        steers = look % _LOOKS_PER_STEERING == 0
        if steers or look == looks:
            observe(scene, table, walk, room, (warmth + (1 - warmth) * (look / looks), float(sweeps)), energy.lack)
        if look == looks:
            break
        if steers:
            weigh_receivers(steering, table, walk, room)
        aim(walk.aims, walk.model, walk.h, walk.scales, walk.users, walk.weights)
        if steers:
            found = rule_for(steering, table, walk, room, tally)
            crowded = found.price + crowding * found.temperature
            rule = Rule(found.temperature, crowded, found.echo, found.stay, found.stiffness, found.memory)
        first = look % blocks * size
        rows = size * len(table.options)
        row = (row + rows) % (len(noise) - rows)
        tally = _draw_elements(walk, table, rule, energy, tally, (first, min(first + size, elements)), noise[row:])
        price = min(max(price + _PRICE_GAIN * rule.stiffness * energy.lack, 0.0), _MOST_PRICE * weight)

    levels = lane_zeros(chains.levels.shape[1:], np.float32)
    write_levels(levels, steering, table, walk, room)
    scatter(chains.levels, 0, (), levels)
    scatter(chains.choices, 0, (), walk.choices)
    scatter(chains.served, 0, (), served)
