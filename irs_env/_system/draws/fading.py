"""Geometry and Rician fading.

An instance is a function of one row of complex normals: one for each receiver's place on its circle,
then one for each scattered coefficient. So draw i is the same however many are drawn,
and scenarios of equal sizes share their draws.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from irs_env._base import LIMITS, InputError, check_bytes, choice, whole
from irs_env._compiled import assign, jit, jit_borrowing, times
from irs_env._system.battery import EPISODE_BLOCKS, EPISODE_CORRELATION, next_demand
from irs_env._system.draws.normals import fill_normals
from irs_env._system.errors import error_factors
from irs_env._system.links import Links, empty_links, set_radii
from irs_env._system.presets import ScenarioLike, load_scenario
from irs_env._system.records import Channels
from irs_env._system.scenario import Scenario
from irs_env._system.surface import Grid, correlation_root, grid_of

SPEED_OF_LIGHT = 299_792_458.0
# Environments draw from a seed's root stream; these are its children, so none overlaps another.
STREAMS = ("test", "validation", "suite", "training")


class _Propagation(NamedTuple):
    """How one kind of link loses power and fades."""

    reference_m: float
    exponent: float
    rician: float


class _Layout(NamedTuple):
    surface: complex  # Places are x + jy.
    height_m: float  # the surface's; all else is at zero
    grid: Grid
    antennas: Grid  # the access point's half-wavelength array, along y
    centres: np.ndarray  # (R,), the circle that each receiver lies on
    circle_radii: np.ndarray
    direct_gains: np.ndarray  # (R,), power gains at the reference distance
    to_surface_gain: float
    from_surface_gain: float
    direct: _Propagation
    reflected: _Propagation
    error_factors: tuple[np.ndarray, float]


class _Path(NamedTuple):
    sight: float  # the amplitude of the line of sight
    scatter: float  # and of the scattered part
    towards: complex  # x + jy of the unit direction
    upwards: float  # and its z


def _circles(s: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the radius of each receiver's circle. A fixed place has radius 0, so it changes no other draw."""
    counts = [s.users, min(s.eavesdroppers, 1), max(s.eavesdroppers - 1, 0)]
    centres = np.repeat([s.user_distance_m, 0j, s.user_distance_m], counts)
    radii = np.repeat([s.user_radius_m, s.eavesdropper_ap_radius_m, s.eavesdropper_user_radius_m], counts)
    for receivers, places in ((slice(s.users), s.user_positions_m), (slice(s.users, None), s.eavesdropper_positions_m)):
        if places is not None:
            centres[receivers] = [complex(*place) for place in places]
            radii[receivers] = 0
    return centres, radii


