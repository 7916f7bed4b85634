import dataclasses
import re

import numpy as np
import pytest
import torch
from systems import PRESETS, ROOT, case, gaussian, random_designs

import irs_env
from irs_env import Channels, Designs, InputError, autograd, draw_channels, load_scenario
from irs_env._system import noise_beams

FIGURES = [key.name for key in dataclasses.fields(autograd.Outcome)]
SMALL = load_scenario("tiny", elements=5, eavesdroppers=2, user_weights=[1, 0.5], harvester_threshold_w=0.01)
SYSTEMS = {
    "small": SMALL,
    "large errors": SMALL.replace(csi_error=0.08),
    "no errors": SMALL.replace(csi_error=0),
    "no elements": SMALL.replace(elements=0),
    "no eavesdroppers": SMALL.replace(eavesdroppers=0),
    "one user": SMALL.replace(users=1, user_weights=2),
    "mains power": SMALL.replace(self_powered=False),
}


def tensors(designs):
    return [torch.tensor(part, requires_grad=True) for part in (designs.theta, designs.w, noise_beams(designs.Z))]


def figures(*arguments):
    outcome = autograd.evaluate(*arguments)
    return tuple(getattr(outcome, name) for name in FIGURES)


def relaxed_design(scenario, channels, rng):
    theta = rng.uniform(0.2, 0.9, (len(channels), scenario.elements)) * np.exp(6j * rng.random(scenario.elements))
    h = channels.h_d + np.einsum("ikn,in,inm->ikm", channels.h_r, theta.conj(), channels.G.conj())
    w = h / np.linalg.norm(h, axis=2, keepdims=True) + 0.1 * gaussian(rng, *h.shape)
    noise = 0.1 * gaussian(rng, len(channels), 2, scenario.antennas)
    return [
        torch.tensor(part).clone(memory_format=torch.contiguous_format).requires_grad_() for part in (theta, w, noise)
    ]


