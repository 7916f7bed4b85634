"""The one exact evaluator: every rate, leakage and verdict in the project comes from here."""

import dataclasses
from typing import NamedTuple

import numpy as np

from irs_env._base import InputError
from irs_env._compiled import jit
from irs_env._exact.batch import Decision, find_worst_cases
from irs_env._exact.metrics import Constants, Metrics, complete, constants_of, empty_metrics
from irs_env._exact.outcome import TOLERANCE, Outcome, meets_energy, none_of
from irs_env._exact.sequences import in_episodes
from irs_env._system import (
    MAX_AMPLITUDE,
    SIZES,
    Channels,
    Designs,
    Links,
    Scenario,
    ScenarioLike,
    checked_demand,
    codebook_of,
    consumed_w,
    effective,
    fit,
    links_of,
    noise_beams,
    require_record,
)


class Rated(NamedTuple):
    """The designs that stand, how they fare, and what the shield did to the actions, if anything."""

    decision: Decision
    outcome: Outcome
    changes: dict[str, np.ndarray]  # under their names in `info`


@jit
def _rule(found: Metrics, verdicts: np.ndarray, links: Links, decision: Decision, constants: Constants) -> None:
    """`verdicts` (4, I) says which designs break C1, C3 and C5, and which break none. A NaN can only break one."""
    find_worst_cases(found, links, decision)
    complete(found, constants)
    count, users, eavesdroppers = found.leakage.shape
    for i in range(count):
        power = found.power_margin_w[i] >= -TOLERANCE * constants.max_power_w
        energy = meets_energy(found.harvested_w[i], consumed_w(constants.harvester, found.reflecting[i]))
        secrecy = True
        for k in range(users):
            for j in range(eavesdroppers):
                secrecy &= found.leakage_margin_bits[i, k, j] >= -TOLERANCE
        verdicts[0, i], verdicts[1, i], verdicts[2, i] = not power, not energy, not secrecy
        verdicts[3, i] = power and energy and secrecy


def decided(scenario: Scenario, links: Links, theta: np.ndarray, w: np.ndarray, noise: np.ndarray) -> Decision:
    return Decision(theta, w, noise, effective(links, theta, scenario.noise_w))


def assess(scenario: Scenario, links: Links, decision: Decision) -> Outcome:
    """The outcome of finite designs on the phase set."""
    found, verdicts = empty_metrics(scenario, len(decision.w), np.int64), np.empty((4, len(decision.w)), bool)
    _rule(found, verdicts, links, decision, constants_of(scenario))
    return Outcome(*found, {"power": verdicts[0], "energy": verdicts[1], "secrecy": verdicts[2]}, verdicts[3])


def tidied(scenario: Scenario, links: Links, designs: Designs) -> tuple[Decision, dict[str, np.ndarray]]:
    """The designs as they are rated, and which of them are malformed in each way."""
    expected = {"instances": len(links.G)} | {axis: getattr(scenario, axis) for axis in SIZES}
    for axis, size in require_record("designs", designs, Designs).sizes.items():
        if size != expected[axis]:
            raise InputError(f"the designs have {size} {axis}, but the channels have {expected[axis]}")

    flat = np.concatenate([array.reshape(len(designs), -1) for array in designs.arrays().values()], axis=1)
    finite = (np.abs(flat) <= MAX_AMPLITUDE).all(axis=1)
    theta, w, Z = designs.theta.copy(), designs.w.copy(), designs.Z.copy()
    theta[~finite] = w[~finite] = Z[~finite] = 0

    theta[np.abs(theta) <= TOLERANCE] = 0
    allowed = codebook_of(scenario).nearest(theta) * (theta != 0)
    close = np.abs(theta - allowed) <= TOLERANCE
    noise = noise_beams(Z)
    defect = np.linalg.norm(Z - np.swapaxes(noise, 1, 2) @ noise.conj(), axis=(1, 2))
    sent = (np.abs(w) ** 2).sum(axis=(1, 2)) + np.linalg.norm(Z, axis=(1, 2))
    malformed = {"phase": ~close.all(axis=1), "covariance": defect > TOLERANCE * sent, "not_finite": ~finite}
    # Rounding error is forgiven but earns nothing: the allowed phase is what is rated.
    return decided(scenario, links, np.where(close, allowed, theta), w, noise), malformed


def evaluate(
    scenario: ScenarioLike, channels: Channels, designs: Designs, *, demand: np.ndarray | None = None
) -> Outcome:
    """Rate designs under the worst error that their channels may have, and rule on every constraint.

    A malformed design is infeasible, and no error: one that holds NaN is rated as silence, and an indefinite Z by its
    positive part.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances.
        designs: `Designs`, one for each.
        demand: For a sequential scenario, booleans (episodes, blocks, K) as `draw_episodes` gives. The instances are
            then those blocks in order, and the battery is played through each episode. Without it, each block pays for
            itself and every user's rate counts.

    Returns:
        An `Outcome`.
    """
    scenario, designs = fit(scenario, channels), require_record("designs", designs, Designs)
    if demand is not None:
        demand = checked_demand(scenario, demand, len(channels))
        return in_episodes(scenario, evaluate(scenario, channels, designs), demand)
    links = links_of(scenario, channels)
    decision, malformed = tidied(scenario, links, designs)
    outcome = assess(scenario, links, decision)
    violations = outcome.violations | malformed
    return dataclasses.replace(outcome, violations=violations, feasible=none_of(violations.values()))
