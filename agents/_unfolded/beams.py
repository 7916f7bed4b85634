"""The beams' layers: regularised zero-forcing, then rounds of corrections from a graph network over the receivers.

Each receiver owns a row: a user its beam, and an eavesdropper a beam of noise. The network sees only the sizes of inner
products, and answers with real factors for them. So no phase, antenna basis or order of receivers matters.
"""

from typing import NamedTuple

import numpy as np

from agents._arrays import TINY, Array, Backend, Weights
from agents._unfolded.energy import harvest_turn
from agents._unfolded.scene import Scene
from agents._unfolded.selections import Served
from irs_env._exact import max_leakage_sinr
from irs_env._system import error_radius, user_weights

_ROUNDS = 3  # of corrections, each with its own weights
_NODE_INPUTS, _EDGE_INPUTS, _EDGE_OUTPUTS = 10, 5, 4
# A worst channel is the estimate less about its squared error times the receiver's own row: nulls belong there.
_TILT = 1.2
_NULL_DEPTH = 20  # Untrained, a null goes this far below a receiver's error and noise, since errors add in amplitude.
# A learned factor is exp(reach · tanh(pace · output)). The reach keeps one bad step from ruining a design, and the pace
# makes Adam move each factor about as far as the rate can bear. The shipped weights were trained with these.
_DEPTH_REACH, _DEPTH_PACE, _POWER_REACH, _POWER_PACE = 6, 0.3, 3, 0.15


def shapes(width: int) -> dict[str, tuple[int, ...]]:
    """The arrays whose names end in "out" start at zero."""
    found: dict[str, tuple[int, ...]] = {
        "beams.nodes": (_NODE_INPUTS, width),
        "beams.depths_out": (width, 2),
        "beams.powers_out": (width, 1),
    }
    for index in range(_ROUNDS):
        found |= {
            f"beams.{index}.harvest_out": (width, 1),
            f"beams.{index}.senders": (width, width),
            f"beams.{index}.hearers": (width, width),
            f"beams.{index}.edges": (_EDGE_INPUTS, width),
            f"beams.{index}.factors_out": (width, _EDGE_OUTPUTS),
            f"beams.{index}.nodes": (2 * width, width),
        }
    return found


class _Roles(NamedTuple):
    """Each (I, S, R), and 0 or 1."""

    lead: np.ndarray
    companion: np.ndarray
    eavesdropper: np.ndarray
    active: np.ndarray


class _Graph(NamedTuple):
    """What the rounds share. Entry [c, r] of a matrix is about row c and receiver r."""

    units: Array  # (I, S, R, M), the channels' directions
    gram: Array  # (I, S, R, R)
    duals: Array  # (I, S, R, M), each heard by its own receiver and hardly by any other
    error: Array  # (I, S, 1, R), the squared radius over the gain
    uncertainty: Array  # (I, S, 1, R), the same with the noise
    present: Array  # (I, S, R, R, 1)
    nulled: Array  # (I, S, R, R), 1 where the row starts with a null on the receiver
    parted: Array  # (I, S, R, R), 1 for two weak rows: a user suffers only their largest eigenvalue
    diagonal: Array  # (I, S, R, R)
    harvest: Array  # (I, S, M, M), turns a row towards the harvesting elements


def _roles(scene: Scene, served: Served) -> _Roles:
    eavesdroppers = np.ones((*served.reflects.shape, scene.scenario.eavesdroppers), np.float32)
    lead, companion = (
        np.concatenate([users, 0 * eavesdroppers], axis=2) for users in (served.leads, served.companions)
    )
    eavesdropper = np.concatenate([0 * served.leads, eavesdroppers], axis=2)
    return _Roles(lead, companion, eavesdropper, lead + companion + eavesdropper)


def _given_inputs(scene: Scene, roles: _Roles) -> np.ndarray:
    """The nodes' inputs that the surface does not change."""
    weights, limits = user_weights(scene.scenario), max_leakage_sinr(scene.scenario)
    limits = np.log(limits.clip(0.02, 100) / 2) / 2
    stakes = np.concatenate([weights / (weights.max() + TINY) - 1, limits.min(axis=0)])
    crowd = np.log(roles.lead.sum(axis=2, keepdims=True))
    accompanied = roles.companion.max(axis=2, keepdims=True)
    return np.stack([*roles[:3], *(part * roles.active for part in (stakes, crowd, accompanied))], axis=3)


