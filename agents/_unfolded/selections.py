"""User selection. A selection is a choice of users to serve, by their rank in strength, with the surface on or off.

No gradient leads from one selection to another. So training tries them all, and keeps a running mean of what each
earns. A decision tries only the best few.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from agents._unfolded.scene import Scene
from irs_env._system import Scenario, user_weights

_SHARES_SERVED = (0.5, 0.75, 1.0)  # of the users, strongest first
SELECTIONS = 2 * (4 + len(_SHARES_SERVED))
_MEMORY = 200  # draws in a selection's running mean
_TRIED = 20  # draws before that mean is believed
_CONTENDING = 0.92  # of the best mean
_MOST_SURFACES = 2  # A selection that uses the surface costs several that do not.


class Served(NamedTuple):
    """Whom S candidates serve, on each of I instances."""

    leads: np.ndarray  # (I, S, K), 1 for a user whom the surface and the power serve
    companions: np.ndarray  # (I, S, K), 1 for one whose beam is as weak as the noise, and so costs little
    reflects: np.ndarray  # (I, S), 1 where the surface is used

    @property
    def serve_several(self) -> bool:
        return self.leads.sum(axis=2).max() > 1

    def take(self, index: np.ndarray) -> "Served":
        """Some candidates of each instance; `index` is (I or 1, any)."""
        instances = np.arange(len(self.leads))[:, None]
        return Served(*(part[instances, index] for part in self))


@functools.cache
def _table(users: int) -> np.ndarray:
    """For each selection, the fields of `Served` side by side, with the users in order of strength.

    The second half repeats the first with the surface off.
    """
    first, second, nobody = np.eye(users)[0], np.eye(users)[min(1, users - 1)], np.zeros(users)
    sets = [(first, nobody), (second, nobody), (first, second * (1 - first)), (second, first * (1 - second))]
    sets += [(np.arange(users) < math.ceil(share * users), nobody) for share in _SHARES_SERVED]
    return np.array([[*leads, *companions, reflects] for reflects in (1, 0) for leads, companions in sets], np.float32)


@functools.lru_cache(maxsize=64)
def distinct_selections(scenario: Scenario) -> np.ndarray:
    """With few users some selections coincide, and with no elements none can use the surface."""
    table = _table(scenario.users)
    selections = np.sort(np.unique(table, axis=0, return_index=True)[1])
    return selections if scenario.elements else selections[table[selections, -1] == 0]


def served_by(scene: Scene, selections: np.ndarray) -> Served:
    """`selections` is (I or 1, S)."""
    users, selections = scene.scenario.users, selections + np.zeros((len(scene.G), 1), int)
    merit = user_weights(scene.scenario) * np.log1p(1 / scene.noise[..., :users])
    rank, rows = np.argsort(np.argsort(-merit, kind="stable")), _table(users)[selections]
    leads, companions = (np.take_along_axis(rows[..., at : at + users], rank, 2) for at in (0, users))
    return Served(leads, companions, rows[..., -1])


def _means(earnings: np.ndarray) -> np.ndarray:
    """Each selection's mean as a share of the best. `earnings` holds the sums earned, and the numbers of draws."""
    means = earnings[0] / np.maximum(earnings[1], 1)
    return means / max(means.max(), 1e-30)


def draw_selections(
    scenario: Scenario, earnings: np.ndarray, count: int, tolerance: float, rng: np.random.Generator
) -> np.ndarray:
    """Selections to train on. One that trails the best by the share `tolerance` is e times rarer."""
    selections = distinct_selections(scenario)
    known = earnings[:, selections]
    shares = np.where(known[1] > _TRIED, _means(known), 1)
    odds = np.exp((shares - shares.max()) / tolerance)
    return rng.choice(selections, count, p=odds / odds.sum())


def ambitions(scenario: Scenario) -> np.ndarray:
    """For each of `distinct_selections`, the users that it has the surface keep apart; 0 if the antennas are too few.

    Such selections earn nothing until the network has learned them, so what they earn at first says little.
    """
    rows = _table(scenario.users)[distinct_selections(scenario)]
    leads = rows[:, : scenario.users].sum(axis=1)
    return leads * rows[:, -1] * (leads <= max(scenario.antennas - (scenario.eavesdroppers > 0), 1))


def record_earnings(earnings: np.ndarray, selections: np.ndarray, earned: np.ndarray) -> None:
    draws = np.bincount(selections, minlength=SELECTIONS)
    earnings *= (1 - 1 / _MEMORY) ** draws
    earnings += np.bincount(selections, earned, SELECTIONS), draws


def contenders(scenario: Scenario, earnings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The selections for a decision: those that use the surface, and at least one that is always feasible without it.

    Until each selection has been tried enough, all contend.
    """
    selections = distinct_selections(scenario)
    reflects = selections < SELECTIONS // 2
    if earnings[1, selections].min() <= _TRIED:
        return selections[reflects], selections[~reflects]
    shares = _means(earnings[:, selections])
    order = np.argsort(-shares, kind="stable")
    contending = selections[order][: max(np.count_nonzero(shares >= _CONTENDING), 1)]
    on, off = contending[contending < SELECTIONS // 2], contending[contending >= SELECTIONS // 2]
    return on[:_MOST_SURFACES], off if len(off) else on[:1] + SELECTIONS // 2