@pytest.mark.parametrize("scenario", [*map(load_scenario, PRESETS), *SYSTEMS.values()], ids=[*PRESETS, *SYSTEMS])
def test_values_are_the_evaluators(scenario):
    channels = draw_channels(scenario, 8)
    designs = random_designs(scenario, channels, np.random.default_rng(0))
    exact = irs_env.evaluate(scenario, channels, designs)
    for name, value in zip(FIGURES, figures(scenario, channels, *tensors(designs)), strict=True):
        np.testing.assert_allclose(value.detach(), getattr(exact, name), rtol=1e-8, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("name", SYSTEMS)
def test_gradients_match_finite_differences(name):
    scenario, channels = SYSTEMS[name], draw_channels(SYSTEMS[name], 2, seed=1)
    design = relaxed_design(scenario, channels, np.random.default_rng(1))
    assert autograd.evaluate(scenario, channels, *design).rates.any()
    assert torch.autograd.gradcheck(lambda *parts: figures(scenario, channels, *parts), design, atol=1e-7, rtol=1e-4)


def test_gradients_hold_at_unit_phases_and_for_given_cascades():
    drawn = draw_channels(SMALL, 1, seed=2)
    rng = np.random.default_rng(2)
    theta, w, noise = relaxed_design(SMALL, drawn, rng)
    cascades = {
        name: via.conj()[..., None] * drawn.G[:, None] * (1 + 0.1 * gaussian(rng, 1, 2, 5, 4))
        for name, via in (("G_cu", drawn.h_r), ("G_ce", drawn.h_re))
    }
    channels = Channels(G=drawn.G, h_d=drawn.h_d, h_ed=drawn.h_ed, **cascades)
    theta = torch.cat([theta[:, :3].sgn(), theta[:, 3:]], 1).detach().requires_grad_()
    assert torch.autograd.gradcheck(lambda *parts: figures(SMALL, channels, *parts), (theta, w, noise))


def finite_gradients(scenario, channels, design):
    total = sum(figure.sum() for figure in figures(scenario, channels, *design)[:-1])
    return all(gradient.isfinite().all() for gradient in torch.autograd.grad(total, design))


@pytest.mark.parametrize("kind", ["corners", "best_known"])
@pytest.mark.parametrize("preset", PRESETS)
def test_gradients_are_finite_at_exact_nulls_and_optima(kind, preset):
    channels, designs, _ = case(f"{kind}_{preset}")
    assert finite_gradients(preset, channels, tensors(designs))


@pytest.mark.parametrize("zeroed", [("theta",), ("w",), ("Z",), ("theta", "w", "Z")])
def test_gradients_are_finite_at_zero(zeroed):
    channels = draw_channels(SMALL, 4)
    arrays = random_designs(SMALL, channels, np.random.default_rng(3)).arrays()
    assert finite_gradients(SMALL, channels, tensors(Designs(**arrays | {name: 0 * arrays[name] for name in zeroed})))


def test_a_relaxed_mode_splits_an_element():
    scenario = SMALL.replace(csi_error=0)
    channels = draw_channels(scenario, 3)
    theta, w, _ = relaxed_design(scenario, channels, np.random.default_rng(4))
    outcome = autograd.evaluate(scenario, channels, theta, w)
    modes, power = theta.abs(), (torch.tensor(channels.G) @ w.mT).abs().square().sum(2) + scenario.noise_w
    torch.testing.assert_close(outcome.received_w, ((1 - modes) * power).sum(1))
    consumed = 1.5e-3 * modes.sum(1) + scenario.circuit_power_w
    torch.testing.assert_close(outcome.energy_margin_w, outcome.harvested_w - consumed)


def test_single_precision_real_and_conjugated_tensors():
    channels = draw_channels(SMALL, 2)
    theta, w, noise = relaxed_design(SMALL, channels, np.random.default_rng(5))
    plain = [theta.real.detach() + 0j, w.detach(), noise.detach().conj().resolve_conj()]
    plain = [part.requires_grad_() for part in plain]
    odd = [theta.real.float(), w.cfloat().mT.contiguous().mT, noise.cfloat().conj()]
    rates = [autograd.evaluate(SMALL, channels, *design).sum_rate for design in (plain, odd)]
    torch.testing.assert_close(rates[1], rates[0].float())
    wanted, found = torch.autograd.grad(rates[0].sum(), plain), torch.autograd.grad(rates[1].sum(), odd)
    for ours, theirs in zip(found, (wanted[0].real.float(), wanted[1].cfloat(), wanted[2].cfloat()), strict=True):
        torch.testing.assert_close(ours, theirs, atol=1e-4, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("theta", lambda theta: theta.detach().numpy(), "theta must be a torch tensor, not ndarray"),
        ("theta", lambda theta: theta[0], r"theta must have shape \(instances, elements\) = \(2, 5\), not \(5,\)"),
        ("theta", lambda theta: 2 * theta.sgn(), "at most 1.*reaches 2"),
        ("theta", lambda theta: theta.real.long(), "not torch.int64"),
        ("w", lambda w: w.mT, r"\(2, 2, 4\), not \(2, 4, 2\)"),
        ("w", lambda w: w / 0, "w holds NaN or infinity in instance 0"),
        ("noise", lambda noise: noise[..., :3], r"\(2, any, 4\)"),
        ("channels", lambda channels: channels.arrays(), "channels must be an irs_env.Channels, not dict"),
    ],
)
def test_bad_input_is_named(name, spoil, message):
    channels = draw_channels(SMALL, 2)
    theta, w, noise = relaxed_design(SMALL, channels, np.random.default_rng(6))
    given = {"channels": channels, "theta": theta, "w": w, "noise": noise}
    with pytest.raises(InputError, match=message):
        autograd.evaluate(SMALL, **given | {name: spoil(given[name])})


def test_the_manuals_network_learns(capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "gradients.md").read_text("utf-8"), re.DOTALL)[1]
    torch.manual_seed(0)
    exec(example, {})
    first, *_, last = (re.findall(r"-?[\d.]+", line) for line in capsys.readouterr().out.splitlines())
    assert float(last[0]) > float(first[0]) + 0.5 and float(last[1]) > 0 and len(example.splitlines()) <= 20


@pytest.mark.parametrize("name", ["hessian", "hvp", "vhp", "jvp", "grad"])
def test_anything_that_needs_a_second_derivative_is_refused(name):
    channels = draw_channels(SMALL, 1)
    theta, w, noise = relaxed_design(SMALL, channels, np.random.default_rng(7))

    def rate(scale):  # The square gives torch a second derivative of its own to report.
        return autograd.evaluate(SMALL, channels, theta, scale**2 * w, noise).sum_rate.sum()

    one = torch.ones((), dtype=torch.float64, requires_grad=True)
    with pytest.raises(NotImplementedError, match="only first derivatives"):
        if name == "grad":
            torch.autograd.grad(rate(one), one, create_graph=True)
        else:
            getattr(torch.autograd.functional, name)(rate, one)
    slope = (rate(one + 1e-6) - rate(one - 1e-6)) / 2e-6
    torch.testing.assert_close(torch.autograd.functional.jacobian(rate, one), slope, rtol=1e-4, atol=1e-6)