def _correct(
    backend: Backend, weights: Weights, name: str, graph: _Graph, rows: Array, nodes: Array
) -> tuple[Array, Array]:
    """One round: the rows, and the nodes' states."""
    xp = backend.xp
    rows = rows + (nodes @ weights[f"{name}.harvest_out"]) * (rows @ graph.harvest)
    heard, overlap = rows @ graph.units.conj().mT, rows @ rows.conj().mT
    spread, size = xp.sqrt(graph.uncertainty), abs(heard)
    agreement = (overlap * graph.gram.conj()).real
    inputs = xp.stack([size / (size + spread), 3 * abs(overlap), 3 * abs(graph.gram), 5 * agreement, graph.diagonal], 4)
    senders, hearers = nodes @ weights[f"{name}.senders"], nodes @ weights[f"{name}.hearers"]
    edges = xp.tanh(inputs @ weights[f"{name}.edges"] + senders[:, :, :, None] + hearers[:, :, None]) * graph.present
    keep, tilt, lean, mix = xp.moveaxis(xp.tanh(0.5 * edges @ weights[f"{name}.factors_out"]), 4, 0)

    wanted = overlap * (_TILT * graph.error * graph.nulled + spread * tilt) + graph.gram * (0.5 * lean)
    rows = (
        rows
        + (wanted + heard * (1.5 * keep - graph.nulled)) @ graph.duals
        + (overlap * (0.5 * (mix - graph.parted))) @ rows
    )
    messages = xp.concatenate([edges.mean(3), edges.mean(2)], 3)
    return backend.unit(rows), xp.tanh(nodes + messages @ weights[f"{name}.nodes"])


def _first_powers(scene: Scene, roles: _Roles, error: np.ndarray) -> np.ndarray:
    """Against a leading user's. What leaks through a null is the eavesdropper's error, and noise must drown that."""
    limit = max(max_leakage_sinr(scene.scenario).min(initial=100), 0.02)
    weak = ((error * roles.eavesdropper).max(axis=2, keepdims=True) / limit).clip(1e-4, 1)
    return roles.lead + weak * (roles.companion + roles.eavesdropper)


def shape_beams(backend: Backend, weights: Weights, scene: Scene, served: Served, theta: Array) -> Array:
    """The rows (I, S, R, M) for the surfaces `theta` (I, S, N), as shares of the budget."""
    xp, constant, roles = backend.xp, backend.constant, _roles(scene, served)
    count, elements, receivers, antennas = scene.cascade.shape
    reflected = theta.conj() @ constant(scene.cascade.reshape(count, elements, receivers * antennas))
    h = constant(scene.direct) + reflected.reshape(*roles.active.shape, antennas)
    modes, length = abs(theta), backend.norm(h)[..., 0] + 1e-9
    radius = error_radius(constant(scene.errors), modes.sum(2)[..., None] + TINY)
    error = (radius / length).clip(1e-4, 0.8) ** 2
    uncertainty = (error + constant(scene.noise) / length**2).clip(max=1)

    units, identity = h * (constant(roles.active) / length)[..., None], np.eye(receivers)
    gram, weak = units @ units.conj().mT, constant(roles.active - roles.lead)
    crowding = (abs(gram) * constant(1 - identity)) ** 2 @ constant(np.stack([roles.lead, roles.eavesdropper], axis=3))
    # The numbers in a network's inputs, here and in `_correct`, only bring each to about zero mean and unit spread.
    measured = xp.stack([xp.log(uncertainty) / 2 + 1.7, 2 * error / uncertainty - 1], 3)
    inputs = xp.concatenate([constant(_given_inputs(scene, roles)), measured, 6 * crowding - 0.8], 3)
    nodes = xp.tanh(inputs @ weights["beams.nodes"])
    depths = xp.exp(_DEPTH_REACH * xp.tanh(_DEPTH_PACE * nodes @ weights["beams.depths_out"]))
    # Weak rows avoid the leading users, and avoid the other receivers just enough to be about orthogonal.
    floor = uncertainty / _NULL_DEPTH
    ridges = xp.stack([floor * depths[..., 0], (floor + weak) * depths[..., 1]]) + 1e-5
    duals, jamming = xp.linalg.inv(gram + ridges[..., None] * constant(identity)) @ units
    rows = backend.unit(duals + weak[..., None] * (jamming - duals))

    present = roles.active[..., None] * roles.active[..., None, :]
    both_weak = (roles.active - roles.lead)[..., None] * (roles.active - roles.lead)[..., None, :]
    graph = _Graph(
        units,
        gram,
        duals,
        error[:, :, None],
        uncertainty[:, :, None],
        present=constant(present[..., None]),
        nulled=constant(present * (1 - identity) * (1 - both_weak)),
        parted=constant(both_weak * (1 - identity)),
        diagonal=constant(present * identity),
        harvest=constant(harvest_turn(scene, backend.plain(modes))),
    )
    for index in range(_ROUNDS):
        rows, nodes = _correct(backend, weights, f"beams.{index}", graph, rows, nodes)

    amplitudes = constant(np.sqrt(_first_powers(scene, roles, backend.plain(error))))
    amplitudes = amplitudes * xp.exp(_POWER_REACH * xp.tanh(_POWER_PACE * nodes @ weights["beams.powers_out"]))[..., 0]
    return rows * backend.unit(amplitudes)[..., None]
