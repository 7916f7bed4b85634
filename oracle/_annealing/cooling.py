"""The kernel of the annealing: Metropolis sweeps on the sketch, in eight chains side by side."""

from typing import NamedTuple

import numpy as np

from irs_env._compiled import LANES, Lanes, add, gather, jit, jit_borrowing, lane_empty, scatter, where
from oracle._annealing.sketch import Guess, Sketch, Work, sketched

_KNOB_STEP = 1.5  # a factor; the sketch is flat enough in its knobs for coarse moves
_KNOB_RANGE = (1e-4, 1e2)  # Single precision cannot invert a Gram matrix with much less damping.


class Chains(NamedTuple):
    """A row for each lane."""

    phases: np.ndarray  # (N,), conjugated as they enter the channels; a harvesting element keeps one to try next
    modes: np.ndarray  # (N,), 1 to reflect
    knobs: np.ndarray  # (J + 2,), see `Guess`
    needed: np.ndarray  # (N + 1,), one for all lanes: `Guess`'s, by the count of reflecting elements
    values: np.ndarray  # (), written by `cool`
    powers: np.ndarray  # (), likewise


class _Walk(NamedTuple):
    """The chains in lanes."""

    phases: np.ndarray
    modes: np.ndarray
    needed: np.ndarray  # the table, which is not in lanes
    room: np.ndarray  # (lanes,), for looking it up
    work: Work


@jit_borrowing
def _switched(sketch: Sketch, guess: Guess, walk: _Walk, n: int, switch: Lanes) -> Guess:
    """With `switch` added to element n's mode. The channels are the caller's to change."""
    reflecting = guess.reflecting + switch
    scatter(walk.room, 0, (), reflecting)
    for lane in range(LANES):
        walk.room[lane] = walk.needed[int(walk.room[lane])]
    along, across = guess.along - switch * sketch.harvests[n, 0], guess.across - switch * sketch.harvests[n, 1]
    return Guess(guess.h, guess.knobs, reflecting, along, across, gather(walk.room, 0, ()))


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
def _sweep(sketch: Sketch, guess: Guess, walk: _Walk, turn: complex, slack: np.ndarray) -> tuple[Lanes, Lanes]:
    """`guess` comes with every element harvesting. Returns the last values and beam powers."""
    phases, modes, knobs = walk.phases, walk.modes, guess.knobs
    for n in range(len(modes)):
        _shift(guess.h, phases[n] * modes[n], sketch.paths[n])
        guess = _switched(sketch, guess, walk, n, modes[n])
    value = sketched(sketch, guess, walk.work)[0]
    for sweep in range(slack.shape[1]):
        for n in range(slack.shape[2] - len(knobs)):
            on, turning = modes[n] > 0, (sweep + n // 2) % 2
            turned = phases[n] * (turn if (sweep // 2 + n) % 2 else turn.conjugate())
            phase = where(turning * modes[n] > 0, turned, phases[n])
            switch = 1 - modes[n] * (2 - turning)
            change = phase * (modes[n] + switch) - phases[n] * modes[n]
            _shift(guess.h, change, sketch.paths[n])
            there = _switched(sketch, guess, walk, n, switch)
            found = sketched(sketch, there, walk.work)[0]
            taken = found + gather(slack, 0, (sweep, n)) > value
            _shift(guess.h, where(taken, 0 * change, -change), sketch.paths[n])
            guess = _chosen(taken, there, guess)
            phases[n] = where(taken, phase, where(on, phases[n], phases[n] * turn))
            modes[n], value = where(taken, modes[n] + switch, modes[n]), where(taken, found, value)
        for j in range(len(knobs)):
            before = knobs[j]
            knobs[j] = min(max(before * (_KNOB_STEP if sweep % 2 else 1 / _KNOB_STEP), _KNOB_RANGE[0]), _KNOB_RANGE[1])
            found = sketched(sketch, guess, walk.work)[0]
            taken = found + gather(slack, 0, (sweep, slack.shape[2] - 1 - j)) > value
            knobs[j], value = where(taken, knobs[j], before), where(taken, found, value)
    return sketched(sketch, guess, walk.work)


@jit_borrowing
def _chosen(first: Lanes, a: Guess, b: Guess) -> Guess:
    reflecting, needed = where(first, a.reflecting, b.reflecting), where(first, a.needed, b.needed)
    return Guess(a.h, a.knobs, reflecting, where(first, a.along, b.along), where(first, a.across, b.across), needed)


@jit
def cool(sketch: Sketch, chains: Chains, turn: complex, slack: np.ndarray) -> None:
    """Sweep the elements and the knobs, taking each move that loses less than its `slack` (lanes, sweeps, moves).

    An element that reflects tries a `turn` and harvesting in alternate sweeps. One that harvests tries its phases.
    With only as many moves as knobs, the surface stays.
    """
    phases, modes, knobs = gather(chains.phases, 0, ()), gather(chains.modes, 0, ()), gather(chains.knobs, 0, ())
    walk = _Walk(phases, modes, chains.needed, np.empty(LANES, np.float32), _work_for(sketch))
    none = along = across = 0 * knobs[0]
    for n in range(len(modes)):
        along, across = along + sketch.harvests[n, 0], across + sketch.harvests[n, 1]
    off = Guess(gather(np.expand_dims(sketch.direct, 0), 0, ()), knobs, none, along, across, none)
    value, power = _sweep(sketch, off, walk, turn, slack)
    scatter(chains.phases, 0, (), phases)
    scatter(chains.modes, 0, (), modes)
    scatter(chains.knobs, 0, (), knobs)
    scatter(chains.values, 0, (), value)
    scatter(chains.powers, 0, (), power)