@functools.lru_cache(maxsize=64)
def _layout(scenario: Scenario) -> _Layout:
    s = scenario
    centres, circle_radii = _circles(s)
    free_space = (SPEED_OF_LIGHT / s.carrier_hz / (4 * math.pi * s.reference_distance_m)) ** 2
    blockage_db = np.repeat([s.user_blockage_db, s.eavesdropper_blockage_db], [s.users, s.eavesdroppers])
    direct_db = s.ap_gain_dbi + s.receiver_gain_dbi - blockage_db
    return _Layout(
        surface=complex(s.irs_distance_m, s.irs_offset_m),
        height_m=s.irs_height_m,
        grid=grid_of(s),
        antennas=Grid(1, s.antennas, 0.5),
        centres=centres,
        circle_radii=circle_radii,
        direct_gains=free_space * 10 ** (direct_db / 10),
        to_surface_gain=free_space * 10 ** ((s.ap_gain_dbi + s.irs_gain_dbi) / 10),
        from_surface_gain=free_space * 10 ** ((s.irs_gain_dbi + s.receiver_gain_dbi) / 10),
        direct=_Propagation(s.reference_distance_m, s.direct_path_loss_exponent, s.direct_rician_factor),
        reflected=_Propagation(s.reference_distance_m, s.irs_path_loss_exponent, s.irs_rician_factor),
        error_factors=error_factors(s),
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


@jit_borrowing
def _place(layout: _Layout, normals: np.ndarray, r: int) -> complex:
    """Receiver r is on its circle, in the direction of its own normal."""
    angle = math.atan2(np.float64(normals[r].imag), np.float64(normals[r].real))
    return layout.centres[r] + times(complex(math.cos(angle), math.sin(angle)), layout.circle_radii[r])


def positions(scenario: Scenario, normals: np.ndarray) -> np.ndarray:
    """Where the receivers are, as x + jy in metres: (I, R)."""
    layout = _layout(scenario)
    return np.array([[_place(layout, row, r) for r in range(len(layout.centres))] for row in normals])


@jit_borrowing
def _path(offset: complex, rise: float, gain: float, propagation: _Propagation) -> _Path:
    distance = math.hypot(abs(offset), rise)
    loss = (max(distance, 1.0) / propagation.reference_m) ** -propagation.exponent
    power = gain * loss / (1 + propagation.rician)
    towards, upwards = (times(offset, 1 / distance), rise / distance) if distance > 0 else (1 + 0j, 0.0)
    return _Path(math.sqrt(power * propagation.rician), math.sqrt(power), towards, upwards)


@jit_borrowing
def _phase_step(spacing_wavelengths: float, cosine: float) -> complex:
    """From one element of an array to the next, for a direction with this cosine to its axis."""
    angle = 2 * math.pi * spacing_wavelengths * cosine
    return complex(math.cos(angle), math.sin(angle))


@jit_borrowing
def _steer(out: np.ndarray, amplitude: float, grid: Grid, along: float, upwards: float) -> None:
    """An array's response, for a direction with these cosines to its rows and to its columns."""
    value, step = complex(amplitude), _phase_step(grid.spacing_wavelengths, along)
    for n in range(grid.columns):
        out[n] = value
        value *= step
    if grid.rows > 1:
        step = _phase_step(grid.spacing_wavelengths, upwards)
        for n in range(grid.columns, len(out)):
            out[n] = out[n - grid.columns] * step


@jit_borrowing
def _fade(out: np.ndarray, sight: np.ndarray, scatter: float, normals: np.ndarray) -> None:
    """The line of sight plus the scattered part, which takes the first of `normals`."""
    for n in range(len(out)):
        out[n] = sight[n] + times(normals[n], scatter)


@jit
def _fade_receivers(links: Links, layout: _Layout, normals: np.ndarray) -> None:
    """Write `direct` and `via`."""
    (count, receivers, antennas), elements = links.direct.shape, links.via.shape[2]
    from_antennas, from_elements = np.empty(antennas, np.complex128), np.empty(elements, np.complex128)
    for i in range(count):
        for r in range(receivers):
            place = _place(layout, normals[i], r)
            path = _path(place, 0.0, layout.direct_gains[r], layout.direct)
            _steer(from_antennas, path.sight, layout.antennas, path.towards.imag, 0.0)
            _fade(links.direct[i, r], from_antennas, path.scatter, normals[i, receivers + r * antennas :])
            path = _path(place - layout.surface, -layout.height_m, layout.from_surface_gain, layout.reflected)
            _steer(from_elements, path.sight, layout.grid, path.towards.real, path.upwards)
            _fade(links.via[i, r], from_elements, path.scatter, normals[i, receivers * (1 + antennas) + r * elements :])


@jit
def _fade_surface(G: np.ndarray, layout: _Layout, normals: np.ndarray) -> None:
    """Write G, from the last of each instance's normals."""
    count, elements, antennas = G.shape
    path = _path(layout.surface, layout.height_m, layout.to_surface_gain, layout.reflected)
    arriving, leaving = np.empty(elements, np.complex128), np.empty(antennas, np.complex128)
    _steer(arriving, path.sight, layout.grid, -path.towards.real, -path.upwards)
    _steer(leaving, 1.0, layout.antennas, -path.towards.imag, 0.0)
    sight, first = np.empty((elements, antennas), np.complex128), normals.shape[1] - elements * antennas
    for n in range(elements):
        assign(sight[n], arriving[n], leaving)
    for i in range(count):
        for n in range(elements):
            _fade(G[i, n], sight[n], path.scatter, normals[i, first + n * antennas :])


@jit
def _fade_links(links: Links, layout: _Layout, normals: np.ndarray) -> None:
    _fade_receivers(links, layout, normals)
    _fade_surface(links.G, layout, normals)
    set_radii(links, *layout.error_factors)


def _correlated(scenario: Scenario, normals: np.ndarray, root: np.ndarray) -> np.ndarray:
    """A copy of `normals` in which those of the surface's links are correlated across its elements."""
    count, receivers, elements = len(normals), scenario.users + scenario.eavesdroppers, scenario.elements
    mixed, first = normals.copy(), receivers * (1 + scenario.antennas)
    via, G = np.split(mixed[:, first:], [receivers * elements], axis=1)
    for part in (via.reshape(count, receivers, elements).swapaxes(1, 2), G.reshape(count, elements, -1)):
        # A real product for each instance, so that its rounding does not depend on the batch.
        part[:] = (root @ part.astype(complex, order="C").view(float)).view(complex)
    return mixed


def links_from(scenario: Scenario, normals: np.ndarray, out: Links | None = None) -> Links:
    """The instances that `normals` stand for, written to `out` if that is given. It comes from `empty_links`."""
    links, layout = out or empty_links(scenario, len(normals)), _layout(scenario)
    if layout.grid.correlated:
        normals = _correlated(scenario, normals, correlation_root(layout.grid))
    _fade_links(links, layout, normals)
    return links


class PathsTo(NamedTuple):
    """To receivers at P places: each line of sight, and the amplitude of each entry's scattered part."""

    direct: np.ndarray  # (P, M), without blockage
    direct_scatter: np.ndarray  # (P,)
    via: np.ndarray  # (P, N)
    via_scatter: np.ndarray


def paths_to(scenario: Scenario, places: np.ndarray) -> PathsTo:
    """For `places` (P,) as x + jy in metres."""
    count, antennas, elements = len(places), scenario.antennas, scenario.elements
    layout = _layout(scenario.replace(user_blockage_db=0))
    gains = np.full(count, layout.direct_gains[0])
    layout = layout._replace(centres=places.copy(), circle_radii=np.zeros(count), direct_gains=gains)
    # One instance whose normals are all 0, and one whose normals are all 1.
    normals = np.arange(2, dtype=np.complex64)[:, None].repeat(count * (1 + antennas + elements), axis=1)
    direct, via = (np.empty((2, count, size), complex) for size in (antennas, elements))
    _fade_receivers(empty_links(scenario, 0)._replace(direct=direct, via=via), layout, normals)
    direct_scatter, via_scatter = ((both[1, :, :1] - both[0, :, :1]).real.sum(axis=1) for both in (direct, via))
    return PathsTo(direct[0], direct_scatter, via[0], via_scatter)


def stream_of(seed: int, stream: str) -> np.random.Generator:
    key = STREAMS.index(choice("stream", stream, STREAMS))
    return np.random.default_rng(np.random.SeedSequence(whole("seed", seed), spawn_key=(0x1B5, key)))


def draw_channels(scenario: ScenarioLike, count: int = 1, seed: int = 0, *, stream: str = "test") -> Channels:
    """Draw instances of a scenario: the receivers' places, and the fading. Instance i is the same at any count.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`.
        count: The number of instances, I.
        seed: Of the draws.
        stream: "test", "training", "validation" or "suite". These are independent of each other and of every
            environment's draws, whatever the seeds.

    Returns:
        `Channels`.
    """
    scenario, rng = load_scenario(scenario), stream_of(seed, stream)
    normals = draw_normals(scenario, whole("the number of instances", count, 1, LIMITS["instances"]), rng)
    return links_from(scenario, normals).channels(scenario.users)


def draw_positions(scenario: ScenarioLike, count: int = 1, seed: int = 0, *, stream: str = "test") -> np.ndarray:
    """The receivers' places in the instances that `draw_channels` gives for the same arguments.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`.
        count: The number of instances, I.
        seed: Of the draws.
        stream: As for `draw_channels`.

    Returns:
        An array (I, K + J, 2) of (x, y) in metres, with the users first.
    """
    scenario, rng = load_scenario(scenario), stream_of(seed, stream)
    normals = draw_normals(scenario, whole("the number of instances", count, 1, LIMITS["instances"]), rng)
    places = positions(scenario, normals)
    return np.stack([places.real, places.imag], axis=-1)


def draw_episodes(
    scenario: ScenarioLike, count: int = 1, seed: int = 0, *, stream: str = "test"
) -> tuple[Channels, np.ndarray]:
    """Draw episodes of a sequential scenario, each of 64 blocks. Another `count` gives other episodes.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`.
        count: The number of episodes.
        seed: Of the draws.
        stream: As for `draw_channels`.

    Returns:
        The `Channels` of their blocks in order, and the users' demand as booleans (episodes, blocks, K).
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
