"""The sampler's steps against NumPy, and its surfaces against a scan."""

import numpy as np
import pytest
from systems import gaussian

from irs_env import Channels, draw_channels, load_scenario
from irs_env._compiled import LANES, gather, jit, lane_zeros, scatter
from irs_env._sampling import (
    Search,
    Stage,
    fitted_constants,
    guessed_constants,
    plan_for,
    steering_of,
    with_hidden_units,
)
from irs_env._sampling.kernel.clearances import aim, empty_model, measure
from irs_env._sampling.kernel.heads import Head, empty_units, read_context, respond
from irs_env._system import links_of

USERS = 2
ONE_STAGE = (Stage("fresh", 24),)


@jit
def _steps(h, scales, weights, head, inputs):
    values, aims = np.empty(weights.shape, np.float32), np.empty(h.shape, np.complex64)
    model, found = empty_model(h.shape[1]), lane_zeros(h.shape[1:], np.complex64)
    measure(model, gather(h, 0, ()), gather(scales, 0, ()), USERS)
    aim(found, model, gather(h, 0, ()), gather(scales, 0, ()), USERS, gather(weights, 0, ()))
    scatter(values, 0, (), model.values)
    scatter(aims, 0, (), found)
    outputs, hidden = head.second.shape
    units, out, seen = empty_units(hidden, outputs), np.empty((LANES, outputs), np.float32), gather(inputs, 0, ())
    read_context(units, head, seen[:3], outputs)
    respond(units, head, seen[3:], outputs)
    scatter(out, 0, (), units.out)
    return values, aims, out


def clearances(h, scales):
    gram = np.eye(len(h)) + (scales[:, None] * h) @ (scales[:, None] * h).conj().T

    def apart(r, others):
        group = [r, *(other for other in others if other != r)]
        return 1 / np.linalg.inv(gram[np.ix_(group, group)])[0, 0].real

    return np.array([[apart(r, others) for r in range(len(h))] for others in ([], range(USERS), range(len(h)))])


@pytest.mark.parametrize("antennas", [3, 6])
def test_clearances_their_gradient_and_a_head_match_numpy(antennas):
    rng = np.random.default_rng(antennas)
    h = gaussian(rng, LANES, 5, antennas).astype(np.complex64)
    scales = rng.uniform(0.5, 3, (LANES, 5)).astype(np.float32)
    weights, inputs, first, second = (
        rng.standard_normal(shape, np.float32) for shape in ((LANES, 3, 5), (LANES, 7), (6, 7), (2, 4))
    )
    values, aims, out = _steps(h, scales, weights, Head(first, second), inputs)
    for lane in range(LANES):
        own = h[lane].astype(complex)
        np.testing.assert_allclose(values[lane], clearances(own, scales[lane]), rtol=3e-3)
        step = 1e-6 * gaussian(rng, *own.shape)
        ends = [(weights[lane] * np.log(clearances(own + sign * step, scales[lane]))).sum() for sign in (1, -1)]
        assert 2 * np.vdot(aims[lane], step).real == pytest.approx((ends[0] - ends[1]) / 2, rel=0.01, abs=2e-8)
    sums = inputs @ first.T
    np.testing.assert_allclose(out, sums[:, 4:] + sums[:, :4] / (1 + abs(sums[:, :4])) @ second.T, atol=1e-5)


def searched(scenario, channels, weights, plan=ONE_STAGE):
    search = Search(scenario, links_of(scenario, channels), steering_of(weights))
    for stage in plan:
        search.run(stage)
    return search


def earned(scenario, weights, count=6):
    channels = draw_channels(scenario, count, stream="validation")
    return np.mean([searched(scenario, one, weights).sampled.earned for one in channels])


def test_the_callers_weights_steer_it():
    scenario = load_scenario("shadowed")
    blind = {name: array * name.startswith(("start", "chain")) for name, array in fitted_constants().items()}
    fitted, guessed, unsteered = (earned(scenario, each) for each in (fitted_constants(), guessed_constants(), blind))
    assert fitted > 1.03 * guessed > 1.5 * unsteered


def test_new_hidden_units_change_nothing():
    scenario = load_scenario("shadowed")
    wider = with_hidden_units(fitted_constants(), 5, np.random.default_rng(0))
    assert earned(scenario, wider, 1) == earned(scenario, fitted_constants(), 1)


def test_a_lone_link_gets_the_best_entries_of_any_table():
    """With one antenna, the best surface is the best entry along some common direction, which a scan finds."""
    table = np.array([0.9, 0.5j, -0.3 - 0.6j, 0.2 - 0.1j, -0.7 + 0.2j])
    scenario = load_scenario("paper", element_coefficients=table, self_powered=False, csi_error=0)
    rng = np.random.default_rng(0)
    channels = Channels(h_d=np.zeros((1, 1, 1)), G=1e-3 * gaussian(rng, 1, 40, 1), h_r=1e-3 * gaussian(rng, 1, 1, 40))
    scenario = scenario.replace(antennas=1, elements=40, users=1, eavesdroppers=0)
    paths = channels.h_r[0, 0].conj() * channels.G[0, :, 0]
    turns = np.exp(2j * np.pi * np.arange(720) / 720)
    best = (turns[:, None, None] * paths[:, None] * table).real.max(axis=2).sum(axis=1).max()
    theta = searched(scenario, channels, fitted_constants(), plan_for(3)).designs().theta[0]
    assert abs(theta[:, None] - np.r_[0, table]).min(axis=1).max() < 1e-12
    assert abs(theta @ paths) > 0.98 * best


def test_absurd_weights_give_a_poor_design_and_no_crash():
    scenario = load_scenario("shadowed", elements=128, irs_distance_m=3)
    rng = np.random.default_rng(0)
    weights = {name: 1e30 * rng.standard_normal(array.shape) for name, array in fitted_constants().items()}
    search = searched(scenario, draw_channels(scenario), weights, plan_for(2))
    assert np.count_nonzero(search.designs().theta) <= 53  # what the harvester's ceiling can power
    assert np.isfinite(search.designs().w).all()
