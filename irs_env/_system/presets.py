"""The presets, and finding the scenario that a name, a TOML file or a mapping stands for."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irs_env._base import InputError, PathLike, built_in, check_version, choice, known_keys, read_toml, unknown
from irs_env._system.scenario import KEYS, Scenario

FORMAT_VERSION = 1
MIXED = "mixed"  # The name of the distribution in deployments.py.
_BLOCKED = Scenario(
    irs_distance_m=10, user_blockage_db=60, csi_error=0.01, harvester_steepness=45, harvester_threshold_w=0.0467
)
PRESETS = {
    "paper": Scenario(),
    "blocked": _BLOCKED,
    "multiuser": _BLOCKED.replace(
        elements=100, users=4, irs_distance_m=5, user_radius_m=10, irs_rician_factor=0, csi_error=0.001
    ),
    "tiny": _BLOCKED.replace(antennas=4, elements=6, eavesdroppers=1, phase_bits=1, irs_distance_m=4),
    "battery": _BLOCKED.replace(irs_distance_m=45, battery_capacity_j=6e-4, demand_on_blocks=6, demand_off_blocks=26),
    "shadowed": _BLOCKED.replace(
        antennas=6,
        elements=64,
        users=3,
        eavesdroppers=3,
        phase_bits=2,
        irs_distance_m=5,
        user_radius_m=10,
        irs_rician_factor=1,
        csi_error=0.001,
        user_blockage_db=80,
        eavesdropper_blockage_db=80,
    ),
}
PRESETS["practical"] = PRESETS["shadowed"].replace(
    elements=128, element_rows=8, element_min_amplitude=0.2, csi_error_model="gaussian", csi_error=0.01
)

ScenarioLike = Scenario | PathLike | Mapping[str, Any]


def load_scenario(source: ScenarioLike, **changes: Any) -> Scenario:
    """Load a scenario.

    Args:
        source: A preset: "blocked", "shadowed", "practical", "paper", "multiuser", "tiny" or "battery". Or a TOML file
            or a mapping, with a `base` preset and the keys that differ from it. Or a `Scenario`.
        **changes: Keys to change, as in `elements=80`.

    Returns:
        A `Scenario`.
    """
    base, keys = stated(source)
    changes = known_keys("scenario key", changes, KEYS)
    try:  # Together, since a file's tables may be for sizes that only `changes` gives.
        return base.replace(**keys | changes) if keys or changes else base
    except InputError as error:
        if not keys or isinstance(source, Mapping) or _error_of(base, changes) == str(error):
            raise
        raise InputError(f"{source}: {error}") from None


def _error_of(base: Scenario, changes: Mapping[str, Any]) -> str | None:
    try:
        base.replace(**changes)
    except InputError as error:
        return str(error)
    return None


def _holds_scenario(path: Path) -> bool:
    try:
        keys = read_toml(path) if path.is_file() else {}
    except (InputError, OSError):
        return False
    return any(key.lower().replace("-", "_") in ("base", *KEYS) for key in keys)


def _built_in_name(source: object) -> str:
    """Empty unless `source` is text that names a preset or `MIXED`. It is refused if it names the user's file too."""
    name = built_in("scenario", source, (*PRESETS, MIXED), _holds_scenario) if isinstance(source, str) else None
    return (name or "").lower()


def is_mixed(source: object) -> bool:
    return _built_in_name(source) == MIXED


def stated(source: ScenarioLike) -> tuple[Scenario, dict[str, Any]]:
    """The scenario that `source` starts from, and the keys that it changes, whose values are not yet checked."""
    if isinstance(source, Scenario):
        return source, {}
    if isinstance(source, Mapping):
        return _split(source)
    if (name := _built_in_name(source)) in PRESETS:
        return PRESETS[name], {}
    if not isinstance(source, str | os.PathLike):
        kinds = "a preset's name, a TOML file, a mapping of keys or an irs_env.Scenario"
        raise InputError(f"a scenario must be {kinds}, not {type(source).__name__}")
    if name or not (Path(source).suffix or Path(source).is_file()):
        if name == MIXED:
            raise InputError(
                f"{MIXED} is not one scenario, but a distribution of them with many sizes; "
                "irs_env.draw_deployments draws from it, and `irs-bench train` takes it"
            )
        raise unknown("scenario preset", source, PRESETS)
    table = read_toml(source)
    try:
        if not table:
            raise InputError('the file is empty; start it with base = "paper"')
        return _split(table)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _split(table: Mapping[str, Any]) -> tuple[Scenario, dict[str, Any]]:
    keys = known_keys("scenario key", table, (*KEYS, "base", "format_version"))
    check_version("the scenario", keys.pop("format_version", 1), FORMAT_VERSION)
    return PRESETS[choice("base preset", keys.pop("base", "paper"), PRESETS)], keys
