"""One instance as the sampler sees it, in single precision. In each receiver's own unit, its channel is about 1."""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import abs2, jit, jit_borrowing, norm2, times
from irs_env._exact import reachable_leakage_sinr
from irs_env._system import Links, Scenario, codebook_of, error_radius, needed_input_w, user_weights

_MOST_PHASES = 16  # stand for finer or continuous ones, since a sweep's time grows with the options
NO_NEED = -40.0  # its logarithm, where nothing is needed
_LEAST_NOISE = 1e-12  # in a receiver's unit, so that no square leaves single precision

FACTS = ("secrecy", "coarse", "focus", "eavesdroppers", "users", "spare", "count", "quality", "direct", "exposed")
TRAITS = ("strength", "likeness", "weight", "direct")


class Table(NamedTuple):
    """What a scenario's instances share."""

    options: np.ndarray  # (L + 1,), the coefficients, conjugated as they enter the channels; the first is 0
    log_need: np.ndarray  # (N + 2,), of the harvester's input in W, by the count of reflecting elements
    most: int  # elements that any input could power; past it, `log_need` is flat
    weights: np.ndarray  # (K,), the largest 1
    max_sinr: np.ndarray  # (J,), each eavesdropper's strictest limit


class RoughScene(NamedTuple):
    direct: np.ndarray  # (R, M)
    paths: np.ndarray  # (N, R, M): the channels are direct + conj(θ) @ paths
    errors: np.ndarray  # (R, TERMS), for `error_radius`
    noise: np.ndarray  # (R,), against the whole budget
    direct_share: np.ndarray  # (R,), of the power that an aligned surface would bring
    lit: np.ndarray  # (N,), each element's harvest in W if the budget were radiated evenly
    usual_count: int  # of reflecting elements that this would power
    facts: np.ndarray  # `FACTS`, each of order 1
    traits: np.ndarray  # (K, `TRAITS`), likewise


@functools.lru_cache(maxsize=64)
def coefficients_of(scenario: Scenario) -> np.ndarray:
    """The θ of each of the table's options."""
    return np.r_[0, codebook_of(scenario).at_most(_MOST_PHASES).values]


def has_unsampled_phases(scenario: Scenario) -> bool:
    return len(coefficients_of(scenario)) - 1 != codebook_of(scenario).levels


@functools.lru_cache(maxsize=64)
def table_of(scenario: Scenario) -> Table:
    weights = user_weights(scenario)
    counts = np.arange(scenario.elements + 2)
    with np.errstate(divide="ignore"):
        log_need = np.maximum(np.log(needed_input_w(scenario, counts)), NO_NEED)
    log_need[0] = min(log_need[1], 0) - 1
    most = int(np.isfinite(log_need).sum()) - 1
    return Table(
        options=coefficients_of(scenario).conj().astype(np.complex64),
        log_need=log_need[np.minimum(counts, most)].astype(np.float32),
        most=most,
        weights=(weights / (weights.max() or 1)).astype(np.float32),
        max_sinr=reachable_leakage_sinr(scenario).min(axis=0).clip(0.02, 50).astype(np.float32),
    )


@jit_borrowing
def _clipped_log(x: float, bound: float) -> float:
    return min(max(math.log(x + 1e-300), -bound), bound)


@jit_borrowing
def _usual_count(lit: np.ndarray, table: Table) -> int:
    total = 0.0
    for n in range(len(lit)):
        total += lit[n]
    count = min(len(lit), 1)
    for more in range(2, min(len(lit), table.most) + 1):
        if math.exp(table.log_need[more]) < total * (1 - more / len(lit)) + 1e-15:
            count = more
    return count


@jit_borrowing
def _focus(G: np.ndarray) -> float:
    """From 1, where the surface hears all directions alike, to M, where it hears one."""
    trace = 1e-150
    squares = 0.0
    for a in range(G.shape[1]):
        for b in range(a + 1):
            entry = 0j
            for n in range(len(G)):
                entry += G[n, a] * G[n, b].conjugate()
            squares += abs2(entry) * (1 + (a != b))
            trace += entry.real * (a == b)
    return G.shape[1] * squares / (trace * trace)


