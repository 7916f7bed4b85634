"""Scenario keys that can have no effect, so that whoever sets one is told."""

import warnings
from collections.abc import Iterable, Sequence

from irs_env._system.presets import ScenarioLike, is_mixed, stated
from irs_env._system.scenario import KEYS, PLACE_KEYS, Scenario

# The keys, sizes apart, that only the drawing of channels reads.
DRAWING_KEYS = (
    *("element_rows", "element_spacing_wavelengths", "irs_distance_m", "irs_offset_m", "irs_height_m"),
    *("user_distance_m", "user_radius_m", "eavesdropper_ap_radius_m", "eavesdropper_user_radius_m"),
    *PLACE_KEYS.values(),
    *("carrier_hz", "reference_distance_m", "ap_gain_dbi", "irs_gain_dbi", "receiver_gain_dbi"),
    *("user_blockage_db", "eavesdropper_blockage_db"),
    *("direct_path_loss_exponent", "irs_path_loss_exponent", "direct_rician_factor", "irs_rician_factor"),
)
_OF_EAVESDROPPERS = ("max_leakage_bits", *(key for key in KEYS if "eavesdropper_" in key))
_OF_LOSSES = ("element_phase_offset_deg", "element_amplitude_exponent")
_OF_CIRCLES = ("eavesdropper_ap_radius_m", "eavesdropper_user_radius_m")
_OF_HARVEST = (
    *(key for key in KEYS if key.startswith("harvester_")),
    *("circuit_power_w", "element_power_w", "csi_error_irs", "block_s", "charge_efficiency"),
)
_OF_SURFACE = (
    *(key for key in KEYS if key.startswith(("irs_", "element_")) or key.endswith("_cascade")),
    *("phase_bits", "self_powered", *_OF_HARVEST),
)
_OWN_ERRORS = tuple(key for key in KEYS if key.startswith("csi_error_") and key != "csi_error_model")


def idle_keys(scenario: Scenario, *, given_channels: bool) -> dict[str, str]:
    """The keys on which no result depends, each with the first reason for that."""
    users_placed = scenario.user_positions_m is not None
    eavesdroppers_placed = scenario.eavesdropper_positions_m is not None
    rules = (
        (given_channels, DRAWING_KEYS, "on given channels, only on drawn ones"),
        (not scenario.battery_capacity_j, ("block_s", "charge_efficiency"), "without battery_capacity_j"),
        (not scenario.demand_off_blocks, ("demand_on_blocks",), "while demand_off_blocks is 0"),
        (not scenario.elements, _OF_SURFACE, "without elements"),
        (not scenario.self_powered, _OF_HARVEST, "without self_powered"),
        (not scenario.eavesdroppers, _OF_EAVESDROPPERS, "without eavesdroppers"),
        (scenario.eavesdroppers < 2, ("eavesdropper_user_radius_m",), "without a second eavesdropper"),
        (scenario.element_min_amplitude == 1, _OF_LOSSES, "while element_min_amplitude is 1"),
        (scenario.element_coefficients is not None, ("phase_bits",), "with element_coefficients"),
        (scenario.csi_error_model == "bounded", ("outage_probability",), 'unless csi_error_model is "gaussian"'),
        (users_placed, ("user_radius_m",), "with user_positions_m"),
        (eavesdroppers_placed, _OF_CIRCLES, "with eavesdropper_positions_m"),
        (
            users_placed and (eavesdroppers_placed or scenario.eavesdroppers < 2),
            ("user_distance_m",),
            "on fixed places",
        ),
    )
    idle = {key: reason for holds, keys, reason in reversed(rules) if holds for key in keys}
    if all(key in idle or getattr(scenario, key) is not None for key in _OWN_ERRORS):
        idle["csi_error"] = "while every link has its own error"
    return idle


def idle_notes(
    source: ScenarioLike, changed: Iterable[str], scenarios: Sequence[Scenario], *, given_channels: bool
) -> list[str]:
    """Sentences on the keys that a user has set, and that are idle in all of the resulting `scenarios`.

    Those are the keys in `changed`, and any in which the file or mapping `source` differs from its base.
    """
    (base, keys), groups = stated(source), dict[str, list[str]]()
    first, *others = (idle_keys(scenario, given_channels=given_channels) for scenario in scenarios)
    for key in dict.fromkeys([*(key for key in keys if key in first and keys[key] != getattr(base, key)), *changed]):
        if key in first and all(key in other for other in others):
            groups.setdefault(first[key], []).append(key)
    return [f"{', '.join(names)} {'have' if names[1:] else 'has'} no effect {why}" for why, names in groups.items()]


def warn_of_idle(
    source: ScenarioLike, changed: Iterable[str], scenarios: Sequence[Scenario], *, given_channels: bool
) -> None:
    """`idle_notes` as warnings, from the line that called this function's caller."""
    for note in idle_notes({} if is_mixed(source) else source, changed, scenarios, given_channels=given_channels):
        warnings.warn(note, stacklevel=3)
