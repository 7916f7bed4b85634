"""Annealing for one choice of users: the schedule, and the step from a chain to beams for the exact model."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._compiled import LANES
from irs_env._system import Scenario, codebook_of, needed_input_w, user_weights
from oracle._annealing.cooling import Chains, cool
from oracle._annealing.sketch import FOCUS, USER_DAMPING, Sketch
from oracle._instance import Point, Problem, System

FINE_LEVELS = 8  # From this many phases, rounding keeps a surface's nulls.
_CONTINUOUS_LEVELS = 16  # stand for continuous phases, which the exact descent then frees
# Temperatures, in units of what one of n reflecting elements adds: Σ weights / n. Tuned on validation draws, as are
# the ranges below. Each run draws from those, since no one value suits every deployment.
_HOT, _WARM, _GENTLE = (1.2, 3.0), (0.5, 1.5), (0.3, 0.4)
_COLD, _COLD_FOR_FINE_PHASES = 0.13, 0.06  # A turn among eight or more phases is a smaller step.
# At the start; see `Sketch`. Much of it would melt a narrow optimum that a relaxed start has found.
_SMOOTHING, _WARM_SMOOTHING, _GENTLE_SMOOTHING = (0.2, 4.0), (0.03, 4.0), 2.0
# How much more than the sketch says the exact beams may harvest. A gentle run trusts the relaxed surface's count.
_HARVEST_ERROR, _GENTLE_HARVEST_ERROR = (0.9, 1.2), 1.3
_STAGES = 30  # After each, the two worst chains become copies of the two best.
_KNOB_SWEEPS = 30  # enough to cross a knob's whole range
_FIRST_DAMPING, _FIRST_FOCUS, _FIRST_NOISE = 0.05, 1.0, 0.1  # the knobs, inside their range
_FIRST_REFLECTING = 0.3  # of the elements, which most draws can power
_USUAL_WORK = 4e4  # multiplications in a sweep of a typical deployment; larger ones get fewer sweeps


class Proposal(NamedTuple):
    point: Point  # not verified
    rate: float  # as sketched, in bit/s/Hz


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-100)


def _single(values: np.ndarray) -> np.ndarray:
    return np.array(values, np.float32, order="C")


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float]) -> float:
    return math.exp(rng.uniform(*np.log(ends)))


def _sketch_of(system: System) -> Sketch:
    (users, eavesdroppers), (elements, antennas) = system.max_sinr.shape, system.G.shape
    reflected = (np.abs(system.cascade) ** 2).sum(axis=(1, 2))
    unit = np.sqrt((np.abs(system.direct) ** 2).sum(axis=1) + reflected + 1e-6)
    strongest = np.linalg.eigh(system.G.conj().T @ system.G)[1][:, -1]
    along = np.abs(system.G @ strongest) ** 2
    across = ((np.abs(system.G) ** 2).sum(axis=1) - along) / max(antennas - 1, 1)
    return Sketch(
        direct=np.r_[system.direct / unit[:, None], strongest[None]].astype(np.complex64),
        paths=np.ascontiguousarray(system.cascade.transpose(1, 0, 2) / unit[:, None], np.complex64),
        errors=_single(system.errors / unit),
        noise=_single(np.maximum(unit**-2, 1e-15)),
        weights=_single(system.weights),
        max_sinr=_single(np.minimum(system.max_sinr, 1e12)),
        noise_rank=min(max(eavesdroppers, 1), max(antennas - users, 0)),
        harvests=_single(np.c_[along, across]),
        harvest_radius=system.G_radius,
        grain=_single(reflected / (max(elements, 1) * unit**2)),
        smoothing=0.0,
    )


def _needed_amplitudes(scenario: Scenario, most: int) -> np.ndarray:
    """By the count of reflecting elements. Past `most` or the harvester's ceiling it is steep, to lead a chain back."""
    counts = np.arange(scenario.elements + 1)
    needed = np.sqrt(needed_input_w(scenario, counts))
    last = min(max(np.isfinite(needed).sum() - 1, 0), most)
    return np.where(counts > last, (needed[last] + 1e-3) * (2 + counts - last), needed) * scenario.self_powered


