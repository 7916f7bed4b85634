"""The element network in a sequential scenario. Two small networks, its heads, add what the battery calls for.

The element network ranks the elements and turns them. It sees the channels and the demand, so it runs once for all the
environments that share those. Two heads see each one's charge. The actor chooses how many elements reflect and
shifts the split, and the critic values that charge.
"""

from typing import NamedTuple

import numpy as np

from agents._arrays import Array
from agents._element.network import LEVEL_SCALE, ElementNetwork, Inputs, Layer
from irs_env._control import ENERGY_SHARE, share_count
from irs_env._observing import LINK, parts_of, situation_of
from irs_env._system import Scenario


class _Output(NamedTuple):
    """The count, then shifts of the split by role, so that lessons from one user's blocks carry over to several's."""

    reflecting: int
    leader: int  # the strongest user with demand
    others: int
    waiting: int  # the others with demand
    noise: int
    energy: int


_OUTPUTS = len(_Output._fields)
_OUTPUT = _Output(*range(_OUTPUTS))
_INPUTS = 9  # in `seen_in`: two of the channels, two of the demand, three of the charge and two of the time left
_VALUE_SCALE = 10.0  # bit/s/Hz, about a busy block's rate
ACTOR = "pacer"  # its weights' name in policy files
# log(1 + count) at first, without demand and with it. From a start that spends everything the battery is always empty,
# and nothing shows what charge is worth.
_FIRST_COUNTS = np.array([-0.3, 1.2], np.float32)
# Of the beams and of the rest, when nobody has demand. The beams start off: the split rule turns the energy beam away
# from a user whose beam is on, however weak, so no slope leads there.
_FIRST_IDLE_LEVELS = (-2.0, 0.2)


def battery_layers(width: int) -> dict[str, Layer]:
    """The actor has outputs for blocks with demand, and then for those without."""
    return {ACTOR: Layer(_INPUTS, width, 2 * _OUTPUTS, gain=0.1), "critic": Layer(_INPUTS, width, 1, gain=0.1)}


class BatteryChoices(NamedTuple):
    """A distribution over the actions of T environments in each of B blocks."""

    busy: np.ndarray  # (B,), whether anybody has demand
    modes: Array  # the element network's, for the busy blocks
    counts: Array  # (B, T), the centre of log(1 + reflecting elements)
    levels: Array  # (B, T, K + J + 2)


class Seen(NamedTuple):
    """B blocks, each met by T environments that differ only in their charge."""

    busy: Inputs  # of the blocks with demand
    demand: np.ndarray  # (B, K) booleans
    leads: np.ndarray  # (B, K), true for the strongest user with demand
    status: np.ndarray  # (B, T, inputs), for the heads

    @property
    def wanted(self) -> np.ndarray:
        """Which blocks have demand."""
        return np.count_nonzero(self.demand, axis=1) > 0

    def take(self, rows: np.ndarray) -> "Seen":
        busy = self.wanted
        places = (busy.cumsum() - 1)[rows[busy[rows]]]
        return Seen(self.busy.take(places), *(part[rows] for part in self[1:]))

    @staticmethod
    def joined(parts: list["Seen"]) -> "Seen":
        busy, *rest = zip(*parts, strict=True)
        return Seen(Inputs(*map(np.concatenate, zip(*busy, strict=True))), *map(np.concatenate, rest))


