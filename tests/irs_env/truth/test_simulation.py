"""`simulate` against a sampler that draws every entry of every error, and against the worst cases."""

import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from irs_env import Designs, InputError, decode, draw_channels, evaluate, load_scenario, save, simulate

MODELS = ("bounded", "gaussian")


def system(count=1, **keys):
    scenario = load_scenario("tiny", **{"element_min_amplitude": 0.3, "user_blockage_db": 30} | keys)
    channels = draw_channels(scenario, count, seed=3)
    surface = np.random.default_rng(0).uniform(-1, 1, (count, scenario.elements, 3))
    surface[..., 0] = np.arange(scenario.elements) % 2 - 0.5
    levels = [1, 0.9, 0.7, 0.6][: scenario.users + scenario.eavesdroppers + 1]
    actions = np.c_[surface.reshape(count, -1), np.tile([*levels, -1], (count, 1))]
    return scenario, channels, decode(scenario, channels, actions)


def drawn_in_full(scenario, channels, designs, samples):
    """The first instance's rates (S, K), leakage (S, K, J) and received power (S,), from the model's definitions."""
    rng = np.random.default_rng(1)
    theta, w, Z, G = designs.theta[0], designs.w[0], designs.Z[0], channels.G[0]

    def true(estimate):
        error = rng.normal(size=(samples, *estimate.shape)) + 1j * rng.normal(size=(samples, *estimate.shape))
        gaussian = scenario.csi_error_model == "gaussian"
        sizes = np.full(samples, (2 * estimate.size) ** 0.5) if gaussian else [np.linalg.norm(one) for one in error]
        return estimate + (error.T / sizes).T * scenario.csi_error**0.5 * np.linalg.norm(estimate)

    def heard(direct, via):
        row = true(direct).conj() + theta @ true(via.conj()[:, None] * G)
        return np.abs(row @ w.T) ** 2, np.einsum("sm,mn,sn->s", row, Z, row.conj()).real + scenario.noise_w

    users = [heard(*pair) for pair in zip(channels.h_d[0], channels.h_r[0], strict=True)]
    sinr = [beams[:, k] / (np.delete(beams, k, axis=1).sum(axis=1) + noise) for k, (beams, noise) in enumerate(users)]
    spies = [heard(*pair) for pair in zip(channels.h_ed[0], channels.h_re[0], strict=True)]
    leaked = np.stack([beams / noise[:, None] for beams, noise in spies], axis=2)
    lit = true(G)[:, theta == 0]
    received = np.einsum("snm,mk,snk->s", lit, w.T @ w.conj() + Z, lit.conj()).real
    return np.log2(1 + np.transpose(sinr)), np.log2(1 + leaked), received + lit.shape[1] * scenario.noise_w


def harvested(s, received):
    a = s.harvester_steepness
    return s.harvester_max_w * (1 - np.exp(-a * received)) / (1 + np.exp(-a * (received - s.harvester_threshold_w)))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("blockage_db", [0, 30, 80])
def test_the_samples_are_distributed_as_full_errors_make_them(model, blockage_db):
    scenario, channels, designs = system(csi_error_model=model, csi_error=0.2, user_blockage_db=blockage_db)
    rates, leakage, received = drawn_in_full(scenario, channels, designs, 6000)
    found = simulate(scenario, channels, designs, 6000)
    ours = np.c_[found.rates[0], found.leakage[0], found.harvested_w[0]]
    theirs = np.c_[rates, leakage.max(axis=2), harvested(scenario, received)]
    assert stats.ks_2samp(ours, theirs).pvalue.min() > 1e-3
    failed = (leakage > 1.5).any(axis=1).mean(axis=0)
    np.testing.assert_allclose(found.secrecy_outage[0], failed, atol=0.03)
    secrecy = np.maximum(rates - leakage.max(axis=2), 0).mean(axis=0)
    np.testing.assert_allclose(found.secrecy_rates[0], secrecy, atol=0.1)
    np.testing.assert_allclose(found.rate_quantiles([0.5])[0, :, 0], np.median(rates, axis=0), rtol=0.05)


def test_no_bounded_error_is_worse_than_the_worst_case():
    scenario, channels, designs = system(8, antennas=2, elements=2, csi_error=0.003)
    found, worst = simulate(scenario, channels, designs, 5000), evaluate(scenario, channels, designs)
    assert (found.rates.min(axis=1) >= worst.rates - 1e-9).all() and not found.rate_outage.any()
    assert (found.leakage.max(axis=1) <= worst.leakage.max(axis=2) + 1e-9).all()
    assert (found.harvested_w.min(axis=1) >= worst.harvested_w).all()
    rates, leakage, received = drawn_in_full(scenario, channels, designs, 5000)
    assert (rates >= worst.rates[0]).all() and (leakage <= worst.leakage[0]).all()
    assert (received >= worst.received_w[0]).all()


