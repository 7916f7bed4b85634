"""Geometry and Rician fading.

An instance is a function of one row of complex normals: one for each receiver's place on its circle,
then one for each scattered coefficient. So draw i is the same however many are drawn,
and scenarios of equal sizes share their draws.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._base import LIMITS, InputError, check_bytes, choice, jit, times, whole
from irs_env._lanes import jit_short_step, jit_step
from irs_env._system.battery import EPISODE_BLOCKS, EPISODE_CORRELATION, next_demand
from irs_env._system.links import Links, empty_links, set_radii
from irs_env._system.normals import fill_normals
from irs_env._system.presets import ScenarioLike, load_scenario
from irs_env._system.records import Channels
from irs_env._system.scenario import Scenario

SPEED_OF_LIGHT = 299_792_458.0
# Environments draw from a seed's root stream; these are its children, so none overlaps another.
STREAMS = ("test", "validation", "suite")


class _Propagation(NamedTuple):
    """How one kind of link loses power and fades."""

    reference_m: float
    exponent: float
    rician: float


class _Layout(NamedTuple):
    surface: complex  # Places are x + jy.
    centres: np.ndarray  # (R,), the circle that each receiver lies on
    circle_radii: np.ndarray
    direct_gains: np.ndarray  # (R,), power gains at the reference distance
    to_surface_gain: float
    from_surface_gain: float
    direct: _Propagation
    reflected: _Propagation


class _Path(NamedTuple):
    sight: float  # the amplitude of the line of sight
    scatter: float  # and of the scattered part
    towards: complex  # the unit direction


@functools.lru_cache(maxsize=64)
def _layout(scenario: Scenario) -> _Layout:
    s = scenario
    counts = [s.users, min(s.eavesdroppers, 1), max(s.eavesdroppers - 1, 0)]
    free_space = (SPEED_OF_LIGHT / s.carrier_hz / (4 * math.pi * s.reference_distance_m)) ** 2
    blockage_db = np.repeat([s.user_blockage_db, s.eavesdropper_blockage_db], [s.users, s.eavesdroppers])
    direct_db = s.ap_gain_dbi + s.receiver_gain_dbi - blockage_db
    return _Layout(
        surface=complex(s.irs_distance_m, s.irs_offset_m),
        centres=np.repeat([s.user_distance_m, 0j, s.user_distance_m], counts),
        circle_radii=np.repeat([s.user_radius_m, s.eavesdropper_ap_radius_m, s.eavesdropper_user_radius_m], counts),
        direct_gains=free_space * 10 ** (direct_db / 10),
        to_surface_gain=free_space * 10 ** ((s.ap_gain_dbi + s.irs_gain_dbi) / 10),
        from_surface_gain=free_space * 10 ** ((s.irs_gain_dbi + s.receiver_gain_dbi) / 10),
        direct=_Propagation(s.reference_distance_m, s.direct_path_loss_exponent, s.direct_rician_factor),
        reflected=_Propagation(s.reference_distance_m, s.irs_path_loss_exponent, s.irs_rician_factor),
    )


def empty_normals(scenario: Scenario, count: int) -> np.ndarray:
    """Room for (count, R + coefficients) draws."""
    receivers = scenario.users + scenario.eavesdroppers
    width = receivers * (1 + scenario.antennas + scenario.elements) + scenario.elements * scenario.antennas
    check_bytes(f"{count:,} instances of this size", 16 * count * width)
    return np.empty((count, width), np.complex64)


def draw_normals(scenario: Scenario, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, R + coefficients) draws of CN(0, 1)."""
    normals = empty_normals(scenario, count)
    fill_normals(normals, rng)
    return normals


