"""Scenarios: every parameter of the system, validated and immutable."""

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from irs_env._base import LIMITS, InputError, boolean, choice, known_keys, number, whole
from irs_env._system.tables import LEAST_AMPLITUDE, Pairs, checked_coefficients, checked_places, number_or_table

SIZES = ("antennas", "elements", "users", "eavesdroppers")
SEQUENTIAL_KEYS = ("battery_capacity_j", "block_s", "charge_efficiency", "demand_on_blocks", "demand_off_blocks")
ERROR_MODELS = ("bounded", "gaussian")
PLACE_KEYS = {"users": "user_positions_m", "eavesdroppers": "eavesdropper_positions_m"}
# Keys that came with the fourth version of our files.
PRACTICAL_KEYS = (
    *("element_min_amplitude", "element_phase_offset_deg", "element_amplitude_exponent", "element_coefficients"),
    *("csi_error_model", "outage_probability", *PLACE_KEYS.values()),
)
# Keys that are newer than the first release's files and hashes.
LATER_KEYS = (
    *SEQUENTIAL_KEYS,
    *("eavesdropper_blockage_db", "element_rows", "element_spacing_wavelengths", "irs_height_m"),
    *PRACTICAL_KEYS,
)
_ELEMENT_POWER_W = {4: 4.5e-3, 5: 6e-3, 6: 7.8e-3, 7: 7.8e-3, 8: 7.8e-3}


