"""Random attempts to beat a design. Each gives up as soon as it trails, and then returns silence."""

import itertools
from dataclasses import replace

import numpy as np

from irs_env._system import codebook_of, user_weights
from oracle._annealing import Annealer
from oracle._instance import Point, Problem, Run
from oracle._search.branches import (
    PATIENCE,
    Branch,
    aligned_start,
    beam_levels,
    branch_from,
    more_subsets,
    proposed,
    split_start,
)
from oracle._search.descent import BEAMS, GLANCE, RELAXING, THOROUGH
from oracle._search.discrete import facing
from oracle._search.separating import from_design, from_proposal

SMALL = 12  # elements; up to here, single moves are too coarse to find the optimum
_TRIAL_SWEEPS, _SWEEPS = 120, (400, 1600)  # a short trial, and the range that a promising one's is drawn from
_WORTH_MORE_SWEEPS = 0.85  # of the rate to beat
_SCATTER_OPTIONS = 8  # random surfaces, of which the best is a start
_SCREENED_WORK, _SCREENING_KEEPS = 2**18, 8  # That is 4,096 surfaces at the sizes of `tiny`.
# How often each kind of restart is drawn. The rest relax the best design and anneal it again.
_SEPARATE, _AFRESH, _SHAKING = 0.5, 0.15, 0.15
_ONE_MORE_USER, _ONE_USER_FEWER, _ANY_USERS = 0.4, 0.35, 0.1  # and how often a separating start has each
# Shares of the rate to beat, from which local search may still get there. One move counts for more on a small surface.
_CLOSE, _CLOSE_ROUNDED, _CLOSE_SCATTERED = 0.998, 0.999, 0.9


def _random_surfaces(problem: Problem, rng: np.random.Generator, count: int, reflecting: float) -> np.ndarray:
    shape = (count, problem.scenario.elements)
    codebook = codebook_of(problem.scenario)
    options = rng.choice(codebook.values, shape) if codebook.table else codebook.at(rng.uniform(0, 2 * np.pi, shape))
    return options * (rng.random(shape) < reflecting)


def _finished(branch: Branch, best: Point, close: float, run: Run) -> Point:
    if branch.rate > close * best.rate:
        return branch.finished(run, patience=PATIENCE, needed=best.rate)
    return branch.problem.silence()


def scatter(problem: Problem, best: Point, beams: np.ndarray, rng: np.random.Generator, run: Run) -> Point:
    """Draw most of the elements anew, and search from there with relative beam powers `beams`."""
    surfaces = _random_surfaces(problem, rng, _SCATTER_OPTIONS, 0.6)
    start = split_start(problem, np.where(rng.random(surfaces.shape) < 0.6, surfaces, best.theta), beams)
    if not start.w.any() or run.expired():
        return problem.silence()
    branch = branch_from(problem, start).descended(BEAMS, needed=_CLOSE_SCATTERED * best.rate)
    return _finished(branch, best, _CLOSE_SCATTERED, run)


