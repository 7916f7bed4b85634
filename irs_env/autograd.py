"""The exact evaluator as a differentiable torch function."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from irs_env._base import InputError
from irs_env._exact import Metrics, RelaxedSurfaces, assess_relaxed, relaxed_gradients
from irs_env._system import Channels, Links, Scenario, ScenarioLike, codebook_of, fit, links_of, require_finite

__all__ = ["Outcome", "evaluate"]

# Room for rounding in single precision, and for finite differences round a unit phase.
_LARGEST_MODE = 1.001
_SINGLE = (torch.float32, torch.complex64)
_DOUBLE = (torch.float64, torch.complex128)


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The exact worst cases of I designs, as differentiable tensors. There are no verdicts.

    Attributes:
        sum_rate: (I,), the weighted sum of the users' rates, in bit/s/Hz.
        rates: (I, K), each user's least rate.
        leakage: (I, K, J), the greatest rate at which each user's stream reaches each eavesdropper.
        reflecting: (I,), the sum of the modes.
        received_w: (I,), the least RF power into the harvester.
        harvested_w: (I,), what the harvester makes of that.
        power_margin_w: (I,), the budget less the power that is sent. Like the next two, it must not be negative.
        energy_margin_w: (I,), the harvest less what the surface consumes.
        leakage_margin_bits: (I, K, J), each leakage's limit less that leakage.
    """

    sum_rate: torch.Tensor
    rates: torch.Tensor
    leakage: torch.Tensor
    reflecting: torch.Tensor
    received_w: torch.Tensor
    harvested_w: torch.Tensor
    power_margin_w: torch.Tensor
    energy_margin_w: torch.Tensor
    leakage_margin_bits: torch.Tensor

    def __repr__(self) -> str:
        return f"Outcome(tensors for {len(self.sum_rate)}, mean sum-rate {self.sum_rate.mean().item():.4f} bit/s/Hz)"


def _like(gradient: np.ndarray, kind: tuple[torch.dtype, torch.device]) -> torch.Tensor:
    dtype, device = kind
    return torch.from_numpy(gradient if dtype.is_complex else gradient.real).to(device, dtype)


def _surfaces(theta: np.ndarray, modes: np.ndarray | None) -> RelaxedSurfaces:
    """Without `modes`, they are the moduli of a lossless θ."""
    moduli = np.abs(theta)
    if modes is None:
        return RelaxedSurfaces(theta, moduli, moduli.sum(axis=1))
    return RelaxedSurfaces(modes * theta, modes, (modes * moduli**2).sum(axis=1))


def _pulled_back(d: RelaxedSurfaces, theta: np.ndarray, modes: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The gradients in the arguments of `_surfaces`."""
    d_norm = d.squared_norm[:, None]
    if modes is None:  # At zero, 0 is a subgradient of |θ|.
        return d.theta + (d.modes + d_norm) * np.sign(theta), d.modes
    return modes * (d.theta + 2 * d_norm * theta), d.modes + (d.theta * theta.conj()).real + d_norm * np.abs(theta) ** 2


def _checked_modes(modes: np.ndarray) -> np.ndarray:
    require_finite({"modes": modes})
    if modes.imag.any() or (np.abs(modes.real - 0.5) > _LARGEST_MODE - 0.5).any():
        raise InputError("modes must be real numbers from 0 (harvest) to 1 (reflect)")
    return modes.real.clip(0)


class _Evaluation(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, scenario: Scenario, links: Links, *design: torch.Tensor) -> tuple[torch.Tensor, ...]:
        theta, w, noise, *given = (np.array(part.numpy(force=True), complex, order="C") for part in design)
        require_finite({"theta": theta, "w": w, "noise": noise})
        if (largest := np.abs(theta).max(initial=0)) > _LARGEST_MODE:
            raise InputError(f"|theta| must be at most 1, since an element cannot amplify; it reaches {largest:.4g}")
        ctx.scenario, ctx.links = scenario, links
        ctx.surface = theta, _checked_modes(given[0]) if given else None
        ctx.designs = assess_relaxed(scenario, links, _surfaces(*ctx.surface), np.concatenate([w, noise], axis=1))
        ctx.kinds = [(part.dtype, part.device) for part in design]
        precision = torch.float64 if any(part.dtype in _DOUBLE for part in design) else torch.float32
        return tuple(torch.tensor(metric, dtype=precision, device=design[0].device) for metric in ctx.designs.metrics)

    @staticmethod
    def backward(ctx: Any, *slopes: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        # `once_differentiable` lets most uses through, and they then take the second derivative to be zero.
        if torch.is_grad_enabled():
            raise NotImplementedError(
                "irs_env.autograd.evaluate has only first derivatives, so it cannot be differentiated with "
                "create_graph=True, which hessian, hvp and jvp also use; take finite differences of its gradient"
            )
        given = Metrics(*(np.array(slope.numpy(force=True), float, order="C") for slope in slopes))
        d_surfaces, d_rows = relaxed_gradients(ctx.scenario, ctx.links, ctx.designs, given)
        d_theta, d_modes = _pulled_back(d_surfaces, *ctx.surface)
        users = ctx.scenario.users
        return None, None, *map(_like, (d_theta, d_rows[:, :users], d_rows[:, users:], d_modes), ctx.kinds)


def _check(name: str, value: Any, axes: dict[str, int | None]) -> None:
    """An axis of size None may have any."""
    if not isinstance(value, torch.Tensor):
        raise InputError(f"{name} must be a torch tensor, not {type(value).__name__}")
    if value.dtype not in _SINGLE + _DOUBLE:
        raise InputError(f"{name} must be complex or real, in single or double precision, not {value.dtype}")
    sizes = axes.values()
    if value.ndim != len(axes) or any(
        size not in (None, found) for size, found in zip(sizes, value.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in sizes)
        raise InputError(f"{name} must have shape ({', '.join(axes)}) = ({wanted}), not {tuple(value.shape)}")


def evaluate(
    scenario: ScenarioLike,
    channels: Channels,
    theta: torch.Tensor,
    w: torch.Tensor,
    noise: torch.Tensor | None = None,
    *,
    modes: torch.Tensor | None = None,
) -> Outcome:
    """Find the exact worst cases of one design for each instance, differentiably in the design.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances.
        theta: (I, N), each element's coefficient, with any phase.
        w: (I, K, M), the beams in √W.
        noise: (I, any, M), rows z with Z = Σ z zᴴ. Without it, Z is zero.
        modes: (I, N), how far each element reflects with its coefficient, from 0 (harvest) to 1. Without them, the
            modulus of a lossless element's θ is its mode, and a lossy element reflects wholly unless its θ is 0.

    Returns:
        An `Outcome` of tensors on `theta`'s device, in single precision if all given tensors are.
    """
    if not isinstance(channels, Channels):
        raise InputError(f"channels must be an irs_env.Channels, not {type(channels).__name__}")
    scenario, count = fit(scenario, channels), len(channels)
    _check("theta", theta, {"instances": count, "elements": scenario.elements})
    _check("w", w, {"instances": count, "users": scenario.users, "antennas": scenario.antennas})
    noise = w[:, :0] if noise is None else noise
    _check("noise", noise, {"instances": count, "rows": None, "antennas": scenario.antennas})
    if modes is None and not codebook_of(scenario).ideal:
        modes = (theta != 0).float()
    design = [theta, w, noise]
    if modes is not None:
        _check("modes", modes, {"instances": count, "elements": scenario.elements})
        design.append(modes)
    return Outcome(*_Evaluation.apply(scenario, links_of(scenario, channels), *design))
