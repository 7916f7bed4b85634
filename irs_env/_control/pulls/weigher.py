"""From weights on the pulls to actions of the form "joint", through a field that remembers the earlier pulls.

The constants were chosen on validation draws of `shadowed`. Stored policies depend on every one of them.
"""

import math
from typing import Any

import numpy as np

from irs_env._beams import joint_level_count
from irs_env._control.actions import read_numbers, surface_action
from irs_env._control.pulls.spaces import Overall, weights_size
from irs_env._control.pulls.summary import ranking, summary_of
from irs_env._observing import ELEMENT, PULLS, WHOLE, feedback_parts
from irs_env._system import Scenario, codebook_of, user_weights

_MIDDLE_WEIGHT = 0.25
_EMPHASIS = 2.0  # the factor on a receiver's weights that an entry of 1 stands for
_LEVEL_SCALE = 0.4
_LIT_PRICE = 0.2
_LOYALTY = 0.4  # An element that reflects is slow to stop, so the repulsion turns it instead.
# From an episode's start to its end, the field takes shorter steps, and an element's own coefficient repels it less.
# That cooling is not left to the agent: stock algorithms look a few steps ahead, and so freeze the surface at once.
_STEPS = 0.6, 0.2
_REPULSIONS = 0.85, -0.15
_LEAST_ROOM = 0.5  # An episode of one or two steps has none to spare for trying the surface off.
_TRACKING_PROGRESS = 0.9  # On fading channels every design is sent, so each is made as one late in an episode is.
_FIRST_FIELD = 0.1  # With no direct link nothing pulls at first, and this alone sets the first surface.
_TINY = 1e-30


def _share(entry: np.ndarray) -> np.ndarray:
    """From 0 to 1, and flat in the middle, so that exploring switches only a few elements."""
    return 0.5 + 0.1 * entry + 0.4 * entry**3


class Weigher:
    """One batch of episodes that go in step. Call `see` and `act` in turn."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        self._scenario = scenario
        self._codebook = codebook_of(scenario)
        turns = np.arange(scenario.elements) ** 2 * (math.sqrt(5) - 1) / 2  # evenly scattered, and no ramp
        self._field = np.tile(_FIRST_FIELD * np.exp(2j * np.pi * turns), (count, 1))
        self._best_rates = np.zeros(count)
        self._last_actions: np.ndarray | None = None
        self._best_actions: np.ndarray | None = None

    def see(self, observations: np.ndarray) -> np.ndarray:
        """The small observations (I, ·) for those of the form "feedback"."""
        users = self._scenario.users
        parts = self._parts = feedback_parts(observations, users + self._scenario.eavesdroppers)
        self._order = ranking(parts, users)
        self._fades = bool(parts.whole[0, WHOLE.fading] > 0)
        whole = parts.whole.copy()  # Rates are shown over the greatest weight, so the weights' scale is idle.
        sum_rates = np.expm1(whole[:, WHOLE.sum_rate]) / (user_weights(self._scenario).max() or 1)
        whole[:, WHOLE.sum_rate] = np.log1p(sum_rates)
        rates = sum_rates * whole[:, WHOLE.feasible]
        if self._last_actions is not None and not self._fades:
            kept = self._last_actions if self._best_actions is None else self._best_actions
            self._best_actions = np.where((rates > self._best_rates)[:, None], self._last_actions, kept)
            self._best_rates = np.maximum(self._best_rates, rates)
        return summary_of(parts._replace(whole=whole), self._order, users, np.maximum(self._best_rates - rates, 0))

    def act(self, action: Any, batch: tuple[int, ...]) -> np.ndarray:
        """Joint actions, for actions whose leading shape is `batch`: () or (I,). A refused one changes nothing."""
        entries = read_numbers("the action", action, batch, weights_size(self._scenario)).clip(-1, 1)
        progress = float(self._parts.whole[0, WHOLE.progress])
        if self._fades:
            actions = self._revised(entries, _TRACKING_PROGRESS)
        elif self._last_actions is None and progress < _LEAST_ROOM:
            # Some deployments do best with the surface off, and no small step leads there.
            actions = np.zeros((len(entries), 3 * self._scenario.elements + joint_level_count(self._scenario)))
        else:
            actions = self._revised(entries, progress)
        if progress == 1 and self._best_actions is not None:
            actions = np.where(self._best_rates[:, None] > 0, self._best_actions, actions)
        self._last_actions = actions
        return actions.reshape(*batch, -1)

    def _revised(self, entries: np.ndarray, progress: float) -> np.ndarray:
        kinds, emphasis, rest = np.split(entries, [2 * len(PULLS), -len(Overall._fields)], axis=1)
        overall = Overall(*rest.T[..., None])
        self._move(self._pull(kinds, emphasis), progress)
        return np.concatenate([surface_action(self._surface(overall)), self._levels(overall)], axis=1)

    def _pull(self, kinds: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
        """(I, N), the gradient of the weighted sum of the log-clearances, with a mean square of 1."""
        scenario, parts = self._scenario, self._parts
        # Receivers share their side's weights, since exploring each one's apart moves the reward too little to learn.
        weights = (_MIDDLE_WEIGHT + kinds.reshape(-1, 2, len(PULLS))).repeat(
            [scenario.users, scenario.eavesdroppers], 1
        )
        weights *= _EMPHASIS ** np.take_along_axis(emphasis, self._order.argsort(axis=1), axis=1)[..., None]
        weights *= 10 ** parts.receivers[..., len(PULLS) : 2 * len(PULLS)]  # The observation's pulls are normalised.
        column = weights.mT.reshape(len(weights), -1, 1).astype(np.complex64)
        pull = (parts.pulls.view(np.complex64)[..., 0] @ column)[..., 0].astype(complex)
        return pull * math.sqrt(scenario.elements) / (np.linalg.norm(pull, axis=1, keepdims=True) + _TINY)

    def _move(self, pull: np.ndarray, progress: float) -> None:
        rows = self._parts.elements
        theta = (rows[..., ELEMENT.cosine] + 1j * rows[..., ELEMENT.sine]) / self._codebook.greatest_amplitude
        # Part of an element's pull is the echo of its own path, which would hold it wherever it happens to be.
        repulsion = _REPULSIONS[0] + (_REPULSIONS[1] - _REPULSIONS[0]) * progress
        step = _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** progress
        self._field += step * (pull - repulsion * theta - self._field)

    def _surface(self, overall: Overall) -> np.ndarray:
        """Each element takes its best option along the field, and those that gain most from it reflect."""
        elements = self._scenario.elements
        options = self._codebook.best_along(self._field)
        gains = (self._field * options.conj()).real
        gains *= elements / (np.abs(gains).sum(axis=1, keepdims=True) + _TINY)
        rows = self._parts.elements
        merits = gains + _LOYALTY * rows[..., ELEMENT.mode] - _LIT_PRICE * overall.price * rows[..., ELEMENT.harvest]
        places = (-merits).argsort(axis=1, kind="stable").argsort(axis=1)
        return options * (places < np.rint(elements * _share(overall.share)))

    def _levels(self, overall: Overall) -> np.ndarray:
        scenario = self._scenario
        levels = np.concatenate(overall[Overall._fields.index("priority") :], axis=1)
        return _LEVEL_SCALE * levels.repeat(
            [scenario.users, scenario.eavesdroppers, scenario.eavesdroppers, 1, 1, 1], 1
        )
