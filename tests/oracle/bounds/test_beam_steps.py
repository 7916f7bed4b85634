"""The steps that bound what beams can do, against the evaluator, on designs that nearly reach them."""

import functools
from typing import NamedTuple

import numpy as np
import pytest
from systems import gaussian

from irs_env import Channels, evaluate, load_scenario
from oracle._instance import Point, Problem
from oracle._instance.bound import least_sinr_bound
from oracle._instance.tight import spectra
from oracle._instance.tight.geometry import Geometry, geometry_of
from oracle._instance.tight.search import greatest_sum, layers


class Sample(NamedTuple):
    geometry: Geometry
    h: np.ndarray
    w: np.ndarray
    interference: np.ndarray  # (K, M, M)
    rates: np.ndarray  # in nats
    box: np.ndarray  # round the design

    @property
    def lead(self):
        return np.linalg.norm(self.w, axis=1).argmax()

    @property
    def rivals(self):
        return np.linalg.eigvalsh(self.interference)[:, -1]

    @property
    def powers(self):
        return spectra.powers_of(self.box)


def deployment(rng, users, eavesdroppers, antennas, skew):
    """No surface, a budget and noise of 1, and channels that are orthogonal up to `skew`."""
    scenario = load_scenario(
        "paper",
        antennas=antennas,
        elements=0,
        users=users,
        eavesdroppers=eavesdroppers,
        max_power_dbm=30,
        noise_dbm=30,
        csi_error=rng.choice([0, 1e-4, 1e-3, 0.03]),
        max_leakage_bits=rng.uniform(0.3, 3),
    )
    receivers = users + eavesdroppers
    h = (np.eye(receivers, antennas) + skew * gaussian(rng, receivers, antennas)) * 10 ** rng.uniform(0, 3.5)
    h *= 10 ** rng.uniform(-0.1, 0.1, (receivers, 1))
    empty = {"G": (1, 0, antennas), "h_r": (1, users, 0), "h_re": (1, eavesdroppers, 0)}
    arrays = {name: np.zeros(shape) for name, shape in empty.items()}
    return scenario, Channels(h_d=h[None, :users], h_ed=h[None, users:], **arrays), h


def design(rng, problem, h, skew):
    """Zero-forcing beams and noise, bent by `skew`, with the beams scaled into the secrecy constraint."""
    users = problem.scenario.users
    rows = np.linalg.pinv(h.conj()).T
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    rows += skew * rng.choice([0, 1]) * gaussian(rng, *rows.shape)
    rows[1:] *= 10 ** (rng.choice([0, 1]) * rng.uniform(-2.5, 0))
    rows[users:] *= 10 ** (rng.choice([0, 1]) * rng.uniform(-2, 0.5))
    rows *= 10 ** (rng.choice([0, 1]) * rng.uniform(-2, 0)) / np.linalg.norm(rows)
    noise = np.r_[rows[users:], np.zeros((1, h.shape[1]))]
    return problem.repair(Point(np.zeros(0, complex), rows[:users], noise))


@functools.cache
def samples():
    rng = np.random.default_rng(0)
    found = []
    for _ in range(80):
        users, eavesdroppers = rng.integers(1, 5), rng.integers(3)
        skew = rng.choice([1e-3, 0.1, 1])
        antennas = users + eavesdroppers if skew < 1 else rng.integers(1, 5)
        scenario, channels, h = deployment(rng, users, eavesdroppers, antennas, skew)
        problem = Problem(scenario, channels)
        geometry = geometry_of(problem, np.arange(users), 1e7)
        for width in (1e-9,) * 7 + (0.3,) * 3:
            point = design(rng, problem, h, skew)
            designs = problem.designs(point)
            outcome = evaluate(scenario, channels, designs)
            assert outcome.feasible[0]
            beams = point.w[:, :, None] * point.w[:, None].conj()
            interference = np.array([np.delete(beams, k, axis=0).sum(axis=0) + designs.Z[0] for k in range(users)])
            top = np.linalg.eigvalsh(interference[0] + beams[0])[-1]
            lead = np.linalg.norm(point.w, axis=1).max() ** 2
            middle = np.array([top, lead / top, np.linalg.eigvalsh(interference)[:, -1].min() / top])
            box = middle[:, None] * (1 + width * rng.uniform(0.1, 1, (3, 2)) * [-1, 1])
            box[1:] = np.minimum(box[1:], 1)
            found.append(Sample(geometry, h, point.w, interference, outcome.rates[0] * np.log(2), box[None]))
    return found


def holds_and_is_near(pairs, near):
    """No value is above its bound, and some come within this share of theirs."""
    values, bounds = np.array(pairs, float).T
    assert (values <= bounds * (1 + 1e-9) + 1e-9).all()
    assert ((values > near * bounds) & (values > 1e-3)).sum() >= 3


def test_narrowing_keeps_every_feasible_design():
    needs = []
    for one in samples():
        box = spectra.narrowed(one.geometry, one.box)
        assert (box[..., 0] <= box[..., 1]).all()
        wide = one.box.copy()
        wide[0, 2] = 0, 1
        if one.geometry.exposure.size:
            needs.append((spectra.narrowed(one.geometry, wide)[0, 2, 0] * 1e3, one.box[0, 2, 1] * 1e3))
    holds_and_is_near(needs, 0.98)