@jit_borrowing
def _write_receiver(scene: RoughScene, links: Links, r: int, scale: float) -> float:
    """Returns the SINR that an aligned surface would give against the receiver's error and noise, roughly."""
    rows = links.rows[0, min(r, links.rows.shape[1] - 1)]
    reflected = 0.0
    for n in range(len(rows)):
        reflected += abs2(links.via[0, r, n]) * norm2(rows[n]) * scale * scale
    direct = norm2(links.direct[0, r]) * scale * scale
    unit = 1 / math.sqrt(direct + reflected + 1e-6)
    for m in range(rows.shape[1]):
        scene.direct[r, m] = times(links.direct[0, r, m], scale * unit)
    for n in range(len(rows)):
        via = times(links.via[0, r, n], scale * unit)
        for m in range(rows.shape[1]):
            scene.paths[n, r, m] = via * rows[n, m].conjugate()
    for term in range(scene.errors.shape[1]):
        scene.errors[r, term] = links.errors[0, term, r] * scale * unit
    scene.noise[r] = max(unit * unit, _LEAST_NOISE)
    count = scene.usual_count
    aligned = direct + reflected * count / max(len(rows), 1) * (1 + count / rows.shape[1])
    scene.direct_share[r] = direct / (aligned + 1e-30)
    radius = error_radius(scene.errors[r], float(count))
    return aligned * unit * unit / (radius * radius + 4 * scene.noise[r])


@jit_borrowing
def _likeness(scene: RoughScene, k: int) -> float:
    """The greatest squared cosine between user k's paths and any other receiver's. No surface parts twins."""
    greatest = 0.0
    for r in range(len(scene.direct)):
        overlap = 0j
        for m in range(scene.direct.shape[1] * (r != k)):
            overlap += scene.direct[k, m] * scene.direct[r, m].conjugate()
            for n in range(len(scene.paths)):
                overlap += scene.paths[n, k, m] * scene.paths[n, r, m].conjugate()
        greatest = max(greatest, abs2(overlap))
    return greatest


@jit
def scene_of(links: Links, table: Table, power_w: float, noise_w: float) -> RoughScene:
    """Of the first instance in `links`."""
    _, receivers, elements = links.via.shape
    antennas = links.direct.shape[2]
    users = len(table.weights)
    eavesdroppers = receivers - users
    lit = np.empty(elements, np.float32)
    for n in range(elements):
        lit[n] = power_w * norm2(links.G[0, n]) / antennas
    scene = RoughScene(
        direct=np.empty((receivers, antennas), np.complex64),
        paths=np.empty((elements, receivers, antennas), np.complex64),
        errors=np.empty((receivers, links.errors.shape[1]), np.float32),
        noise=np.empty(receivers, np.float32),
        direct_share=np.empty(receivers, np.float32),
        lit=lit,
        usual_count=_usual_count(lit, table),
        facts=np.zeros(len(FACTS), np.float32),
        traits=np.zeros((users, len(TRAITS)), np.float32),
    )
    best = 1e-6
    for r in range(receivers):
        quality = _write_receiver(scene, links, r, math.sqrt(power_w / noise_w))
        if r < users:
            scene.traits[r, 0] = math.log(quality + 1e-9)
            best = max(best, quality)
    for k in range(users):
        scene.traits[k, 0] -= math.log(best)
        scene.traits[k, 1] = _likeness(scene, k)
        scene.traits[k, 2] = math.log(table.weights[k] + 1e-9) * math.log1p(best)
        scene.traits[k, 3] = scene.direct_share[k]
        scene.facts[8] += scene.direct_share[k] / users
    for j in range(eavesdroppers):
        scene.facts[0] += _clipped_log(table.max_sinr[j] / 1.5, 3.0) / eavesdroppers
        scene.facts[9] += scene.direct_share[users + j] / eavesdroppers
    scene.facts[1] = 4 / (len(table.options) - 1) - 1
    scene.facts[2] = _clipped_log(_focus(links.G[0]) / 2, 2.0)
    scene.facts[3] = _clipped_log(eavesdroppers / 2, 1.2)
    scene.facts[4] = _clipped_log(min(users, antennas) / 2.5, 1.2)
    scene.facts[5] = _clipped_log(antennas / (users + eavesdroppers), 1.5)
    scene.facts[6] = _clipped_log(scene.usual_count / 25, 2.0)
    scene.facts[7] = _clipped_log(best / 200, 4.0) / 2
    return scene
