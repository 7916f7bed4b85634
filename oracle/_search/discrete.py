"""From a relaxed surface to allowed modes and phases, and local search among those."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from irs_env._system import Codebook
from oracle._instance import Run
from oracle._search.descent import NEIGHBOUR, RECOUNT, Iterate, descend

_GAIN = 2e-4  # nats; anything smaller is the descent's own noise
_SWAPPED = 4  # the likeliest elements to switch on, and to switch off, that are tried in pairs
_TURNS = 12  # of the whole surface, within one step of its phases, before they are rounded
_FIXED = 0.4  # the share of the free phases fixed in one step


def facing(state: Iterate) -> np.ndarray:
    """The phases, with each harvesting element turned to add to the signals that the users hear already."""
    system, users = state.system, len(state.system.weights)
    beams = state.rows[:users]
    heard = np.vecdot(state.balls[0][:users], beams)
    pull = (system.weights * heard / (np.abs(heard) ** 2 + 1)) @ np.vecdot(beams[:, None], system.cascade[:users])
    return np.where(state.modes > 0.01, state.angles, np.angle(pull))


def softened(state: Iterate, amount: float) -> Iterate:
    """With the modes `amount` inside (0, 1), where they have a gradient."""
    return state.moved(facing(state), amount + (1 - 2 * amount) * state.modes)


def round_modes(state: Iterate) -> Iterate:
    """The best whole number of reflecting elements near the relaxed one, with continuous phases."""
    rank = np.argsort(np.argsort(-state.modes, kind="stable"))

    def keeping(count: int, needed: float) -> Iterate:
        start = state.moved(state.angles, 1.0 * (rank < count))
        return descend(start, RECOUNT, free=np.flatnonzero(rank < count), needed=needed)

    count = min(max(math.floor(state.modes.sum()), 1), len(rank))
    best = keeping(count, -math.inf)
    for counts in (range(count + 1, len(rank) + 1), range(count - 1, 0, -1)):
        for other in counts:
            candidate = keeping(other, best.value)
            if candidate.value <= best.value:
                break
            best = candidate
        if best.modes.sum() > count:
            break
    return best


def round_phases(state: Iterate, needed: float) -> Iterate:
    """Fix the phases a few at a time, surest first, while the others make up for the error.

    Fixing only ever loses value, so once that is below `needed` the rest are fixed at once.
    """
    codebook = state.codebook
    if not codebook.levels:
        return state
    turned = state.angles + np.linspace(-1, 1, _TURNS, endpoint=False)[:, None] * np.pi / codebook.levels
    surfaces = codebook.nearest(codebook.damped(np.exp(1j * turned))) * state.modes
    state = state.moved(turned[state.forecast(surfaces).argmax()], state.modes)
    free = np.flatnonzero(state.modes)
    while len(free):
        options = codebook.nearest(state.theta)
        order = free[np.argsort(np.abs(state.theta - options)[free], kind="stable")]
        hopeless = -math.inf < state.value < needed
        fixed, free = np.split(order, [len(order) if hopeless else max(int(len(order) * _FIXED), 3)])
        theta = state.theta.copy()
        theta[fixed] = options[fixed]
        effort = NEIGHBOUR._replace(rounds=1) if len(free) or hopeless else NEIGHBOUR
        state = descend(state.on(theta), effort, free=free, needed=needed)
    return state


def _steps(codebook: Codebook) -> tuple[int, ...]:
    """The moves round the circle that one element tries. Uneven options may be better further on."""
    if codebook.ideal:
        return (1, -1)[: codebook.levels // 2]
    return (1, -1, 2, -2, 3, -3, 4)[: max(codebook.levels - 1, 0)]


def _neighbours(state: Iterate) -> Iterator[np.ndarray]:
    """Surfaces one change or one exchange away, the most promising first."""
    theta, codebook = state.theta, state.codebook
    on, off = np.flatnonzero(state.modes), np.flatnonzero(state.modes == 0)
    turned = [codebook.stepped(theta[on], step) for step in _steps(codebook)]
    elements = np.concatenate([off, *[on] * (1 + len(turned))])
    entries = np.concatenate([codebook.best_along(np.exp(1j * facing(state)[off])), 0 * theta[on], *turned])
    surfaces = np.tile(theta, (len(elements) + 1, 1))
    surfaces[np.arange(len(elements)), elements] = entries
    *values, here = state.forecast(surfaces)
    gains = np.array(values) - here

    ranked = np.argsort(-gains, kind="stable")
    added, removed = ranked[ranked < len(off)][:_SWAPPED], ranked[entries[ranked] == 0][:_SWAPPED]
    singles = np.concatenate([ranked[ranked >= len(theta)], added[:2], removed[:2]])
    swaps = (surfaces[added, None] * (elements[removed, None] != np.arange(len(theta)))).reshape(-1, len(theta))
    promise = np.r_[gains[singles], state.forecast(swaps) - here]
    yield from np.concatenate([surfaces[singles], swaps])[np.argsort(-promise, kind="stable")]
    if codebook.levels:  # The whole surface turned against the direct path.
        yield codebook.stepped(theta, 1) * (theta != 0)


def thinned(state: Iterate) -> Iterate:
    """Without the reflecting element that it misses least."""
    surfaces = state.theta * (np.flatnonzero(state.modes)[:, None] != np.arange(len(state.modes)))
    theta = surfaces[state.forecast(surfaces).argmax()]
    return state.on(theta)


def local_search(state: Iterate, patience: int, run: Run) -> list[Iterate]:
    """Every improvement in turn, until `patience` neighbours in a row bring none."""
    path = [state]
    refused: set[bytes] = set()
    while len(path) < 4 * len(state.modes):
        state = path[-1]
        # The same change is not tried again from a later state.
        keyed = ((theta, (np.round(theta - state.theta, 6) + 0).tobytes()) for theta in _neighbours(state))
        for theta, key in itertools.islice((pair for pair in keyed if pair[1] not in refused), patience):
            if run.expired():
                return path
            free = np.flatnonzero(theta * (not state.codebook.levels))
            needed = state.value + _GAIN
            candidate = descend(state.on(theta), NEIGHBOUR, free=free, needed=needed)
            if candidate.value > needed:
                path.append(candidate)
                break
            refused.add(key)
        else:
            break
    return path