def test_interference_limits_each_user():
    pairs = []
    for one in samples():
        power = np.linalg.norm(one.w, axis=1) ** 2
        bounds = least_sinr_bound(power, one.rivals.clip(0), one.geometry.reach[0], one.geometry.radius[0])
        pairs += zip(one.rates, np.log1p(bounds), strict=True)
    holds_and_is_near(pairs, 0.999)


def test_the_beams_volumes_follow_from_three_numbers():
    pairs = []
    for one in samples():
        values = np.linalg.svd(one.w, compute_uv=False) ** 2
        bounds = spectra.log_beam_volumes(one.powers, len(one.w), len(values))[0]
        if len(values) > 1 and values[-1] > 1e-12 * values[0]:
            pairs += [(share, 1) for share in np.exp(np.log(values).cumsum() - bounds)[1:]]
            assert values[0] <= np.exp(bounds[0]) * (1 + 1e-9)
    holds_and_is_near(pairs, 0.999)


def test_the_cost_of_raising_the_noise():
    pairs = []
    for one in samples():
        squares = one.geometry.radius[0] ** 2
        scale = one.powers.top[0, 0] / np.linalg.eigvalsh(one.interference[0] + np.outer(one.w[0], one.w[0].conj()))[-1]
        cost = np.log((1 + squares * one.powers.top[0]) / (1 + squares * scale * one.rivals)).sum()
        pairs.append((cost, spectra.raising_cost(one.geometry.radius, one.powers)[0, one.lead]))
    holds_and_is_near(pairs, 0.999)


@pytest.mark.parametrize("users", [3, 4, 6])
def test_the_cost_of_raising_the_noise_is_shared_among_parallel_beams(users):
    """Each of K equal and parallel beams meets (K − 1)/K of the largest eigenvalue. K silent users add nothing."""
    share = (users - 1) / users
    box = np.array([[[1, 1], [1 - share, 1 - share], [share, share]]])
    bound = spectra.raising_cost(np.full((1, 2 * users), 1e6), spectra.powers_of(box))
    assert bound == pytest.approx(-users * np.log(share))


def test_users_earn_no_more_than_their_volume_allows():
    pairs = [(one.rates.sum(), spectra.by_volume(one.geometry, one.powers)[0, one.lead]) for one in samples()]
    holds_and_is_near([pair for pair, one in zip(pairs, samples(), strict=True) if len(one.w) > 1], 0.99)
    holds_and_is_near(pairs, 0.999)


def test_the_leads_area_with_the_eavesdroppers_limits_its_nominal_sinr():
    pairs = []
    for one in samples():
        h = one.h[one.lead]
        power = np.linalg.norm(one.w[one.lead]) ** 2
        floor = 1 + one.geometry.radius[0, one.lead] ** 2 * one.rivals[one.lead]
        nominal = power * np.vdot(h, h).real / (floor + np.vdot(h, one.interference[one.lead] @ h).real)
        pairs.append((np.log1p(nominal), np.log1p(spectra.secret_sinr(one.geometry, one.powers)[0, one.lead])))
    holds_and_is_near(pairs, 0.98)


def test_users_earn_no_more_than_the_leads_areas_allow():
    pairs = [(one.rates.sum(), spectra.by_areas(one.geometry, one.powers)[0, one.lead]) for one in samples()]
    holds_and_is_near(pairs, 0.999)
    # Without the area between two users, these bounds would be higher.
    paired = []
    for pair, one in zip(pairs, samples(), strict=True):
        unpaired = one.geometry._replace(log_volumes=one.geometry.log_volumes[:, :1])
        if pair[1] < spectra.by_areas(unpaired, one.powers)[0, one.lead] - 0.01:
            paired.append(pair)
    holds_and_is_near(paired, 0.95)


def test_the_search_finds_the_highest_box():
    tops, shares = np.geomspace(1e-6, 1, 25), np.geomspace(1e-5, 1, 40)
    leads = np.r_[1 - shares[:-1], 1]
    points = np.stack(np.meshgrid(tops, leads, np.r_[0, shares]), axis=-1).reshape(-1, 3)
    pairs = []
    for one in samples()[:80:10]:
        known = one.geometry.take(np.zeros(len(points), int))
        box = spectra.narrowed(known, points[..., None].repeat(2, axis=2))
        held = np.flatnonzero((box[..., 0] <= box[..., 1]).all(axis=1))
        pairs.append(
            (spectra.greatest_rates(known.take(held), box[held]).max() / np.log(2), greatest_sum(one.geometry))
        )
    holds_and_is_near(pairs, 0.99)


@pytest.mark.parametrize("weights", [[1, 1], [2, 0, 1], [0.3, 0.5, 0.5, 2], [1, 2, 3, 4, 5, 6, 7], [0, 0]])
def test_layers_cover_the_weights(weights):
    covered = np.zeros(len(weights))
    for height, users in layers(np.array(weights, float)):
        covered[users] += height
    assert (covered >= weights).all() and covered.max() == max(weights)
    assert len(set(weights)) > 3 or covered == pytest.approx(weights)