def next_block(scenario: Scenario, normals: np.ndarray, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """Receivers stay where they are; the scattered parts take one Gauss-Markov step."""
    following = draw_normals(scenario, len(normals), rng)
    parts = following.view(np.float32)
    parts *= math.sqrt(1 - correlation**2)
    parts += correlation * normals.view(np.float32)
    receivers = scenario.users + scenario.eavesdroppers
    following[:, :receivers] = normals[:, :receivers]
    return following


def positions(scenario: Scenario, normals: np.ndarray) -> np.ndarray:
    """Where the receivers are, as x + jy in metres: (I, R)."""
    layout = _layout(scenario)
    first = normals[:, : len(layout.centres)].astype(complex)
    angles = np.arctan2(first.imag, first.real)
    return layout.centres + layout.circle_radii * np.exp(1j * angles)


@jit_short_step
def _path(offset: complex, gain: float, propagation: _Propagation) -> _Path:
    distance = abs(offset)
    loss = (max(distance, 1.0) / propagation.reference_m) ** -propagation.exponent
    power = gain * loss / (1 + propagation.rician)
    return _Path(math.sqrt(power * propagation.rician), math.sqrt(power), offset / distance if distance > 0 else 1 + 0j)


@jit_short_step
def _steer(out: np.ndarray, amplitude: float, cosine: float) -> None:
    """A half-wavelength array's response, for a direction with this cosine to its axis."""
    value, step = complex(amplitude), complex(math.cos(math.pi * cosine), math.sin(math.pi * cosine))
    for n in range(len(out)):
        out[n] = value
        value *= step


@jit_short_step
def _fade(out: np.ndarray, sight: np.ndarray, scatter: float, normals: np.ndarray) -> None:
    """The line of sight plus the scattered part, which takes the first of `normals`."""
    for n in range(len(out)):
        out[n] = sight[n] + times(normals[n], scatter)


@jit_step
def _fade_receivers(links: Links, layout: _Layout, places: np.ndarray, normals: np.ndarray) -> None:
    """Write `direct` and `via`."""
    (count, receivers, antennas), elements = links.direct.shape, links.via.shape[2]
    from_antennas, from_elements = np.empty(antennas, np.complex128), np.empty(elements, np.complex128)
    for i in range(count):
        for r in range(receivers):
            path = _path(places[i, r], layout.direct_gains[r], layout.direct)
            _steer(from_antennas, path.sight, path.towards.imag)
            _fade(links.direct[i, r], from_antennas, path.scatter, normals[i, receivers + r * antennas :])
            path = _path(places[i, r] - layout.surface, layout.from_surface_gain, layout.reflected)
            _steer(from_elements, path.sight, path.towards.real)
            _fade(links.via[i, r], from_elements, path.scatter, normals[i, receivers * (1 + antennas) + r * elements :])


@jit_step
def _fade_surface(G: np.ndarray, layout: _Layout, normals: np.ndarray) -> None:
    """Write G, from the last of each instance's normals."""
    (count, elements, antennas), path = G.shape, _path(layout.surface, layout.to_surface_gain, layout.reflected)
    arriving, leaving = np.empty(elements, np.complex128), np.empty(antennas, np.complex128)
    _steer(arriving, path.sight, -path.towards.real)
    _steer(leaving, 1.0, -path.towards.imag)
    sight = np.empty(elements * antennas, np.complex128)
    for n in range(elements):
        for m in range(antennas):
            sight[n * antennas + m] = arriving[n] * leaving[m]
    for i in range(count):
        _fade(G[i].reshape(len(sight)), sight, path.scatter, normals[i, normals.shape[1] - len(sight) :])


@jit
def _fade_links(links: Links, layout: _Layout, places: np.ndarray, normals: np.ndarray) -> None:
    _fade_receivers(links, layout, places, normals)
    _fade_surface(links.G, layout, normals)


def links_from(scenario: Scenario, normals: np.ndarray, out: Links | None = None) -> Links:
    """The instances that `normals` stand for, written to `out` if that is given. It comes from `empty_links`."""
    links = out or empty_links(scenario, len(normals))
    _fade_links(links, _layout(scenario), positions(scenario, normals), normals)
    return set_radii(scenario, links)


def stream_of(seed: int, stream: str) -> np.random.Generator:
    key = STREAMS.index(choice("stream", stream, STREAMS))
    return np.random.default_rng(np.random.SeedSequence(whole("seed", seed), spawn_key=(0x1B5, key)))


def draw_channels(scenario: ScenarioLike, count: int = 1, seed: int = 0, *, stream: str = "test") -> Channels:
    """Draw `count` instances.

    The streams "test", "validation" and "suite" are independent of each other and of every environment's
    draws, whatever the seeds.
    """
    scenario, rng = load_scenario(scenario), stream_of(seed, stream)
    normals = draw_normals(scenario, whole("the number of instances", count, 1, LIMITS["instances"]), rng)
    return links_from(scenario, normals).channels(scenario.users)


def draw_episodes(
    scenario: ScenarioLike, count: int = 1, seed: int = 0, *, stream: str = "test"
) -> tuple[Channels, np.ndarray]:
    """Draw `count` episodes of a sequential scenario, from the streams of `draw_channels`.

    Returns the channels of their blocks in order, and the demand as booleans (episodes, blocks, users).
    They are drawn side by side, so another `count` gives other episodes.
    """
    scenario, rng = load_scenario(scenario), stream_of(seed, stream)
    if not scenario.sequential:
        raise InputError("this scenario has no battery and no bursts of demand, so it has no episodes to draw")
    count = whole("the number of episodes", count, 1, LIMITS["instances"] // EPISODE_BLOCKS)
    normals = empty_normals(scenario, count * EPISODE_BLOCKS)
    blocks, demand = normals.reshape(count, EPISODE_BLOCKS, -1), [next_demand(scenario, count, rng)]
    blocks[:, 0] = draw_normals(scenario, count, rng)
    for block in range(1, EPISODE_BLOCKS):
        blocks[:, block] = next_block(scenario, blocks[:, block - 1], EPISODE_CORRELATION, rng)
        demand.append(next_demand(scenario, demand[-1], rng))
    return links_from(scenario, normals).channels(scenario.users), np.stack(demand, axis=1)
