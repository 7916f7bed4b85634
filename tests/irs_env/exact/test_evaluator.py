import numpy as np
import pytest
from support.sdp import worst_cases
from systems import PRESETS, case, changed, gaussian, random_designs

from irs_env import Channels, Designs, InputError, draw_channels, evaluate, load_scenario
from irs_env._system.harvester import harvested_w, harvester_of, input_for_w


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("kind", ["corners", "best_known"])
def test_agrees_with_the_cases(kind, preset):
    channels, designs, right = case(f"{kind}_{preset}")
    outcome = evaluate(preset, channels, designs)
    np.testing.assert_allclose(outcome.rates, right["rates"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(outcome.leakage, right["leakage"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(outcome.received_w, right["received_w"], rtol=1e-6)
    assert outcome.feasible.tolist() == right["feasible"].tolist()


def small_system(seed):
    rng = np.random.default_rng(seed)
    sizes = {"antennas": rng.integers(2, 5), "users": rng.integers(1, 4), "eavesdroppers": rng.integers(1, 3)}
    scenario = load_scenario("tiny", **sizes, csi_error=10 ** rng.uniform(-3, -1.2), phase_bits=2)
    channels = draw_channels(scenario, 1, seed)
    return scenario, channels, random_designs(scenario, channels, rng), rng


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_s_procedure_sdps(seed):
    scenario, channels, design, _ = small_system(seed)
    rates, leakage, received = worst_cases(scenario, channels, design)
    outcome = evaluate(scenario, channels, design)
    # The tolerances are the interior-point solver's.
    np.testing.assert_allclose(outcome.rates[0], rates, atol=1e-4)
    np.testing.assert_allclose(outcome.leakage[0], leakage, atol=1e-4)
    assert outcome.received_w[0] == pytest.approx(received, rel=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_no_sampled_channel_does_worse(seed):
    scenario, channels, design, rng = small_system(seed)
    outcome, G, theta, w, Z = (
        evaluate(scenario, channels, design),
        channels.G[0],
        design.theta[0],
        design.w[0],
        design.Z[0],
    )

    def perturbed(estimate):
        error = gaussian(rng, 3000, *estimate.shape)
        lengths = np.linalg.norm(error.reshape(len(error), -1), axis=1).reshape(-1, *[1] * estimate.ndim)
        return estimate + error / lengths * scenario.csi_error**0.5 * np.linalg.norm(estimate)

    def heard(direct, via):
        rows = perturbed(direct).conj() + theta @ perturbed(via.conj()[:, None] * G)
        return abs(rows @ w.T) ** 2, np.einsum("sa,ab,sb->s", rows, Z, rows.conj()).real + scenario.noise_w

    for k in range(scenario.users):
        streams, noise = heard(channels.h_d[0, k], channels.h_r[0, k])
        assert np.log2(1 + streams[:, k] / (streams.sum(1) - streams[:, k] + noise)).min() >= outcome.rates[0, k]
    for j in range(scenario.eavesdroppers):
        streams, noise = heard(channels.h_ed[0, j], channels.h_re[0, j])
        assert (np.log2(1 + streams / noise[:, None]) <= outcome.leakage[0, :, j]).all()
    rows = perturbed(G)[:, theta == 0]
    received = np.einsum("sna,ab,snb->s", rows, w.T @ w.conj() + Z, rows.conj()).real
    assert received.min() >= outcome.received_w[0] - scenario.elements * scenario.noise_w


@pytest.mark.parametrize("power_dbm", [-30, 0, 38, 70])
def test_one_matched_beam_has_its_closed_form(power_dbm):
    scenario = load_scenario("paper", max_power_dbm=power_dbm)
    h = 1e-4 * gaussian(np.random.default_rng(0), 1, 1, 4)
    design = Designs(theta=np.zeros((1, 0)), w=h / np.linalg.norm(h) * scenario.max_power_w**0.5, Z=np.zeros((1, 4, 4)))
    outcome = evaluate(scenario, Channels(h_d=h, h_ed=h / 2), design)
    snr, kappa = np.linalg.norm(h) ** 2 * scenario.max_power_w / scenario.noise_w, 0.1**0.5
    assert outcome.rates[0, 0] == pytest.approx(np.log2(1 + snr * (1 - kappa) ** 2), rel=1e-9)
    assert outcome.leakage[0, 0, 0] == pytest.approx(np.log2(1 + snr / 4 * (1 + kappa) ** 2), rel=1e-7)
    assert outcome.secrecy_rates[0, 0] == pytest.approx(outcome.rates[0, 0] - outcome.leakage[0, 0, 0])


def test_a_zero_channel_gives_zero():
    channels, designs, _ = case("best_known_tiny")
    silent = Channels(**{name: 0 * array for name, array in channels.arrays().items()})
    outcome = evaluate("tiny", silent, designs)
    assert not outcome.rates.any() and not outcome.leakage.any()
    assert outcome.violations["energy"].all()


def test_cascades_stand_for_their_factors():
    channels, designs, right = case("corners_tiny")
    G_cu, G_ce = (via.conj()[..., None] * channels.G[:, None] for via in (channels.h_r, channels.h_re))
    outcome = evaluate("tiny", changed(channels, h_r=None, h_re=None, G_cu=G_cu, G_ce=G_ce), designs)
    np.testing.assert_allclose(outcome.rates, right["rates"], atol=1e-6)
    np.testing.assert_allclose(outcome.leakage, right["leakage"], atol=1e-6)


def test_weights_limits_and_free_energy_apply():
    channels, designs, right = case("best_known_tiny")
    weighted = evaluate(load_scenario("tiny", user_weights=[2, 0.5]), channels, designs)
    np.testing.assert_allclose(weighted.sum_rate, right["rates"] @ [2, 0.5], atol=1e-6)
    strict = evaluate(load_scenario("tiny", max_leakage_bits=[[0.1], [9]]), channels, designs)
    assert strict.violations["secrecy"].tolist() == (right["leakage"][:, 0, 0] > 0.1).tolist()
    hungry = load_scenario("tiny", element_power_w=1)
    assert evaluate(hungry, channels, designs).violations["energy"].all()
    assert evaluate(hungry.replace(self_powered=False), channels, designs).feasible.all()


@pytest.mark.parametrize(
    ("kind", "name", "change"),
    [
        ("power", "w", lambda w: 1.1 * w),
        ("phase", "theta", lambda theta: theta * np.exp(0.01j)),
        ("phase", "theta", lambda theta: theta * 0.9),
        ("covariance", "Z", lambda Z: Z - 0.01 * np.eye(4)),
        ("covariance", "Z", lambda Z: Z + 0.01 * np.eye(4, k=1)),
        ("not_finite", "w", lambda w: w * np.nan),
        ("secrecy", "Z", lambda Z: 0 * Z),
    ],
)
def test_a_broken_design_earns_nothing_and_says_why(kind, name, change):
    channels, designs, _ = case("best_known_tiny")
    outcome = evaluate("tiny", channels, changed(designs, **{name: change(getattr(designs, name))}))
    assert outcome.violations[kind].all()
    assert not outcome.earned.any()


def test_designs_must_fit_the_channels():
    channels, designs, _ = case("best_known_tiny")
    with pytest.raises(InputError, match="designs have 2 instances"):
        evaluate("tiny", channels, designs[:2])


@pytest.mark.parametrize("preset", ["paper", "blocked"])
def test_the_harvester_is_the_papers_sigmoid_and_inverts(preset):
    s = load_scenario(preset)
    power = s.harvester_threshold_w * np.linspace(0, 2, 9)
    a, q, ceiling = s.harvester_steepness, s.harvester_threshold_w, s.harvester_max_w
    omega = 1 / (1 + np.exp(a * q))
    expected = (ceiling / (1 + np.exp(-a * (power - q))) - ceiling * omega) / (1 - omega)
    np.testing.assert_allclose(harvested_w(harvester_of(s), power), expected, atol=1e-15)
    np.testing.assert_allclose(input_for_w(harvester_of(s), expected.clip(0)), power, atol=1e-12)
    assert input_for_w(harvester_of(s), ceiling) == np.inf