def seen_in(network: ElementNetwork, scenario: Scenario, observations: np.ndarray, repeats: int = 1) -> Seen:
    """Each `repeats` neighbours must share their channels and demand."""
    users = scenario.users
    channels, (charge, wanted, left) = situation_of(np.asarray(observations, np.float32), users)
    channels, wanted = channels[::repeats].copy(), wanted[::repeats]
    paths, _, links, _ = parts_of(channels, users + scenario.eavesdroppers)

    known = [LINK.element_snr, LINK.supply]
    centre, scale = (part[0, known] for part in network.calibration())
    prospects = ((links[:, :users, known] - centre) * scale).clip(-6, 6).mean(axis=1)
    busy, count = wanted.any(axis=1), wanted.sum(axis=1)
    shared = np.c_[prospects, 2 * busy - 1, np.log(np.maximum(count, 1))].repeat(repeats, axis=0)
    own = [4 * charge - 2, 4 * np.sqrt(charge) - 2, 3 * np.exp(-10 * charge), 2 * np.minimum(left, 1) - 1]
    status = np.concatenate([shared, *own, 3 * np.exp(-16 * left)], axis=1, dtype=np.float32)

    # To the element network, a user without demand is out of reach.
    paths[:, :, :users] *= wanted[:, None, :, None]
    links[:, :users, LINK.probe_snr] -= 1 - wanted
    leads = (np.arange(users) == links[:, :users, LINK.probe_snr].argmax(axis=1)[:, None]) & (wanted > 0)
    return Seen(network.inputs_of(channels[busy]), wanted > 0, leads, status.reshape(len(busy), repeats, -1))


class BatteryHeads:
    """Their weights are among the `network`'s."""

    def __init__(self, scenario: Scenario, network: ElementNetwork) -> None:
        self._scenario, self._network, self._backend = scenario, network, network.backend

    def _roles(self, seen: Seen) -> np.ndarray:
        """Which output shifts each level: (B, outputs, K + J + 2)."""
        users = self._scenario.users
        roles = np.zeros((len(seen.demand), _OUTPUTS, share_count(self._scenario)), np.float32)
        roles[:, _OUTPUT.leader, :users], roles[:, _OUTPUT.others, :users] = seen.leads, ~seen.leads
        roles[:, _OUTPUT.waiting, :users] = seen.demand & ~seen.leads
        roles[:, _OUTPUT.noise, users:ENERGY_SHARE] = roles[:, _OUTPUT.energy, ENERGY_SHARE] = 1
        return roles

    def choices(self, seen: Seen) -> BatteryChoices:
        backend, busy = self._backend, seen.wanted
        both = self._network.layers(ACTOR, backend.adopt(seen.status))
        chosen = backend.adopt(busy[:, None, None].astype(np.float32))
        outputs = chosen * both[..., :_OUTPUTS] + (1 - chosen) * both[..., _OUTPUTS:]
        idle = np.where(np.arange(share_count(self._scenario)) < self._scenario.users, *_FIRST_IDLE_LEVELS)
        modes, levels = None, backend.adopt(idle[None].astype(np.float32))
        if busy.any():
            modes, own = self._network(seen.busy)
            levels = backend.xp.concatenate([levels, own], 0)
        shifts = LEVEL_SCALE * (3 - 2 * chosen) * outputs @ backend.adopt(self._roles(seen))
        counts = backend.adopt(_FIRST_COUNTS[1 * busy, None]) + outputs[..., _OUTPUT.reflecting]
        return BatteryChoices(busy, modes, counts, levels[backend.adopt(busy * busy.cumsum())][:, None] + shifts)

    def values(self, seen: Seen) -> Array:
        """(B, T), less each block's mean. Fitting the mean too would spend the critic on what no action changes."""
        values = _VALUE_SCALE * self._network.layers("critic", self._backend.adopt(seen.status))[..., 0]
        return values - values.mean(1)[:, None]


def counted_modes(busy: np.ndarray, order: np.ndarray, phases: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Modes (B, T, N): the first `counts` (B, T) elements reflect. Only busy blocks have `order` and `phases`."""
    ranks = np.tile(np.arange(order.shape[2]), (*counts.shape, 1))
    modes = np.ones(ranks.shape, int)
    ranks[busy], modes[busy] = order.argsort(axis=2), 1 + phases
    return modes * (ranks < counts[..., None])


def likeliest_counted(choices: BatteryChoices, elements: int) -> np.ndarray:
    """Modes (B, N), where T is 1."""
    modes = np.zeros((0, 2, elements)) if choices.modes is None else choices.modes
    counts = np.abs(choices.counts[..., None] - np.log1p(np.arange(elements + 1))).argmin(axis=2)
    order = modes[:, :1].argsort(axis=2, kind="stable")
    return counted_modes(choices.busy, order, modes[:, 1:].argmax(axis=1)[:, None], counts)[:, 0]
