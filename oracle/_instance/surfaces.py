"""The surfaces that could be powered, in families of about one norm. Steps 1 and 2 of docs/bounds.md."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._exact import TOLERANCE
from irs_env._system import Codebook, codebook_of, needed_input_w
from oracle._instance.problem import Problem, System

BUDGET = 1 + TOLERANCE
_WIDTH = 1.03  # of a family of lossy surfaces: its greatest ‖θ‖² over its least
_FAINT = 1e-3  # of one strong element's ‖θ‖²; all fainter surfaces share a family


class Surfaces(NamedTuple):
    """Families of surfaces, from the faintest up. With lossless elements, each count is one. Arrays are (families,)."""

    counts: np.ndarray  # the most elements that reflect
    low: np.ndarray  # the least ‖θ‖², which fixes the error radii
    high: np.ndarray  # the greatest
    codebook: Codebook

    def take(self, index: np.ndarray) -> "Surfaces":
        return Surfaces(self.counts[index], self.low[index], self.high[index], self.codebook)

    def merged(self, most: int) -> "Surfaces":
        """With neighbours joined, if there are more families than this."""
        if len(self.counts) <= most:
            return self
        last = np.unique(np.r_[0, np.geomspace(1, len(self.counts) - 1, most - 1).round().astype(int)])
        return self.take(last)._replace(low=self.low[np.r_[0, last[:-1] + 1]])

    def largest_sum(self, sizes: np.ndarray) -> np.ndarray:
        """Bounds (families, ...) on Σ |θ_i| sizes_i, for `sizes` (N, ...)."""
        sums = np.sort(sizes, axis=0)[::-1].cumsum(axis=0)
        sums = np.concatenate([np.zeros((1, *sizes.shape[1:])), sums])
        return self.codebook.greatest_amplitude * sums[self.counts]


def most_reflecting(problem: Problem, system: System) -> int:
    """The most elements that any beams could power."""
    s = problem.scenario
    elements = len(system.G)
    if not (s.self_powered and elements):
        return elements
    count = np.arange(1, elements + 1)
    # The harvesting rows give no more than the strongest of them, nor than the whole of G.
    strongest = np.r_[0, np.sort((np.abs(system.G) ** 2).sum(axis=1))[::-1].cumsum()][elements - count]
    amplitude = np.sqrt(np.minimum(strongest, np.linalg.norm(system.G, 2) ** 2))
    # An error may shrink those rows by ρ_G over their Frobenius norm.
    kept = np.maximum(1 - system.G_radius / np.maximum(np.sqrt(strongest), 1e-300), 0)
    received = BUDGET * (amplitude * kept) ** 2 + elements * s.noise_w
    return int(count[received >= needed_input_w(s, count, 1 - TOLERANCE)].max(initial=0))


def surfaces_of(codebook: Codebook, most: int) -> Surfaces:
    """Families that hold every surface with at most so many reflecting elements. The first is off."""
    least = codebook.least_amplitude**2
    greatest = codebook.greatest_amplitude**2
    if least > greatest * (1 - 1e-12) or not most:
        counts = np.arange(most + 1)
        return Surfaces(counts, least * counts, greatest * counts, codebook)
    first = max(least, _FAINT * greatest)
    edges = np.geomspace(first, greatest * most, 1 + math.ceil(math.log(greatest * most / first, _WIDTH)))
    edges = np.r_[least, edges[1:]]
    counts = np.minimum(edges[1:] / max(least, 1e-100) + 1e-9, most).astype(int)
    return Surfaces(np.r_[0, counts], np.r_[0, edges[:-1]], np.r_[0, edges[1:]], codebook)


def powered_surfaces(problem: Problem, system: System) -> Surfaces:
    return surfaces_of(codebook_of(problem.scenario), most_reflecting(problem, system))


def reflected(cascade: np.ndarray, surfaces: Surfaces) -> np.ndarray:
    """Bounds on ‖conj(θ) @ cascade‖ for each family."""
    if not cascade.size:
        return np.zeros(len(surfaces.counts))
    left, values, _ = np.linalg.svd(cascade, full_matrices=False)
    along = np.minimum(surfaces.largest_sum(np.abs(left[:, 0])) ** 2, surfaces.high)
    second = values[1] if len(values) > 1 else 0.0
    spectral = np.sqrt(values[0] ** 2 * along + second**2 * (surfaces.high - along))
    return np.minimum(spectral, surfaces.largest_sum(np.linalg.norm(cascade, axis=1)))
