"""One subproblem against the evaluator, which shares none of its algebra."""

import numpy as np
import pytest
from systems import gaussian, random_start

from irs_env import Designs, draw_channels, evaluate, load_scenario
from irs_env._system import codebook_of
from oracle._instance import Problem, Run
from oracle._sca.balls import least_on_balls
from oracle._sca.frame import Frame
from oracle._sca.program import advance
from oracle._sca.relaxed import Relaxed


def iterate(seed, **changes):
    scenario = load_scenario("tiny", **{"elements": 12, "users": 1, "phase_bits": 2} | changes)
    channels = draw_channels(scenario, 1, seed)
    problem = Problem(scenario, channels)
    start = problem.from_designs(random_start(scenario, channels, seed))
    return problem, problem.system(start.served), Relaxed.of(start, codebook_of(scenario))


def sampled(system, relaxed, receiver, A, rng):
    """xᴴAx at many channels on the receiver's ball, the extreme directions among them."""
    h, radius = (part[receiver] for part in system.balls(relaxed.theta, relaxed.squared_norm))
    errors = np.r_[gaussian(rng, 4000, len(h)), [A @ h, -A @ h]]
    x = h + radius * errors / np.linalg.norm(errors, axis=1, keepdims=True)
    return np.einsum("sm,mn,sn->s", x.conj(), A, x).real


@pytest.mark.parametrize("block", ["joint", "beams", "surface"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"antennas": 2, "eavesdroppers": 2}, {"element_min_amplitude": 0.2, "csi_error_model": "gaussian"}],
    ids=["followed", "too many receivers", "practical"],
)
def test_a_step_keeps_its_promises_on_the_moved_surface(block, changes):
    _, system, relaxed = iterate(1, self_powered=False, csi_error=0.002, **changes)
    rng, relaxed = np.random.default_rng(0), advance(system, relaxed, "beams", weight=0, run=Run()).relaxed
    step = advance(system, relaxed, block, weight=1e-3, run=Run())
    after, (W, Z) = step.relaxed, step.relaxed.covariances
    assert (block == "beams") == np.allclose(after.theta, relaxed.theta, atol=1e-3)
    assert (block == "surface") == np.array_equal(after.covariances, relaxed.covariances)
    assert np.trace(W + Z).real < 1 + 1e-4 and step.gain > -1e-3
    sinr = sampled(system, after, 0, W, rng).min() / (1 + sampled(system, after, 0, Z, rng).max())
    assert np.log2(1 + sinr) > step.lower_bound - 1e-3
    for receiver, limit in enumerate(system.max_sinr[0], 1):
        values = sampled(system, after, receiver, limit * Z - W, rng)
        assert values.min() + limit > -1e-3 * values.max()


def test_a_null_follows_the_surface():
    _, system, relaxed = iterate(0)
    frame, theta = Frame(system, relaxed), 1j * relaxed.theta[::-1]
    before, after = system.balls(relaxed.theta)[0], system.balls(theta)[0]
    moved = frame.covariances(frame.anchors, theta)
    heard = [np.einsum("rm,cmn,rn->cr", h.conj(), X, h) for h, X in ((before, relaxed.covariances), (after, moved))]
    np.testing.assert_allclose(*heard, rtol=1e-6)


def test_the_s_procedure_gives_the_closed_form_for_one_beam():
    rng = np.random.default_rng(0)
    w, h, radius = gaussian(rng, 20, 4), gaussian(rng, 20, 4), rng.uniform(0.01, 2, 20)
    heard, reach, W = abs((w.conj() * h).sum(1)), radius * np.linalg.norm(w, axis=1), w[:, :, None] * w.conj()[:, None]
    np.testing.assert_allclose(least_on_balls(W, h, radius)[0], np.maximum(heard - reach, 0) ** 2, atol=1e-6)
    np.testing.assert_allclose(least_on_balls(-W, h, radius)[0], -((heard + reach) ** 2), rtol=1e-6)


def test_held_beams_meet_the_energy_constraint_exactly():
    def harvest(**changes):
        problem, system, relaxed = iterate(0, irs_rician_factor=0, **changes)
        for _ in range(3):
            relaxed = advance(system, relaxed, "beams", weight=0, run=Run()).relaxed
        X = problem.scenario.max_power_w * relaxed.covariances.sum(axis=0)
        designs = Designs(theta=[relaxed.theta], w=np.zeros((1, 1, 4)), Z=[X])
        outcome = evaluate(problem.scenario, problem.links.channels(1), designs)
        return outcome.harvested_w[0], outcome.reflecting[0]

    unforced, count = harvest(self_powered=False)
    forced = harvest(element_power_w=1.05 * unforced / count, circuit_power_w=0)[0]
    assert forced == pytest.approx(1.05 * unforced, rel=1e-3)
