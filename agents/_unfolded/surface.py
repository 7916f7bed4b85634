"""The surface's layers: an ascent of log det(HHᴴ + noise), unfolded. H holds the leading users and the eavesdroppers.

The determinant is large when those channels are strong and far from parallel. Each layer aims at each receiver as a
regularised zero-forcing beam would, and turns each element towards the pull of those aims. The elements pulled hardest
reflect. Learned schedules say how, as the layers go by, and the steering corrects them for each instance.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from agents._arrays import NUMPY, TINY, Array, Backend, Weights
from agents._unfolded.energy import affordable, arriving_w
from agents._unfolded.scene import Scene
from agents._unfolded.selections import Served
from agents._unfolded.steering import Steering, is_steered
from irs_env._system import nearest_phase, user_weights

# A lone user's surface soon settles. Keeping several users' channels apart takes longer.
_LAYERS_FOR_ONE, _LAYERS = 6, 24
_KNOTS = 5  # of each schedule
_REVIEW = 12  # layers between two estimates of the harvest
_SOFT_SHARE = 0.35  # of the layers, before the phases are drawn towards the allowed ones
_COUNT_SCALE = 0.2  # Keeps Adam's steps on the count to about a tenth of an element.
_FIRST_RIDGE = 0.1  # of a channel's power: untrained, the eavesdroppers matter less than the users
_NULL_RIDGE = 0.01  # in the harvest's estimate, whose beams null the eavesdroppers to this depth
_PAIRS = 4  # kinds of entry in the inverse Gram matrix whose weights are learned


class _Step(NamedTuple):
    """What a layer does to the elements, or the first and last values of each untrained schedule."""

    memory: Array  # the share of an element's field that it keeps
    echo: Array  # takes an element's own reflection out of its pull, which would hold it in place
    snap: Array  # how far the phases move to the allowed ones
    sharpness: Array  # of the modes, as a logarithm
    strength: Array  # favours elements with strong links
    price: Array  # favours elements that would harvest little


_UNTRAINED = _Step(memory=(0.3, 0.3), echo=(0, 0), snap=(-0.6, 1), sharpness=(0, 2), strength=(0, 0), price=(0, 0))
STEP_SIZE = len(_Step._fields)
SHAPES = {
    "surface.steps": (_KNOTS, STEP_SIZE),
    "surface.pairs": (_KNOTS, _PAIRS),
    "surface.ridge": (1,),
    "surface.count": (1,),
}


class Surface(NamedTuple):
    phases: Array  # (I, S, N), allowed; their gradient is that of the phases before rounding
    scores: Array  # (I, S, N), highest for the elements that reflect first
    count: Array  # (I, S), of reflecting elements; it may be fractional
    promise: np.ndarray  # (I, S), the log determinant that the last layer started from


@functools.cache
def _interpolation(layers: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrix from knots to layers, and the untrained steps."""
    depth = np.linspace(0, 1, layers)
    spread = np.maximum(1 - np.abs(depth[:, None] * (_KNOTS - 1) - np.arange(_KNOTS)), 0)
    return spread, np.c_[1 - depth, depth] @ np.array(_UNTRAINED).T


