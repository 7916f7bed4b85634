"""A decision: one pass of the network over a few candidates, and the best of them after repair."""

from typing import NamedTuple

import numpy as np

from agents._arrays import NUMPY, Weights
from agents._unfolded.beams import shape_beams
from agents._unfolded.repair import best_repaired
from agents._unfolded.scene import Scene, scene_of
from agents._unfolded.selections import Served, contenders, served_by
from agents._unfolded.steering import is_steered
from agents._unfolded.surface import shape_surface
from agents._unfolded.weights import EARNINGS
from irs_env._beams import joint_level_count
from irs_env._control import joint_decision
from irs_env._exact import assess
from irs_env._system import Channels, Designs, Links, Scenario, links_of, nearest_phase

# For each selection: the starts of the surface's layers, and how many of their results go on to the beams' layers.
_FOR_ONE, _FOR_SEVERAL, _FOR_SMALL = (4, 2), (16, 3), (6, 6)
# A steered network gains more from further layers than from further starts, though it was trained with fewer.
_STEERED_DEPTH, _MOST_CANDIDATES, _LEAST_STARTS = 4, 48, 6
_SMALL = 16  # On so few elements the log determinant is a poor guide.
# The counts tried, as factors and offsets for the network's own. The first is for when that is far too high.
_COUNT_FACTORS, _COUNT_OFFSETS = np.array([0.8, 1, 1]), np.array([0, 0, 1])
_CHUNK_ENTRIES = 50_000  # of the cascades, in the instances that are designed at once


_Candidates = tuple[np.ndarray, np.ndarray]  # θ (I, S, N) and rows (I, S, R, M)


class _Surfaces(NamedTuple):
    """What the surface's layers give for S candidates: each selection from each start."""

    served: Served
    theta: np.ndarray  # (I, S, counts, N)
    promise: np.ndarray  # (I, S), higher for the better starts of a selection
    kept: int  # of each selection's starts


def _by_joint_rule(scenario: Scenario, links: Links, theta: np.ndarray) -> tuple[np.ndarray, _Candidates]:
    """What the surfaces (I, ..., N) earn at the rule's middle levels, and each instance's best as a candidate."""
    count, flat = len(theta), theta.reshape(-1, theta.shape[-1])
    each = len(flat) // count
    copies = links.take(np.arange(count).repeat(each))
    made = joint_decision(scenario, copies, flat, np.zeros((len(flat), joint_level_count(scenario))))
    earned = assess(scenario, copies, made).earned
    best = made.take(earned.reshape(count, each).argmax(axis=1) + each * np.arange(count))
    rows = np.hstack([best.w, best.noise[:, :-1]])  # The middle levels send no energy beam.
    return earned.reshape(theta.shape[:-1]), (best.theta[:, None], rows[:, None])


class UnfoldedNetwork:
    def __init__(self, scenario: Scenario, weights: Weights) -> None:
        self.scenario, self.weights, self.steered = scenario, weights, is_steered(weights)
        self.reflecting, self.harvesting = contenders(scenario, weights[EARNINGS])

    def _surfaces(self, scene: Scene) -> _Surfaces:
        selections, elements = len(self.reflecting), self.scenario.elements
        served = served_by(scene, self.reflecting[None])
        starts, kept = _FOR_SMALL if elements <= _SMALL else _FOR_SEVERAL if served.serve_several else _FOR_ONE
        if self.steered:
            starts = min(starts, max(_MOST_CANDIDATES // selections, _LEAST_STARTS))
        served = served.take(np.arange(selections).repeat(starts)[None])
        depth = _STEERED_DEPTH if self.steered else 1
        surface = shape_surface(
            NUMPY, self.weights, scene, served, np.arange(selections * starts) % starts, depth=depth
        )
        phases = nearest_phase(np.angle(surface.phases.astype(complex)), self.scenario.phase_levels)
        counts = np.floor(surface.count[..., None] * _COUNT_FACTORS + _COUNT_OFFSETS)
        theta = phases[:, :, None] * (np.argsort(np.argsort(-surface.scores))[:, :, None] < counts[..., None])
        return _Surfaces(served, theta, surface.promise, kept)

    def _most_promising(self, surfaces: _Surfaces) -> tuple[Served, np.ndarray]:
        """Each selection's best starts, at each count."""
        (count, tried), selections = surfaces.promise.shape, len(self.reflecting)
        best = np.argsort(-surfaces.promise.reshape(count, selections, -1), kind="stable")[..., : surfaces.kept]
        best = (best + tried // selections * np.arange(selections)[:, None]).reshape(count, -1)
        theta = surfaces.theta[np.arange(count)[:, None], best].reshape(count, -1, self.scenario.elements)
        return surfaces.served.take(best.repeat(len(_COUNT_FACTORS), axis=1)), theta

    def _design(self, channels: Channels) -> Designs:
        scenario, links = self.scenario, links_of(self.scenario, channels)
        scene = scene_of(scenario, links)
        off = np.zeros((len(channels), len(self.harvesting), scenario.elements), complex)
        candidates, others = [(served_by(scene, self.harvesting[None]), off)], []
        if self.steered:  # Far from the training's deployments, the closed-form beams can beat the corrected ones.
            plain = {name: array * (not name.endswith("_out")) for name, array in self.weights.items()}
            others.append((off, shape_beams(NUMPY, plain, scene, candidates[0][0], NUMPY.constant(off))))
        if len(self.reflecting):
            surfaces = self._surfaces(scene)
            if self.steered:
                earned, best = _by_joint_rule(scenario, links, surfaces.theta)
                surfaces = surfaces._replace(promise=earned.max(axis=2))
                others.append(best)
            candidates.append(self._most_promising(surfaces))
        servings, thetas = zip(*candidates, strict=True)
        served, theta = Served(*map(np.hstack, zip(*servings, strict=True))), np.hstack(thetas)
        own = theta, shape_beams(NUMPY, self.weights, scene, served, NUMPY.constant(theta))
        return best_repaired(scenario, links, *map(np.hstack, zip(own, *others, strict=True)))

    def design(self, channels: Channels) -> Designs:
        """A feasible design for each instance."""
        s = self.scenario
        chunk = max(_CHUNK_ENTRIES // ((s.elements + 1) * (s.users + s.eavesdroppers) * s.antennas), 1)
        if len(channels) <= chunk:
            return self._design(channels)
        return Designs.concatenate([self._design(channels[at : at + chunk]) for at in range(0, len(channels), chunk)])