def screened_starts(problem: Problem) -> list[Point]:
    """The joint rule's best few designs on very many surfaces: all of them, if they are few enough.

    Uneven options make the optima of a small surface too many and too narrow for `scatter` alone.
    """
    s, codebook = problem.scenario, codebook_of(problem.scenario)
    count = max(_SCREENED_WORK // (s.antennas * (s.users + s.eavesdroppers + 1) ** 2), _SCREENING_KEEPS)
    if codebook.levels and (codebook.levels + 1) ** s.elements <= count:
        surfaces = np.array(list(itertools.product([0, *codebook.values], repeat=s.elements)), complex)
    else:
        surfaces = np.unique(_random_surfaces(problem, np.random.default_rng(0), count, 0.6), axis=0)
    return [start for start in problem.from_joint(surfaces, _SCREENING_KEEPS) if start.w.any()]


def _shake(branch: Branch, best: Point, rng: np.random.Generator, run: Run) -> Point:
    """Turn the surface as a whole, shake its phases and modes, and round it again."""
    state = branch.descended(GLANCE).state
    angles = facing(state) + rng.uniform(-np.pi, np.pi) * rng.random() ** 2
    angles += rng.uniform(0.1, 0.8) * rng.standard_normal(len(angles))
    modes = np.abs(state.modes - rng.uniform(0.05, 0.6) * rng.random(len(angles)))
    branch = branch.at(state.moved(angles, modes)).descended(RELAXING, relaxed=True, needed=best.rate)
    if not branch.rate > best.rate:
        return branch.problem.silence()
    return _finished(branch.without_idle_users().rounded(_CLOSE_ROUNDED * best.rate), best, _CLOSE_ROUNDED, run)


def _other_users(problem: Problem, strong: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Often the same users; else with one more, one fewer or one exchanged, and now and then any."""
    wanted = np.flatnonzero(user_weights(problem.scenario))
    served, others = rng.permutation(np.intersect1d(strong, wanted)), rng.permutation(np.setdiff1d(wanted, strong))
    fewer, more = rng.random() < _ONE_USER_FEWER, rng.random() < _ONE_MORE_USER
    served = np.r_[served[int(fewer) :], others[: int(more)]]
    if not len(served) or rng.random() < _ANY_USERS:
        served = rng.permutation(wanted)[: rng.integers(1, len(strong) + 3)]
    return np.sort(served[: problem.scenario.antennas])


def _separating(problem: Problem, best: Point, rng: np.random.Generator, run: Run) -> Point:
    """Start again from a separating start. If the best surface is off, half of these leave it off."""
    served = _other_users(problem, branch_from(problem, best).strong if best.w.any() else np.zeros(0, int), rng)
    if not len(served):
        return problem.silence()
    annealer = Annealer(problem, served)
    if not best.theta.any() and (not len(best.theta) or rng.random() < 0.5):
        starts = proposed(problem, annealer.held(best.theta))
        return _finished(starts[0], best, _CLOSE, run) if starts else problem.silence()
    proposal = annealer.annealed(rng, _TRIAL_SWEEPS)
    if proposal.rate > _WORTH_MORE_SWEEPS * best.rate:
        proposal = max(proposal, annealer.annealed(rng, int(rng.integers(*_SWEEPS))), key=lambda each: each.rate)
    return from_proposal(problem, proposal, rng, run, best.rate).point


def _new_beams(branch: Branch, best: Point, rng: np.random.Generator, run: Run) -> Point:
    """Shake the beams and the noise, on a surface that stays."""
    state = branch.state
    shake = rng.standard_normal((*state.rows.shape, 2)).view(complex)[..., 0] / np.sqrt(2 * state.rows.shape[1])
    rows = state.rows + rng.uniform(0, 0.5) * np.linalg.norm(state.rows, axis=1, keepdims=True) * shake
    branch = branch.at(replace(state, rows=rows)).descended(THOROUGH, needed=_CLOSE * best.rate)
    return _finished(branch, best, _CLOSE, run)


def _afresh(problem: Problem, best: Point, rng: np.random.Generator, run: Run) -> Point:
    """Start again with a random choice of users, on the best surface or on one aligned to them."""
    choices = beam_levels(problem) + (more_subsets(problem.scenario.users) if rng.random() < 0.5 else [])
    beams, elements = choices[rng.integers(len(choices))], problem.scenario.elements
    if 0 < elements <= SMALL:
        return scatter(problem, best, beams, rng, run)
    keeping = not elements or rng.random() < 0.5
    start = split_start(problem, best.theta[None], beams) if keeping else aligned_start(problem, beams)
    if not start.w.any():
        return problem.silence()
    branch = branch_from(problem, start)
    return _shake(branch, best, rng, run) if start.theta.any() else _new_beams(branch, best, rng, run)


def restart(problem: Problem, best: Point, rng: np.random.Generator, run: Run) -> Point:
    """One attempt to beat `best`. The result is verified, may be worse, and depends on the arguments alone."""
    if run.expired():
        return problem.silence()
    draw = rng.random()
    if draw < _SEPARATE and not 0 < problem.scenario.elements <= SMALL:
        return _separating(problem, best, rng, run)
    if not (best.theta.any() and best.w.any()) or draw > 1 - _AFRESH:
        return _afresh(problem, best, rng, run)
    if draw > 1 - _AFRESH - _SHAKING:
        return _shake(branch_from(problem, best), best, rng, run)
    if problem.scenario.elements <= SMALL:
        return _afresh(problem, best, rng, run)
    return from_design(problem, best, rng, run, int(rng.integers(*_SWEEPS)))