class Annealer:
    def __init__(self, problem: Problem, served: np.ndarray) -> None:
        self.problem, self.served, self.system = problem, served, problem.system(served)
        self.sketch = _sketch_of(self.system)
        codebook = codebook_of(problem.scenario)
        self.codebook = codebook if codebook.levels else codebook.at_most(_CONTINUOUS_LEVELS)
        self.options = self.codebook.values[self.codebook.circle]
        self.circle = _single(np.array([self.options.real, -self.options.imag]))

    def held(self, theta: np.ndarray) -> Proposal:
        """The sketch's beams for a surface that stays."""
        needed = _needed_amplitudes(self.problem.scenario, len(theta))
        chains = self._chains(np.tile(theta, (LANES, 1)), theta != 0, needed)
        self._set_knobs(chains, self.sketch)
        found = self._proposal(chains)
        return Proposal(Point(theta, found.point.w, found.point.noise), found.rate)

    def annealed(
        self,
        rng: np.random.Generator,
        sweeps: int,
        relaxed: np.ndarray | None = None,
        relaxed_modes: np.ndarray | None = None,
        *,
        gentle: bool = False,
        caution: float = 1,
    ) -> Proposal:
        """The best chain, from random surfaces, or less hot from a `relaxed` one and with no more elements than it.

        That one is whole unless it has `relaxed_modes`.
        A `gentle` run is cooler still. It is quicker to settle where the optima are broad, and freezes elsewhere.
        With `caution` below 1, the surface must be powered by that share of its harvest.
        """
        scenario, sketch = self.problem.scenario, self.sketch
        levels = self.codebook.levels
        options = self.options[np.rint(levels * rng.random((LANES, scenario.elements))).astype(int) % levels]
        if relaxed is None:
            modes, most = rng.random(options.shape) < _FIRST_REFLECTING, scenario.elements
            first, smoothing = _log_uniform(rng, _HOT), _log_uniform(rng, _SMOOTHING)
        else:
            shares = 1.0 * (relaxed != 0) if relaxed_modes is None else relaxed_modes
            modes, most = shares > 0.5, max(int(shares.sum() + rng.random()), 1)
            first, smoothing = _log_uniform(rng, _WARM), _log_uniform(rng, _WARM_SMOOTHING)
            first, smoothing = (_log_uniform(rng, _GENTLE), _GENTLE_SMOOTHING) if gentle else (first, smoothing)
            options = np.where(modes, self.codebook.nearest(relaxed / np.maximum(shares, 0.5)), options)
        harvest_error = _GENTLE_HARVEST_ERROR if gentle else _log_uniform(rng, _HARVEST_ERROR)
        needed = _needed_amplitudes(scenario, most) / math.sqrt(caution * harvest_error)
        chains = self._chains(options, modes, needed)

        receivers, antennas = sketch.direct.shape
        work = scenario.elements * receivers**2 * (antennas + receivers)
        sweeps = max(round(sweeps * math.sqrt(_USUAL_WORK / (work + _USUAL_WORK / 4))), 8)
        # The last sweeps only climb, and are enough for each element to try its neighbouring phases.
        cold = _COLD if levels < FINE_LEVELS else _COLD_FOR_FINE_PHASES
        temperatures = np.r_[np.geomspace(first, cold, sweeps), np.zeros(2 * min(levels, 4))]
        stages = np.array_split(temperatures, min(_STAGES, sweeps // 4))
        self._set_knobs(chains, sketch._replace(smoothing=smoothing))
        for done, stage in enumerate(stages, 1):
            if self.system.halt[0]:
                break
            ranked = np.argsort(-chains.values, kind="stable")
            for part in (chains.options, chains.places, chains.modes, chains.knobs) if done > 1 else ():
                part[ranked[-2:]] = part[ranked[:2]]
            slack = rng.standard_exponential((LANES, len(stage), scenario.elements + chains.knobs.shape[1]), np.float32)
            slack *= _single(stage * sketch.weights.sum() / max(chains.modes.sum() / LANES, 2))[:, None]
            fading = max(1 - 1.1 * done / len(stages), 0.0) ** 2  # gone for the last tenth
            cool(sketch._replace(smoothing=smoothing * fading), chains, self.circle, slack)
        return self._proposal(chains)

    def _chains(self, options: np.ndarray, modes: np.ndarray, needed: np.ndarray) -> Chains:
        knobs = np.r_[np.full(self.problem.scenario.eavesdroppers, _FIRST_DAMPING), _FIRST_FOCUS, _FIRST_NOISE]
        modes, knobs = np.broadcast_to(modes, options.shape), np.tile(knobs, (LANES, 1))
        rest = map(_single, (self.codebook.place_of(options), modes, knobs, needed, *np.zeros((2, LANES))))
        return Chains(options.conj().astype(np.complex64), *rest)

    def _set_knobs(self, chains: Chains, sketch: Sketch) -> None:
        cool(sketch, chains, self.circle, np.zeros((LANES, _KNOB_SWEEPS, chains.knobs.shape[1]), np.float32))

    def _proposal(self, chains: Chains) -> Proposal:
        """The best chain's surface, with the beams and the noise that the sketch stands for."""
        values, users, rank = np.nan_to_num(chains.values, nan=-1e9), len(self.served), self.sketch.noise_rank
        best = values.argmax()
        knobs, power = chains.knobs[best].astype(float), float(np.nan_to_num(chains.powers[best]))
        theta = self.options[chains.places[best].astype(int)] * (chains.modes[best] > 0)
        h = _unit_rows(self.system.balls(theta)[0])
        inverse = np.linalg.inv(h.conj() @ h.T + np.diag(np.r_[np.full(users, USER_DAMPING), knobs[:FOCUS]]))
        beams = _unit_rows(inverse[:, :users].T @ h) * math.sqrt(power)
        unheard = np.linalg.qr(h.T, mode="complete")[0].T[users:]
        focused = _unit_rows(unheard.conj() @ self.sketch.direct[-1] @ unheard) * math.sqrt(knobs[FOCUS])
        noise = np.r_[unheard[:rank], focused[None]] * math.sqrt(max(1 - users * power, 0) / (rank + knobs[FOCUS]))
        bits = user_weights(self.problem.scenario)[self.served].max() / math.log(2)
        return Proposal(self.problem.point(theta, self.served, beams, noise), float(values[best] * bits))
