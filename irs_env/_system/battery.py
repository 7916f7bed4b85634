"""What links one block to the next in a sequential scenario: the battery, and the users' demand."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from irs_env._base import InputError
from irs_env._system.records import Channels
from irs_env._system.scenario import KEYS, SEQUENTIAL_KEYS, Scenario, leakage_limits, ranged, user_weights

# A sequential scenario's episodes, unless an environment's settings say otherwise.
EPISODE_BLOCKS = 64
EPISODE_CORRELATION = 0.94  # walking pace at 2.4 GHz, over 10 ms


class Situation(NamedTuple):
    """What is known at the start of a sequential scenario's block besides its channels, for I instances.

    Attributes:
        battery_j: (I,), the charge in joules.
        demand: (I, K) booleans, true for the users who want data.
        blocks_left: (I,), in the episode, this one included.
    """

    battery_j: np.ndarray
    demand: np.ndarray
    blocks_left: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Situation":
        """Pick some instances.

        Args:
            index: A slice, or an array of indices or booleans.

        Returns:
            Their `Situation`.
        """
        return Situation(*(part[index] for part in self))


def charge_after(scenario: Scenario, battery_j: np.ndarray, net_w: np.ndarray) -> np.ndarray:
    """A surplus is stored at the efficiency and a deficit is drawn in full, within the battery's limits."""
    change_j = scenario.block_s * (np.minimum(net_w, 0) + scenario.charge_efficiency * np.maximum(net_w, 0))
    return np.minimum(np.maximum(battery_j + change_j, 0), scenario.battery_capacity_j)


def demand_chances(scenario: Scenario) -> tuple[float, float, float]:
    """That a user has demand: in the steady state, after a block without it, and after a block with it."""
    on, off = scenario.demand_on_blocks, scenario.demand_off_blocks
    return (on / (on + off), 1 / off, 1 - 1 / on) if on and off else (1.0, 1.0, 1.0)


def next_demand(scenario: Scenario, before: np.ndarray | int, rng: np.random.Generator) -> np.ndarray:
    """One step of each user's chain from `before` (I, K). Given the number I instead, the chains' steady state."""
    steady, starts, stays = demand_chances(scenario)
    if isinstance(before, int):
        return rng.random((before, scenario.users)) < steady
    return rng.random(before.shape) < np.where(before, stays, starts)


def refuse_sequential(
    scenario: Scenario, what: str, instead: str = "`train`, `score` and `suite build` take whole episodes"
) -> None:
    if scenario.sequential:
        raise InputError(
            f"{what} takes each block on its own, but this scenario is sequential (it has a battery or bursts of "
            f"demand); {instead}"
        )


def checked_demand(scenario: Scenario, demand: Any, blocks: int) -> np.ndarray:
    """Booleans (episodes, blocks of each, K), for `blocks` instances in all."""
    if not scenario.sequential:
        raise InputError("`demand` is for a sequential scenario, and this one has no battery and no bursts of demand")
    array = np.asarray(demand)
    if array.ndim != 3 or (array.shape[0] * array.shape[1], array.shape[2]) != (blocks, scenario.users):
        wanted = f"(episodes, blocks, {scenario.users}) for {blocks} blocks in all"
        raise InputError(f"demand must have shape {wanted}, not {array.shape}")
    if not np.isin(array, (0, 1)).all():
        raise InputError("demand must hold only 0 and 1, or booleans")
    return array.astype(bool)


@dataclass(frozen=True, kw_only=True)
class _Allowing(Scenario):
    _allowance_w: float = ranged(0.0, -1e30, 1e30)

    @property
    def overhead_w(self) -> float:
        return self.circuit_power_w - self._allowance_w


def block_alone(
    scenario: Scenario, channels: Channels, demand: np.ndarray, allowance_w: float = 0.0
) -> tuple[Scenario, Channels]:
    """A block as a problem that any one-block method takes. It has only the users with `demand` (K,), at least one.

    The surface may consume `allowance_w` more than it harvests.
    """
    keys: dict[str, Any] = {key: getattr(scenario, key) for key in KEYS if key not in SEQUENTIAL_KEYS}
    tables = {"user_weights": user_weights(scenario)[demand], "max_leakage_bits": leakage_limits(scenario)[demand]}
    arrays = {
        name: array[:, demand] if "users" in Channels.AXES[name] else array for name, array in channels.arrays().items()
    }
    keys |= tables | {"users": int(demand.sum())}
    if scenario.user_positions_m is not None:
        keys["user_positions_m"] = np.array(scenario.user_positions_m)[demand]
    return _Allowing(**keys, _allowance_w=allowance_w), Channels(**arrays)