def _outer(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows[..., None] * columns[..., None, :]


class _Ascent:
    """What the layers share. A state stands for conj(θ), so that the channels are linear in it."""

    def __init__(self, backend: Backend, weights: Weights, scene: Scene, leads: np.ndarray) -> None:
        self.backend, self.scene, self.leads = backend, scene, leads
        scenario, constant = scene.scenario, backend.constant
        users, self.identity = scenario.users, np.eye(scene.direct.shape[2])
        flat = scene.cascade.reshape(*scene.cascade.shape[:2], -1)
        self.forward, self.backward, self.direct = map(constant, (flat, flat.conj().mT, scene.direct))
        strength = leads @ np.vecdot(scene.cascade[:, :, :users], scene.cascade[:, :, :users]).real.mT
        self.strength = constant(strength / (strength.mean(axis=2, keepdims=True) + TINY))

        self.eavesdropper = 1.0 * (np.arange(len(self.identity)) >= users)
        self.lead = leads @ self.identity[:users]
        self.present = constant(
            _outer(self.lead + self.eavesdropper, self.lead + self.eavesdropper) * (1 + 1e-4 * self.identity)
        )
        # The larger the eavesdroppers' ridge, the less they matter.
        ridge = constant(_FIRST_RIDGE * self.eavesdropper * self.identity) * backend.xp.exp(
            2 * weights["surface.ridge"]
        )
        self.noise = constant((scene.typical_radius**2 + scene.noise)[..., None] * self.identity) + ridge

        eavesdroppers = NUMPY.unit(scene.direct[:, :, users:])
        gram = eavesdroppers @ eavesdroppers.conj().mT + _NULL_RIDGE * self.identity[users:, users:]
        self.nulling = np.eye(scenario.antennas) - eavesdroppers.conj().mT @ np.linalg.solve(gram, eavesdroppers)

    def emphases(self, schedules: Array) -> Array:
        """For each layer, factors on the inverse Gram matrix (I, S, R, R). At 1, the aims are the exact gradient."""
        importance = user_weights(self.scene.scenario) + TINY
        lead, eavesdropper = self.lead, self.eavesdropper + 0 * self.lead
        weighted = (self.leads * importance / importance.max()) @ self.identity[: len(importance)]
        kinds = (
            _outer(weighted, lead) * (1 - self.identity),
            _outer(weighted, eavesdropper),
            _outer(eavesdropper, lead),
            _outer(eavesdropper, eavesdropper),
        )
        # The eavesdroppers start with no pull but that away from the users.
        plain = self.backend.constant(_outer(weighted, lead + eavesdropper) + _outer(eavesdropper, lead))
        return plain + (schedules @ self.backend.constant(np.reshape(kinds, (_PAIRS, -1)))).reshape(-1, *plain.shape)

    def channels(self, state: Array) -> Array:
        return self.direct + (state @ self.forward).reshape(*self.lead.shape, -1)

    def gram_and_aims(self, h: Array, emphasis: Array) -> tuple[Array, Array]:
        gram = (h @ h.conj().mT) * self.present + self.noise
        return gram, (self.backend.xp.linalg.inv(gram) * emphasis) @ h

    def pull(self, aims: Array) -> Array:
        """On each element, with a mean square of 1."""
        pull = aims.reshape(*aims.shape[:2], -1) @ self.backward
        return pull * (math.sqrt(pull.shape[2]) / (self.backend.norm(pull) + TINY))

    def review(self, aims: Array, scores: Array) -> tuple[Array, np.ndarray]:
        """Each element's harvest over the mean, and the count that C3 allows."""
        plain = self.backend.plain
        power = arriving_w(self.scene, plain(aims)[:, :, : self.leads.shape[2]] @ self.nulling, self.leads)
        count = affordable(self.scene, power, np.argsort(-plain(scores)), self.leads)
        return self.backend.constant(power / (power.mean(axis=2, keepdims=True) + 1e-30)), count

    def rounding(self, phases: Array) -> Array:
        """The step to the nearest allowed phases, as a constant."""
        plain = self.backend.plain(phases)
        return self.backend.constant(nearest_phase(np.angle(plain), self.scene.scenario.phase_levels) - plain)

    def first_aims(self, starts: np.ndarray, *, by_strength: bool) -> Array:
        """One element's link to each user. A lone user's starts differ only by a turn against the allowed phases.

        The users take their elements in order of strength, so that their own order does not matter. Policies without
        steering give them out in the users' order, and must keep their results.
        """
        scenario, receivers = self.scene.scenario, np.arange(len(self.identity))
        turn = (
            np.argsort(np.argsort(np.where(self.eavesdropper, np.inf, self.scene.noise))) if by_strength else receivers
        )
        elements = ((starts * (self.leads.sum(axis=2) > 1))[..., None] * scenario.users + turn) % scenario.elements
        links = self.scene.cascade[np.arange(len(elements))[:, None, None], elements, receivers]
        turns = np.exp(2j * np.pi / (scenario.phase_levels or 1) * starts / (starts.max() + 1))
        return self.backend.constant(NUMPY.unit(links) * (turns[..., None] * self.lead)[..., None])


def shape_surface(
    backend: Backend, weights: Weights, scene: Scene, served: Served, starts: np.ndarray, depth: int = 1
) -> Surface:
    """`starts` (S,) numbers the starting points from 0. The schedules stretch over `depth` times the layers."""
    xp, ascent, elements = backend.xp, _Ascent(backend, weights, scene, served.leads), scene.scenario.elements
    layers = depth * (_LAYERS if served.serve_several else _LAYERS_FOR_ONE)
    spread, untrained = map(backend.constant, _interpolation(layers))
    steps, emphases = untrained + spread @ weights["surface.steps"], ascent.emphases(spread @ weights["surface.pairs"])
    instance, candidate = np.arange(len(served.reflects))[:, None], np.arange(served.reflects.shape[1])
    steering = Steering(backend, weights, scene, ascent.lead, ascent.eavesdropper) if is_steered(weights) else None

    field = ascent.pull(ascent.first_aims(starts, by_strength=bool(steering)))
    state, scores, fields = 0.5 * field, abs(field), []
    log_factor = _COUNT_SCALE * weights["surface.count"]  # on the number of elements that the harvest's estimate allows
    for layer, (row, emphasis) in enumerate(zip(steps, emphases, strict=True)):
        step, h = _Step(*row), ascent.channels(state)
        gram, aims = ascent.gram_and_aims(h, emphasis)
        if layer % _REVIEW == 0:
            harvest, allowed = ascent.review(aims, scores)
        steered, count = aims, allowed
        if steering:
            correction = steering.correction(h, layer / (layers - 1), allowed / elements)
            steered, step = aims + correction.aims, _Step(*(row[:, None, None, None] + correction.steps))
            log_factor = _COUNT_SCALE * (weights["surface.count"] + correction.count)
            count = allowed * np.exp(backend.plain(log_factor))
        marginal = (elements - 1 - count.astype(int)).clip(0)
        pull = ascent.pull(steered) - step.echo * ascent.strength * state
        field = pull + step.memory * (field - pull)
        fields.append(field)
        scores = abs(field)
        phases = exact = field * (1 / (scores + TINY))
        if layer >= _SOFT_SHARE * layers:
            rounding = ascent.rounding(exact)
            phases = exact + step.snap * rounding
            scores = (field * phases.conj()).real
        scores = scores + step.strength * ascent.strength - step.price * harvest
        threshold = scores[instance, candidate, np.argsort(backend.plain(scores))[instance, candidate, marginal]]
        state = phases * (0.5 + 0.5 * xp.tanh(xp.exp(step.sharpness) * (scores - threshold[..., None])))
    backend.steady(fields)

    count = backend.constant(ascent.review(aims, scores)[1]) * xp.exp(log_factor)
    promise = np.linalg.slogdet(backend.plain(gram))[1]
    return Surface((exact + rounding).conj(), scores, count.clip(0.05, elements), promise)