def ranged(default: Any, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    """Every parameter of the system, checked and immutable. The defaults are the preset "paper".

    `load_scenario` gives the other presets. A key's name ends in its unit, and all are keywords.

    Attributes:
        antennas: M, at the access point.
        elements: N, on the surface.
        users: K.
        eavesdroppers: J.
        phase_bits: An element has 2 to this power phases; 1 to 8, or "continuous".
        element_rows: Above 1, the elements form a grid of so many rows.
        element_spacing_wavelengths: Between neighbouring elements.
        element_min_amplitude: β_min. Below 1, an element loses power, and how much depends on its phase.
        element_phase_offset_deg: φ₀. The amplitude is least at this phase less 90°.
        element_amplitude_exponent: α, how steeply the amplitude falls from its peak.
        element_coefficients: An element's measured options, in place of `phase_bits` and the last three: 2 to 256 pairs
            of a linear amplitude and degrees, or complex numbers.
        irs_distance_m: The surface's x. The access point is at (0, 0).
        irs_offset_m: Its y.
        irs_height_m: Its height above everything else.
        user_distance_m: The x of the centre of the users' circle.
        user_radius_m: That circle's radius.
        eavesdropper_ap_radius_m: Of the first eavesdropper's circle, round the access point.
        eavesdropper_user_radius_m: Of the others' circle, round the users' centre.
        user_positions_m: An (x, y) for each user, in place of a drawn place on the circle.
        eavesdropper_positions_m: The same for the eavesdroppers.
        carrier_hz: The radio frequency.
        reference_distance_m: Where a path's loss is that of free space.
        ap_gain_dbi: The access point's antenna gain.
        irs_gain_dbi: An element's.
        receiver_gain_dbi: A user's or an eavesdropper's.
        user_blockage_db: A further loss on the users' direct links.
        eavesdropper_blockage_db: The same on the eavesdroppers'.
        direct_path_loss_exponent: Power on a direct link falls with the distance to this power.
        irs_path_loss_exponent: The same to and from the surface.
        direct_rician_factor: The line of sight's power over the scattered power, on a direct link.
        irs_rician_factor: The same to and from the surface.
        csi_error_model: "bounded" or "gaussian".
        outage_probability: Under Gaussian errors, each rate, each eavesdropper's limits and the harvest may fail with
            at most this probability.
        csi_error: κ². A bounded error is at most κ times its estimate's norm; a Gaussian one has that root mean square.
        csi_error_irs: κ² for G alone. This and the next four are `csi_error` unless they are set.
        csi_error_user_direct: For the users' direct links.
        csi_error_user_cascade: For their links through the surface.
        csi_error_eavesdropper_direct: For the eavesdroppers' direct links.
        csi_error_eavesdropper_cascade: For their links through the surface.
        max_power_dbm: The access point's budget.
        noise_dbm: Each receiver's own noise.
        max_leakage_bits: τ, in bit/s/Hz, that an eavesdropper may get of a user's stream: one, K, or K × J numbers.
        user_weights: In the sum-rate: one number, or K.
        self_powered: Whether the harvest must pay for the reflecting elements.
        harvester_max_w: The harvester's greatest output.
        harvester_steepness: Of its curve, in 1/W.
        harvester_threshold_w: The input at which that curve is steepest.
        circuit_power_w: What the surface consumes besides its elements, while any reflects.
        element_power_w: What a reflecting element consumes. Unless it is set, it follows from `phase_bits`.
        battery_capacity_j: Above 0, the surface can store energy between blocks.
        block_s: A block's length.
        charge_efficiency: The share of a surplus that is stored.
        demand_on_blocks: The mean spell in which a user wants data. Unless it is set, users always do.
        demand_off_blocks: The mean spell in which it does not.
    """

    antennas: int = ranged(10, 1, LIMITS["antennas"])
    elements: int = ranged(50, 0, LIMITS["elements"])
    users: int = ranged(2, 1, LIMITS["users"])
    eavesdroppers: int = ranged(2, 0, LIMITS["eavesdroppers"])
    phase_bits: int | str = 3
    element_rows: int = ranged(1, 1, LIMITS["elements"])
    element_spacing_wavelengths: float = ranged(0.5, 1e-3, 1e3)
    element_min_amplitude: float = ranged(1.0, LEAST_AMPLITUDE, 1)
    element_phase_offset_deg: float = ranged(77.4, -360, 360)
    element_amplitude_exponent: float = ranged(1.6, 0.5, 100)
    element_coefficients: Pairs | None = None

    irs_distance_m: float = ranged(15.0, -1e5, 1e5)
    irs_offset_m: float = ranged(1.0, -1e5, 1e5)
    irs_height_m: float = ranged(0.0, -1e5, 1e5)
    user_distance_m: float = ranged(60.0, 0, 1e5)
    user_radius_m: float = ranged(1.0, 0, 1e5)
    eavesdropper_ap_radius_m: float = ranged(80.0, 0, 1e5)
    eavesdropper_user_radius_m: float = ranged(20.0, 0, 1e5)
    user_positions_m: Pairs | None = None
    eavesdropper_positions_m: Pairs | None = None

    carrier_hz: float = ranged(2.4e9, 1e6, 1e13)
    reference_distance_m: float = ranged(10.0, 0.1, 1e3)
    ap_gain_dbi: float = ranged(20.0, -50, 60)
    irs_gain_dbi: float = ranged(0.0, -50, 60)
    receiver_gain_dbi: float = ranged(0.0, -50, 60)
    user_blockage_db: float = ranged(0.0, 0, 400)
    eavesdropper_blockage_db: float = ranged(0.0, 0, 400)
    direct_path_loss_exponent: float = ranged(3.6, 0, 10)
    irs_path_loss_exponent: float = ranged(2.2, 0, 10)
    direct_rician_factor: float = ranged(0.0, 0, 1e12)
    irs_rician_factor: float = ranged(3.0, 0, 1e12)

    csi_error_model: str = "bounded"
    outage_probability: float = ranged(0.05, 1e-12, 0.5)
    csi_error: float = ranged(0.1, 0, 1)
    csi_error_irs: float | None = ranged(None, 0, 1)
    csi_error_user_direct: float | None = ranged(None, 0, 1)
    csi_error_user_cascade: float | None = ranged(None, 0, 1)
    csi_error_eavesdropper_direct: float | None = ranged(None, 0, 1)
    csi_error_eavesdropper_cascade: float | None = ranged(None, 0, 1)

    max_power_dbm: float = ranged(38.0, -100, 100)
    noise_dbm: float = ranged(-90.0, -200, 100)
    max_leakage_bits: float | tuple[Any, ...] = ranged(1.5, 0, 200)
    user_weights: float | tuple[float, ...] = ranged(1.0, 0, 1e6)

    self_powered: bool = True
    harvester_max_w: float = ranged(0.08, 0, 1e6)
    harvester_steepness: float = ranged(1500.0, 1e-6, 1e12)
    harvester_threshold_w: float = ranged(0.0022, 0, 1e6)
    circuit_power_w: float = ranged(2.1e-6, 0, 1e6)
    element_power_w: float | None = ranged(None, 1e-15, 1e6)

    battery_capacity_j: float = ranged(0.0, 0, 1e9)
    block_s: float = ranged(0.01, 1e-9, 1e6)
    charge_efficiency: float = ranged(0.9, 0, 1)
    demand_on_blocks: float | None = ranged(None, 1, 1e9)
    demand_off_blocks: float | None = ranged(None, 0, 1e9)

    def __post_init__(self) -> None:
        for key in dataclasses.fields(self):
            object.__setattr__(self, key.name, self._checked(key))
        if spare := self.elements % self.element_rows:
            fewer = self.elements - spare
            near = " or ".join(str(count) for count in (fewer, fewer + self.element_rows) if count)
            raise InputError(
                f"elements ({self.elements}) must be a multiple of element_rows ({self.element_rows}), such as {near}"
            )
        if self.element_coefficients is not None and self.element_min_amplitude < 1:
            raise InputError(
                f"element_coefficients and element_min_amplitude ({self.element_min_amplitude:g}) both describe the "
                "elements; to use the table, set element_min_amplitude = 1"
            )
        on, off = self.demand_on_blocks, self.demand_off_blocks
        if off and off < 1:
            raise InputError(f"demand_off_blocks must be at least 1, or 0 for constant demand, not {off}")
        if off != 0 and (on is None) != (off is None):
            raise InputError("give both demand_on_blocks and demand_off_blocks; the second is 0 for constant demand")

    def __repr__(self) -> str:
        changed = {
            key: value for key in KEYS if (value := getattr(self, key)) != getattr(Scenario, key) or key in SIZES
        }
        return f"Scenario({', '.join(f'{key}={value!r}' for key, value in changed.items())})"

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        """Each step looks up several constants by it. Only numbers count, as they hash alike in every process."""
        return hash(tuple(getattr(self, key) for key in KEYS if not isinstance(getattr(self, key), str | None)))

    def _checked(self, key: dataclasses.Field[Any]) -> Any:
        name, value = key.name, getattr(self, key.name)
        if name == "self_powered":
            return boolean(name, value)
        if name == "phase_bits":
            if not isinstance(value, str):
                return whole(name, value, 1, 8)
            if value.strip().lower() != "continuous":
                raise InputError(f'phase_bits must be a number from 1 to 8 or "continuous", not {value!r}')
            return "continuous"
        if value is None and key.default is None:
            return None
        if name == "csi_error_model":
            return choice(name, value, ERROR_MODELS)
        if name == "element_coefficients":
            return checked_coefficients(name, value)
        for receivers, of_places in PLACE_KEYS.items():
            if name == of_places:
                return checked_places(name, value, receivers, getattr(self, receivers))
        bounds = key.metadata["range"]
        if name in (*SIZES, "element_rows"):
            return whole(name, value, *bounds)
        if name == "user_weights":
            return number_or_table(name, value, bounds, {"users": self.users})
        if name == "max_leakage_bits":
            return number_or_table(name, value, bounds, {"users": self.users, "eavesdroppers": self.eavesdroppers})
        return number(name, value, *bounds)

    def replace(self, **changes: Any) -> "Scenario":
        """Change some keys.

        Args:
            **changes: Keys and their new values.

        Returns:
            A new `Scenario`.
        """
        return dataclasses.replace(self, **known_keys("scenario key", changes, KEYS))

    def to_dict(self) -> dict[str, Any]:
        """The keys, ready for JSON. Those that the first release lacked are left out at their defaults.

        Returns:
            A dict, from which `Scenario(**keys)` gives this scenario again.
        """
        unset = [key for key in LATER_KEYS if getattr(self, key) == getattr(Scenario, key)]
        return {key: getattr(self, key) for key in KEYS if key not in unset}

    @property
    def sequential(self) -> bool:
        """Whether blocks are linked, by a battery or by bursts of demand."""
        return bool(self.battery_capacity_j or self.demand_off_blocks)

    @property
    def overhead_w(self) -> float:
        """What the harvest must cover besides the reflecting elements, while there are any."""
        return self.circuit_power_w

    @property
    def max_power_w(self) -> float:
        """The access point's budget, in W."""
        return 10 ** (self.max_power_dbm / 10 - 3)

    @property
    def noise_w(self) -> float:
        """Each receiver's own noise, in W."""
        return 10 ** (self.noise_dbm / 10 - 3)

    @property
    def phase_levels(self) -> int:
        """The number of options that a reflecting element has; 0 stands for continuous phases."""
        if self.element_coefficients is not None:
            return len(self.element_coefficients)
        return 0 if isinstance(self.phase_bits, str) else 2**self.phase_bits


KEYS = tuple(key.name for key in dataclasses.fields(Scenario))


@functools.lru_cache(maxsize=64)
def user_weights(scenario: Scenario) -> np.ndarray:
    """Each user's weight, (K,). Shared between calls: do not write to it."""
    return np.ones(scenario.users) * scenario.user_weights


@functools.lru_cache(maxsize=64)
def leakage_limits(scenario: Scenario) -> np.ndarray:
    """τ in bits, (K, J). Shared between calls: do not write to it."""
    limits = np.empty((scenario.users, scenario.eavesdroppers))
    given = scenario.max_leakage_bits
    for k in range(scenario.users):
        limits[k] = given[k] if isinstance(given, tuple) else given
    return limits


def element_power_w(scenario: Scenario) -> float:
    """P_IRS(b), unless the scenario sets its own."""
    if scenario.element_power_w is not None:
        return scenario.element_power_w
    bits = max(scenario.phase_levels - 1, 0).bit_length()
    return _ELEMENT_POWER_W.get(bits, 1.5e-3)
