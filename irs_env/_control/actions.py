"""The five action forms, and how each becomes a design."""

import functools
import math
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from irs_env._base import InputError, choice
from irs_env._beams import Joint, Limits, apply_joint, joint_level_count, limits_of, split_beams
from irs_env._compiled import jit_borrowing
from irs_env._exact import Decision
from irs_env._system import (
    Balls,
    Codebook,
    Designs,
    Links,
    Scenario,
    ScenarioLike,
    Situation,
    codebook_of,
    effective,
    load_scenario,
    nearest_level,
    noise_beams,
    require_finite,
    require_record,
)

ACTION_FORMS = ("box", "hybrid", "discrete", "beams", "joint")
SPLIT_RANGE_DB = 60.0
SPLIT_STEPS = 120
# A discrete action offers this many phases where the scenario's are continuous.
_CONTINUOUS_LEVELS = 64


class Action(NamedTuple):
    """A batch of checked actions, of any form."""

    surface: np.ndarray  # θ (I, N), or in the flat forms a row that starts with (mode, cosine, sine) for each element
    transmit: np.ndarray  # a row of levels for each instance, or in the form "beams" of free beams

    def take(self, index: np.ndarray | slice) -> "Action":
        return Action(self.surface[index], self.transmit[index])


ENERGY_SHARE = -2  # After the users' and the noise beams' shares, and before the unused one.


def share_count(scenario: Scenario) -> int:
    return scenario.users + scenario.eavesdroppers + 2


def _free_size(scenario: Scenario) -> int:
    return 2 * scenario.antennas * (scenario.users + scenario.antennas)


# The forms that are one flat array, and how many entries follow the elements' in each.
_FLAT_FORMS = {"box": share_count, "beams": _free_size, "joint": joint_level_count}


def usual_form(scenario: Scenario) -> str:
    """The default action form. Where the eavesdroppers' direct links are blocked, the split rule cannot null them."""
    return "joint" if scenario.eavesdropper_blockage_db else "box"


def action_space(scenario: Scenario, form: str) -> spaces.Space[Any]:
    form = choice("action form", form, ACTION_FORMS)
    elements, levels, shares = scenario.elements, scenario.phase_levels, share_count(scenario)
    if form in _FLAT_FORMS:
        # Free beams have double precision, so that a design on a constraint's boundary stays on it.
        precision = np.float64 if form == "beams" else np.float32
        return spaces.Box(-1, 1, (3 * elements + _FLAT_FORMS[form](scenario),), precision)
    if form == "discrete":
        return spaces.MultiDiscrete([discrete_codebook(scenario).levels + 1] * elements + [SPLIT_STEPS + 1] * shares)
    parts: dict[str, spaces.Space[Any]] = {"split": spaces.Box(-1, 1, (shares,), np.float32)}
    if elements:
        parts["mode"] = spaces.MultiBinary(elements)
        parts["phase"] = spaces.MultiDiscrete([levels] * elements) if levels else spaces.Box(-np.pi, np.pi, (elements,))
    return spaces.Dict(parts)


def _described(value: Any) -> str:
    """What was given in place of an array, with the cure for the two usual slips."""
    kind = type(value).__name__
    if isinstance(value, tuple) and len(value) == 2:
        parts = ", ".join(type(part).__name__ for part in value)
        return f"a tuple ({parts}); if that is from model.predict(), take its first entry"
    if hasattr(value, "detach"):
        state = "with a gradient" if getattr(value, "requires_grad", False) else f"of {value.dtype}"
        return f"a {kind} {state}; pass .detach().cpu().float().numpy()"
    return f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"{kind} {reprlib.repr(value)}"