@pytest.mark.parametrize("limit", [0.05, 0.4])
@pytest.mark.parametrize("antennas", [1, 4])
def test_gaussian_outage_stays_within_its_limit(limit, antennas):
    keys = {"antennas": antennas, "elements": 2, "csi_error": 0.003}
    scenario, channels, designs = system(csi_error_model="gaussian", outage_probability=limit, **keys)
    found = simulate(scenario, channels, designs, 20_000)
    rates, leakage, received = drawn_in_full(scenario, channels, designs, 20_000)
    worst = found.worst_case
    outage = (rates < worst.rates[0] - 1e-6).mean(axis=0)
    assert max(*outage, (leakage > worst.leakage[0]).any(axis=1).mean(), (received < worst.received_w).mean()) <= limit
    np.testing.assert_allclose(found.rate_outage[0], outage, atol=0.01)
    assert found.outage[0] > 0


def test_a_gaussian_error_leaves_its_ball_with_exactly_the_outage_probability():
    """With one antenna and no interference, the rate shows the radius."""
    keys = {"antennas": 1, "users": 1, "eavesdroppers": 0, "csi_error_model": "gaussian", "outage_probability": 0.1}
    scenario, channels, designs = system(**keys)
    designs = Designs(theta=designs.theta, w=[[[1]]], Z=[[[0]]])
    cascade = channels.h_r[0, 0].conj() * channels.G[0, :, 0]
    estimate = abs(channels.h_d.item().conjugate() + designs.theta[0] @ cascade)
    variance = 0.01 * (abs(channels.h_d.item()) ** 2 + np.mean(abs(cascade) ** 2) * np.sum(abs(designs.theta) ** 2))
    least = estimate - np.sqrt(-variance * np.log(0.1))
    rate = evaluate(scenario, channels, designs).sum_rate[0]
    assert rate == pytest.approx(np.log2(1 + least**2 / scenario.noise_w), rel=1e-9)


@pytest.mark.parametrize("keys", [{}, {"elements": 0}, {"eavesdroppers": 0}])
def test_without_errors_every_sample_is_the_evaluators(keys):
    scenario, channels, designs = system(3, csi_error=0, **keys)
    found, worst = simulate(scenario, channels, designs, 2), evaluate(scenario, channels, designs)
    np.testing.assert_allclose(found.mean_rates, worst.rates, atol=1e-7)
    np.testing.assert_allclose(found.secrecy_rates, worst.secrecy_rates, atol=1e-7)
    np.testing.assert_allclose(found.harvested_w[:, 1], worst.harvested_w, rtol=1e-9)
    np.testing.assert_array_equal(found.energy_outage, worst.violations["energy"])


def test_a_seed_fixes_each_instances_samples():
    scenario, channels, designs = system(3)
    rates = simulate(scenario, channels, designs, 10, seed=4).rates
    np.testing.assert_allclose(simulate(scenario, channels[:2], designs[:2], 10, seed=4).rates, rates[:2])
    assert not np.allclose(simulate(scenario, channels, designs, 10, seed=5).rates, rates)


def test_only_the_result_grows_with_the_samples():
    def working_bytes(samples):
        tracemalloc.start()
        found = simulate(*given, samples)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - sum(getattr(found, name).nbytes for name in ("sum_rate", "rates", "leakage", "harvested_w"))

    given = system()
    simulate(*given, 1)
    assert working_bytes(200_000) < 1.05 * working_bytes(20_000)
    with pytest.raises(InputError, match="GiB"):
        simulate(*given, 10**9)


def test_check_simulates(cli):
    scenario, channels, designs = system(2, element_min_amplitude=1)
    save("both.npz", channels, designs)
    line = "check --scenario tiny --channels both.npz --designs both.npz --seed 2"
    finished = cli(f"{line} --simulate 50 --json")
    found = simulate(scenario, channels, designs, 50, seed=2)
    assert [row["true_rates"] for row in json.loads(finished.out)] == found.mean_rates.tolist()
    assert "no effect" not in finished.err and "--seed has no effect" in cli(line).err
    assert f"{found.mean_rates[1, 0]:.3f}" in cli(f"{line} --simulate 50").out
