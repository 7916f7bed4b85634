"""The one exact evaluator: every rate, leakage and verdict in the project comes from here."""

import numpy as np

from irs_env._base import InputError, assign, jit, jit_borrowing, orthogonalise
from irs_env._exact.batch import Trial, worst_cases
from irs_env._exact.outcome import TOLERANCE, Outcome, breaks_energy, none_of
from irs_env._exact.sequences import in_episodes
from irs_env._system import (
    MAX_AMPLITUDE,
    Channels,
    Designs,
    Links,
    Scenario,
    ScenarioLike,
    checked_demand,
    consumed_w,
    effective,
    fit,
    harvested_w,
    leakage_limits,
    links_of,
    nearest_phase,
    noise_beams,
    require_record,
    user_weights,
)


@jit_borrowing
def _gather(rows: np.ndarray, w: np.ndarray, noise: np.ndarray, without: int) -> None:
    for i in range(len(noise)):
        assign(rows[i], 1.0, noise[i])
    filled = len(noise)
    for k in range(len(w)):
        if k != without:
            assign(rows[filled], 1.0, w[k])
            filled += 1


@jit
def covariance_rows(w: np.ndarray, noise: np.ndarray, without: int) -> np.ndarray:
    """Orthogonal rows for Z plus every beam but `without` (−1 keeps all)."""
    rows = np.empty((len(noise) + len(w) - (without >= 0), w.shape[1]), np.complex128)
    _gather(rows, w, noise, without)
    orthogonalise(rows)
    return rows


def assess(
    scenario: Scenario,
    links: Links,
    theta: np.ndarray,
    w: np.ndarray,
    noise: np.ndarray,
    balls: tuple[np.ndarray, np.ndarray] | None = None,
    malformed: dict[str, np.ndarray] | None = None,
) -> Outcome:
    """The outcome of finite designs whose Z is given as noise beams. `balls` is `effective`'s, if at hand."""
    h, radius = balls or effective(links, theta, scenario.noise_w)
    trial = Trial(theta, w, noise, h, radius, links.G, links.G_radius)
    rates, leakage, received, power, reflecting = worst_cases(trial)
    received += (theta.shape[1] - reflecting) * scenario.noise_w
    harvested = harvested_w(scenario, received)
    consumed = consumed_w(scenario, reflecting) * scenario.self_powered
    leakage_margin = leakage_limits(scenario) - leakage
    # Negated, so that a NaN could only count as a violation.
    violations = {
        "power": ~(power <= scenario.max_power_w * (1 + TOLERANCE)),
        "energy": breaks_energy(harvested, consumed),
        "secrecy": ~(leakage_margin >= -TOLERANCE).all(axis=(1, 2)),
        **(malformed or {}),
    }
    return Outcome(
        sum_rate=(rates * user_weights(scenario)).sum(axis=1),  # A BLAS product would round by the place in the batch.
        rates=rates,
        leakage=leakage,
        reflecting=reflecting,
        received_w=received,
        harvested_w=harvested,
        power_margin_w=scenario.max_power_w - power,
        energy_margin_w=harvested - consumed,
        leakage_margin_bits=leakage_margin,
        violations=violations,
        feasible=none_of(violations.values()),
    )


def evaluate(
    scenario: ScenarioLike, channels: Channels, designs: Designs, *, demand: np.ndarray | None = None
) -> Outcome:
    """The exact worst cases of one design for each instance. Sizes come from `channels`.

    A malformed design is infeasible, not an error: one holding NaN is rated as silence,
    and an indefinite Z by its positive part.

    With a sequential scenario's `demand` (episodes, blocks, users), the instances are those blocks in order, and the
    battery is played through each episode. Without it, each block pays for itself and every user's rate counts.
    """
    scenario, designs = fit(scenario, channels), require_record("designs", designs, Designs)
    if demand is not None:
        demand = checked_demand(scenario, demand, len(channels))
        return in_episodes(scenario, evaluate(scenario, channels, designs), demand)
    expected = channels.sizes
    for axis, size in designs.sizes.items():
        if size != expected[axis]:
            raise InputError(f"the designs have {size} {axis}, but the channels have {expected[axis]}")

    flat = np.concatenate([array.reshape(len(designs), -1) for array in designs.arrays().values()], axis=1)
    finite = (np.abs(flat) <= MAX_AMPLITUDE).all(axis=1)
    theta, w, Z = designs.theta.copy(), designs.w.copy(), designs.Z.copy()
    theta[~finite] = w[~finite] = Z[~finite] = 0

    theta[np.abs(theta) <= TOLERANCE] = 0
    allowed = nearest_phase(np.angle(theta), scenario.phase_levels) * (theta != 0)
    close = np.abs(theta - allowed) <= TOLERANCE
    noise = noise_beams(Z)
    defect = np.linalg.norm(Z - np.swapaxes(noise, 1, 2) @ noise.conj(), axis=(1, 2))
    sent = (np.abs(w) ** 2).sum(axis=(1, 2)) + np.linalg.norm(Z, axis=(1, 2))
    malformed = {"phase": ~close.all(axis=1), "covariance": defect > TOLERANCE * sent, "not_finite": ~finite}
    # Rounding error is forgiven but earns nothing: the allowed phase is what is rated.
    return assess(scenario, links_of(scenario, channels), np.where(close, allowed, theta), w, noise, None, malformed)