def read_numbers(
    name: str, value: Any, batch: tuple[int, ...], size: int, cures: Mapping[int, str] | None = None
) -> np.ndarray:
    """`value` as finite floats with one row an instance. `cures` has advice for rows of some other sizes."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"{name} must be an array of real numbers with shape {(*batch, size)}, not {_described(value)}"
        )
    if array.shape != (*batch, size):
        cure = (cures or {}).get(array.shape[-1], "") if array.ndim else ""
        raise InputError(f"{name} must have shape {(*batch, size)}, not {array.shape}{cure}")
    if np.count_nonzero(np.isfinite(array)) < array.size:  # Quicker than `all`.
        raise InputError(f"{name} holds NaN or infinity at index {np.argwhere(~np.isfinite(array))[0].tolist()}")
    return array.astype(float, order="C").reshape(math.prod(batch), size)


def _indices(name: str, values: np.ndarray, options: int) -> np.ndarray:
    wrong = (values != np.rint(values)) | (values < 0) | (values >= options)
    if wrong.any():
        raise InputError(f"{name} must be whole numbers from 0 to {options - 1}, not {values[wrong][0]:g}")
    return values.astype(np.int64)


@jit_borrowing
def _fill_surface(theta: np.ndarray, values: np.ndarray, phases: np.ndarray) -> None:
    for i in range(len(theta)):
        for n in range(theta.shape[1]):
            if values[i, 3 * n] > 0:
                angle = math.atan2(values[i, 3 * n + 2], values[i, 3 * n + 1])
                if len(phases):
                    theta[i, n] = phases[nearest_level(angle, len(phases))]
                else:
                    theta[i, n] = complex(math.cos(angle), math.sin(angle))


def surface_of(scenario: Scenario, values: np.ndarray) -> np.ndarray:
    """θ from (mode, cosine, sine) for each element."""
    codebook = codebook_of(scenario)
    if codebook.table:
        mode, cosine, sine = (values[:, part : 3 * scenario.elements : 3] for part in range(3))
        return codebook.nearest(cosine + 1j * sine) * (mode > 0)
    theta = np.zeros((len(values), scenario.elements), complex)
    _fill_surface(theta, values, codebook.values)
    return theta if codebook.levels else codebook.damped(theta)


def _hybrid(scenario: Scenario, action: Any, batch: tuple[int, ...]) -> Action:
    elements, levels = scenario.elements, scenario.phase_levels
    keys = {"mode", "phase", "split"} if elements else {"split"}
    if not isinstance(action, Mapping) or set(action) != keys:
        found = list(action) if isinstance(action, Mapping) else _described(action)
        raise InputError(f"a hybrid action must be a dict with the keys {sorted(keys)}, not {found}")
    split = read_numbers("action['split']", action["split"], batch, share_count(scenario))
    if not elements:
        return Action(np.zeros((len(split), 0), complex), split)
    mode = _indices("action['mode']", read_numbers("action['mode']", action["mode"], batch, elements), 2)
    phase = read_numbers("action['phase']", action["phase"], batch, elements)
    codebook = codebook_of(scenario)
    options = codebook.values[_indices("action['phase']", phase, levels)] if levels else codebook.at(phase)
    return Action(options * mode, split)


def discrete_codebook(scenario: Scenario) -> Codebook:
    """The options of an action that picks one by its index."""
    codebook = codebook_of(scenario)
    return codebook if codebook.levels else codebook.at_most(_CONTINUOUS_LEVELS)


def _discrete(scenario: Scenario, action: Any, batch: tuple[int, ...]) -> Action:
    elements = scenario.elements
    codebook = discrete_codebook(scenario)
    values = read_numbers("the action", action, batch, elements + share_count(scenario))
    modes = _indices("the action's modes", values[:, :elements], codebook.levels + 1)
    split = _indices("the action's levels", values[:, elements:], SPLIT_STEPS + 1) * (2 / SPLIT_STEPS) - 1
    return Action(codebook.values[modes - 1] * (modes > 0), split)


@functools.lru_cache(maxsize=64)
def _cures(scenario: Scenario, form: str) -> dict[int, str]:
    """Advice for an action that has the size of another flat form."""
    return {
        3 * scenario.elements + count(scenario): f": that is the size of the form {name!r}, but the form here is "
        f"{form!r}; set action_form={name!r} on the environment or in decode, or as the agent's attribute"
        for name, count in _FLAT_FORMS.items()
        if count(scenario) != _FLAT_FORMS[form](scenario)
    }


def read_action(scenario: Scenario, action: Any, form: str, batch: tuple[int, ...]) -> Action:
    """Check actions whose leading shape is `batch`: () or (I,)."""
    if form == "hybrid":
        return _hybrid(scenario, action, batch)
    if form == "discrete":
        return _discrete(scenario, action, batch)
    end = 3 * scenario.elements
    values = read_numbers("the action", action, batch, end + _FLAT_FORMS[form](scenario), _cures(scenario, form))
    return Action(values, values[:, end:].copy())


def _free(scenario: Scenario, links: Links, action: Action) -> Decision:
    free = action.transmit.clip(-1, 1)
    free *= math.sqrt(scenario.max_power_w) / np.maximum(np.linalg.norm(free, axis=1, keepdims=True), 1)
    rows = free.view(complex).reshape(len(free), -1, scenario.antennas)
    return of_rows(scenario, links, surface_of(scenario, action.surface), rows)


@jit_borrowing
def _fill_shares(shares: np.ndarray, split: np.ndarray) -> None:
    for i in range(len(split)):
        total = 0.0
        for s in range(split.shape[1]):
            shares[i, s] = 10 ** ((min(split[i, s], 1.0) - 1) * SPLIT_RANGE_DB / 20) if split[i, s] > -1 else 0.0
            total += shares[i, s]
        for s in range(split.shape[1] if total else 0):
            shares[i, s] /= total


def shares_of(split: np.ndarray) -> np.ndarray:
    """Levels (I, ·) in [−1, 1] are linear in dB, and −1 is off. The shares sum to 1, or to 0 when all are off."""
    shares = np.empty(split.shape)
    _fill_shares(shares, split)
    return shares


def split_of(shares: np.ndarray) -> np.ndarray:
    """Levels for amounts in any unit: the inverse of `shares_of`."""
    relative = np.maximum(shares / shares.max(axis=-1, keepdims=True), 1e-30)
    return np.maximum(1 + np.log10(relative) * (20 / SPLIT_RANGE_DB), -1)


def apply_split(scenario: Scenario, links: Links, theta: np.ndarray, shares: np.ndarray) -> Decision:
    balls = effective(links, theta, scenario.noise_w)
    w, noise = split_beams(links.G, theta, balls, shares, limits_of(scenario, 1, None))
    return Decision(theta, w, noise, balls)


def of_rows(
    scenario: Scenario, links: Links, theta: np.ndarray, rows: np.ndarray, balls: Balls | None = None
) -> Decision:
    """The designs that send `rows` (I, ·, M): the beams, and then the noise beams."""
    balls = balls or effective(links, theta, scenario.noise_w)
    return Decision(theta, rows[:, : scenario.users].copy(), rows[:, scenario.users :].copy(), balls)


def aim_jointly(
    scenario: Scenario, links: Links, theta: np.ndarray, levels: np.ndarray, limits: Limits
) -> tuple[Decision, Joint]:
    balls = effective(links, theta, scenario.noise_w)
    joint = apply_joint(links, theta, balls, levels, limits)
    return of_rows(scenario, links, theta, joint.rows, balls), joint


def joint_decision(
    scenario: Scenario, links: Links, theta: np.ndarray, levels: np.ndarray, situation: Situation | None = None
) -> Decision:
    """The joint rule's designs for surfaces `theta` (I, N) and `levels` (I, K + 2J + 3)."""
    return aim_jointly(scenario, links, theta, levels, limits_of(scenario, len(theta), situation))[0]


