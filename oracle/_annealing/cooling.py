"""The kernel of the annealing: Metropolis sweeps on the sketch, in eight chains side by side."""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import Lanes, abs2, add, gather, jit, jit_borrowing, lane_empty, look_up, scatter, where
from oracle._annealing.sketch import Guess, Sketch, Work, sketched

_KNOB_STEP = 1.5  # a factor; the sketch is flat enough in its knobs for coarse moves
_KNOB_RANGE = (1e-4, 1e2)  # Single precision cannot invert a Gram matrix with much less damping.


class Chains(NamedTuple):
    """A row for each lane."""

    options: np.ndarray  # (N,), conjugated as they enter the channels; a harvesting element keeps one to try next
    places: np.ndarray  # (N,), theirs on the circle
    modes: np.ndarray  # (N,), 1 to reflect
    knobs: np.ndarray  # (J + 2,), see `Guess`
    needed: np.ndarray  # (N + 1,), one for all lanes: `Guess`'s, by the count of reflecting elements
    values: np.ndarray  # (), written by `cool`
    powers: np.ndarray  # (), likewise


class _Walk(NamedTuple):
    """The chains in lanes."""

    options: np.ndarray
    places: np.ndarray
    modes: np.ndarray
    needed: np.ndarray  # This table and the next are not in lanes.
    circle: np.ndarray
    work: Work


@jit_borrowing
def _switched(sketch: Sketch, guess: Guess, walk: _Walk, n: int, switch: Lanes, lengthening: Lanes) -> Guess:
    """With `switch` added to element n's mode, and `lengthening` to ‖θ‖². The channels are the caller's to change."""
    reflecting = guess.reflecting + switch
    squared_norm = max(guess.squared_norm + lengthening, 0.0)  # Rounding could take an empty surface's below zero.
    along, across = guess.along - switch * sketch.harvests[n, 0], guess.across - switch * sketch.harvests[n, 1]
    return Guess(guess.h, guess.knobs, reflecting, squared_norm, along, across, look_up(walk.needed, reflecting))


@jit_borrowing
def _stepped(walk: _Walk, place: Lanes, step: Lanes) -> tuple[Lanes, Lanes]:
    """The next place on the circle in either direction, and its option."""
    last = walk.circle.shape[1] - 1
    place += step
    place = where(place > last, 0 * place, where(place < 0, place + (last + 1), place))
    return place, complex(look_up(walk.circle[0], place), look_up(walk.circle[1], place))


@jit_borrowing
def _shift(h: np.ndarray, change: Lanes, paths: np.ndarray) -> None:
    for r in range(len(paths)):
        add(h[r], change, paths[r])


@jit
def _work_for(sketch: Sketch) -> Work:
    rows, users = len(sketch.direct), (len(sketch.weights),)
    gram, column = lane_empty((rows, rows), np.complex64), lane_empty((rows,), np.complex64)
    damping, outside = lane_empty((rows,), np.float32), lane_empty((rows,), np.float32)
    gains, overlaps = lane_empty(users, np.float32), lane_empty(users, np.float32)
    return Work(gram, column, damping, outside, gains, lane_empty((rows,), np.float32), overlaps)


@jit_borrowing
def _sweep(sketch: Sketch, guess: Guess, walk: _Walk, slack: np.ndarray) -> tuple[Lanes, Lanes]:
    """`guess` comes with every element harvesting. Returns the last values and beam powers."""
    options, places, modes, knobs = walk.options, walk.places, walk.modes, guess.knobs
    for n in range(len(modes)):
        _shift(guess.h, options[n] * modes[n], sketch.paths[n])
        guess = _switched(sketch, guess, walk, n, modes[n], abs2(options[n]) * modes[n])
    value = sketched(sketch, guess, walk.work)[0]
    for sweep in range(slack.shape[1]):
        for n in range(slack.shape[2] - len(knobs)):
            turning = (sweep + n // 2) % 2
            place, turned = _stepped(walk, places[n], 1 - 2 * modes[n] * ((sweep // 2 + n + 1) % 2))
            turns = turning * modes[n] > 0
            switch = 1 - modes[n] * (2 - turning)
            before, after = options[n] * modes[n], where(turns, turned, options[n]) * (modes[n] + switch)
            change = after - before
            _shift(guess.h, change, sketch.paths[n])
            there = _switched(sketch, guess, walk, n, switch, abs2(after) - abs2(before))
            found = sketched(sketch, there, walk.work)[0]
            taken = found + gather(slack, 0, (sweep, n)) > value
            _shift(guess.h, where(taken, 0 * change, -change), sketch.paths[n])
            guess = _chosen(taken, there, guess)
            # An element moves on if its turn was taken, or if it stays harvesting.
            moves = where(taken, turning * modes[n], 1 - modes[n]) > 0
            options[n], places[n] = where(moves, turned, options[n]), where(moves, place, places[n])
            modes[n], value = where(taken, modes[n] + switch, modes[n]), where(taken, found, value)
        for j in range(len(knobs)):
            knob = knobs[j]
            knobs[j] = min(max(knob * (_KNOB_STEP if sweep % 2 else 1 / _KNOB_STEP), _KNOB_RANGE[0]), _KNOB_RANGE[1])
            found = sketched(sketch, guess, walk.work)[0]
            taken = found + gather(slack, 0, (sweep, slack.shape[2] - 1 - j)) > value
            knobs[j], value = where(taken, knobs[j], knob), where(taken, found, value)
    return sketched(sketch, guess, walk.work)


@jit_borrowing
def _chosen(first: Lanes, a: Guess, b: Guess) -> Guess:
    reflecting, needed = where(first, a.reflecting, b.reflecting), where(first, a.needed, b.needed)
    along, across = where(first, a.along, b.along), where(first, a.across, b.across)
    return Guess(a.h, a.knobs, reflecting, where(first, a.squared_norm, b.squared_norm), along, across, needed)


@jit
def cool(sketch: Sketch, chains: Chains, circle: np.ndarray, slack: np.ndarray) -> None:
    """Sweep the elements and the knobs, taking each move that loses less than its `slack` (lanes, sweeps, moves).

    `circle` (2, levels) has the real and imaginary parts of the conjugated options, in the order of their phases.
    An element that reflects tries a neighbour there and harvesting in alternate sweeps. One that harvests tries each.
    With only as many moves as knobs, the surface stays.
    """
    options, places = gather(chains.options, 0, ()), gather(chains.places, 0, ())
    modes, knobs = gather(chains.modes, 0, ()), gather(chains.knobs, 0, ())
    walk = _Walk(options, places, modes, chains.needed, circle, _work_for(sketch))
    none = along = across = 0 * knobs[0]
    for n in range(len(modes)):
        along, across = along + sketch.harvests[n, 0], across + sketch.harvests[n, 1]
    off = Guess(gather(np.expand_dims(sketch.direct, 0), 0, ()), knobs, none, none, along, across, none)
    value, power = _sweep(sketch, off, walk, slack)
    scatter(chains.options, 0, (), options)
    scatter(chains.places, 0, (), places)
    scatter(chains.modes, 0, (), modes)
    scatter(chains.knobs, 0, (), knobs)
    scatter(chains.values, 0, (), value)
    scatter(chains.powers, 0, (), power)