def decision_for(
    scenario: Scenario, links: Links, action: Action, form: str, situation: Situation | None = None
) -> Decision:
    """The designs that actions stand for. Only the joint rule reads the `situation`."""
    if form == "beams":
        return _free(scenario, links, action)
    theta = surface_of(scenario, action.surface) if form in _FLAT_FORMS else action.surface
    if form == "joint":
        return joint_decision(scenario, links, theta, action.transmit, situation)
    return apply_split(scenario, links, theta, shares_of(action.transmit))


def surface_action(theta: np.ndarray, harvests_up_to: float = 0.0) -> np.ndarray:
    """The (mode, cosine, sine) part of a flat action, (..., 3N). `surface_of` gives an allowed θ back."""
    triples = np.stack([np.where(np.abs(theta) > harvests_up_to, 1.0, -1.0), theta.real, theta.imag], axis=-1)
    return triples.reshape(*theta.shape[:-1], 3 * theta.shape[-1])


@functools.lru_cache(maxsize=64)
def _triples(codebook: Codebook) -> np.ndarray:
    return surface_action(np.r_[0, codebook.values][:, None]).astype(np.float32)


def flat_actions(codebook: Codebook, modes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Actions from `levels` and from `modes` (..., N), in which 0 harvests and 1 + i is the codebook's option i."""
    surface = _triples(codebook).take(modes, axis=0).reshape(*modes.shape[:-1], 3 * modes.shape[-1])
    return np.concatenate([surface, levels.clip(-1, 1)], axis=-1, dtype=np.float32)


def encode(scenario: ScenarioLike, designs: Designs, action_form: str = "beams") -> np.ndarray:
    """Turn designs into actions.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`.
        designs: The `Designs` of I instances.
        action_form: "beams" earns the same rate in an environment, but follows each antenna's phase, which only the
            observation form "raw" shows. "joint" keeps the surface alone, with every level at its middle, and leaves
            the beams to the joint rule.

    Returns:
        An array (I, 3N + 2M(K + M)), or (I, 3N + K + 2J + 3) for "joint".
    """
    form = choice("action form", action_form, ("beams", "joint"))
    require_finite(require_record("designs", designs, Designs).arrays())
    scenario = load_scenario(scenario)
    surface = surface_action(designs.theta, codebook_of(scenario).least_amplitude / 2)
    if form == "joint":
        levels = np.zeros((len(designs), joint_level_count(scenario)))
        return np.concatenate([surface, levels], axis=1).clip(-1, 1).astype(np.float32)
    rows = np.concatenate([designs.w, noise_beams(designs.Z)], axis=1) / math.sqrt(scenario.max_power_w)
    return np.concatenate([surface, rows.reshape(len(rows), -1).view(float)], axis=1).clip(-1, 1)
