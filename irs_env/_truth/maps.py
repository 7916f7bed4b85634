"""A design's rate and leakage at every place on the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from irs_env._base import COLOURS, InputError, check_bytes, panels, whole
from irs_env._exact import Decision, tidied
from irs_env._system import (
    Channels,
    Designs,
    Scenario,
    ScenarioLike,
    correlation_root,
    fit,
    grid_of,
    links_of,
    paths_to,
)
from irs_env._truth.hearing import normals, stream_rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ENTRIES = 2**18  # of heard amplitudes, or of paths, that are held at once
_MARGIN = 0.1  # round the nodes, as a share of their widest span
_MOST_POINTS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class RateMap:
    """What a further receiver would get from one design, in bit/s/Hz, as a mean over that receiver's own fading.

    Attributes:
        x_m: (X,), the grid's places along x.
        y_m: (Y,), and along y.
        rates: (K, Y, X), each stream's rate at a receiver like the users, to which the other streams are interference.
        leakage: (K, Y, X), its rate at a receiver like the eavesdroppers, which cancels them.
        figure: A Matplotlib figure of the greatest of each over the streams, with the nodes marked.
    """

    x_m: np.ndarray
    y_m: np.ndarray
    rates: np.ndarray
    leakage: np.ndarray
    figure: Figure

    def __repr__(self) -> str:
        peaks = f"rate up to {self.rates.max():.2f} and leakage up to {self.leakage.max():.2f} bit/s/Hz"
        return f"RateMap({len(self.x_m)} × {len(self.y_m)} places, {peaks})"


def _numbers(name: str, value: Any, shape: tuple[int, ...], meaning: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.shape not in (shape, (1, *shape)) or not (np.abs(array) <= 1e6).all():
        raise InputError(f"{name} must be {meaning} in metres, with shape {shape}, not {value!r:.60}")
    return array.astype(float).reshape(shape)


def _nodes(scenario: Scenario, positions: ArrayLike | None) -> np.ndarray:
    """(R, 2), the receivers' places."""
    receivers = scenario.users + scenario.eavesdroppers
    if positions is None:
        fixed = [*(scenario.user_positions_m or ()), *(scenario.eavesdropper_positions_m or ())]
        if len(fixed) < receivers:
            raise InputError(
                "the scenario does not fix every receiver's place, so give positions; "
                "irs_env.draw_positions has those of drawn channels"
            )
        return np.array(fixed)
    return _numbers("positions", positions, (receivers, 2), "an (x, y) for each user and eavesdropper")


def _area(scenario: Scenario, nodes: np.ndarray, area_m: ArrayLike | None) -> np.ndarray:
    """(2, 2): the ends along x, and along y."""
    if area_m is None:
        marked = np.vstack([nodes, [0, 0], [scenario.irs_distance_m, scenario.irs_offset_m]])
        margin = max(_MARGIN * np.ptp(marked, axis=0).max(), 1)
        return np.column_stack([marked.min(axis=0) - margin, marked.max(axis=0) + margin])
    area = _numbers("area_m", area_m, (4,), "(left, right, bottom, top)").reshape(2, 2)
    if (area[:, 0] >= area[:, 1]).any():
        raise InputError(f"area_m must have left below right and bottom below top, not {area.ravel().tolist()}")
    return area


def _mean_rates(
    scenario: Scenario, G: np.ndarray, decision: Decision, places: np.ndarray, samples: int, seed: int
) -> np.ndarray:
    """(2, places, K): the rates, and the leakage. All places share their draws, so the map has no speckle."""
    rows = np.concatenate([decision.w[0], decision.noise[0]]).T / scenario.noise_w**0.5
    reflected = decision.theta[0][:, None] * (G @ rows)  # A receiver hears h_dᴴ rows + h_rᴴ reflected.
    rng, grid = np.random.default_rng(seed), grid_of(scenario)
    scattered_directly = normals(rng, samples, scenario.antennas) @ rows
    mixed = correlation_root(grid) @ reflected if grid.correlated else reflected
    scattered_off_surface = normals(rng, samples, scenario.elements) @ mixed

    found = np.empty((2, len(places), scenario.users))
    blockages_db = scenario.user_blockage_db, scenario.eavesdropper_blockage_db
    step = max(_ENTRIES // max(samples * rows.shape[1], scenario.elements + scenario.antennas), 1)
    for first in range(0, len(places), step):
        paths = paths_to(scenario, places[first : first + step])
        direct = (paths.direct.conj() @ rows)[:, None] + paths.direct_scatter[:, None, None] * scattered_directly
        via = (paths.via.conj() @ reflected)[:, None] + paths.via_scatter[:, None, None] * scattered_off_surface
        for kind, blockage_db in enumerate(blockages_db):
            heard = 10 ** (-blockage_db / 20) * direct + via
            rates = stream_rates(heard.real**2 + heard.imag**2, scenario.users, cancelling=bool(kind))
            found[kind, first : first + step] = rates.mean(axis=1)
    return found


def _mark(axes: Axes, scenario: Scenario, nodes: np.ndarray) -> None:
    users, eavesdroppers = np.split(nodes, [scenario.users])
    surface = np.array([[scenario.irs_distance_m, scenario.irs_offset_m]])[: scenario.elements]
    kinds = (
        ("access point", np.zeros((1, 2)), "^", "white"),
        ("surface", surface, "s", COLOURS[2]),
        ("users", users, "o", COLOURS[5]),
        ("eavesdroppers", eavesdroppers, "X", COLOURS[1]),
    )
    for label, places, marker, colour in kinds:
        if len(places):
            x, y = places.T
            axes.scatter(x, y, s=45, c=colour, marker=marker, edgecolors="black", linewidths=0.7, label=label)


def _figure(scenario: Scenario, nodes: np.ndarray, x_m: np.ndarray, y_m: np.ndarray, maps: np.ndarray) -> Figure:
    figure, row = panels(2, 5.0, float(np.clip(3.6 * np.ptp(y_m) / np.ptp(x_m), 1.5, 5)) + 1.2)
    for axes, title, values in zip(row, ("Rate", "Leakage"), maps, strict=True):
        picture = axes.pcolormesh(x_m, y_m, values.max(axis=0), cmap="magma", vmin=0, rasterized=True)
        figure.colorbar(picture, label="bit/s/Hz", cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        _mark(axes, scenario, nodes)
        axes.grid(False)
        axes.set(title=f"{title} of the strongest stream", xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.set(xlim=x_m[[0, -1]], ylim=y_m[[0, -1]])
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def rate_map(
    scenario: ScenarioLike,
    channels: Channels,
    designs: Designs,
    positions: ArrayLike | None = None,
    *,
    area_m: ArrayLike | None = None,
    points: int = 200,
    samples: int = 64,
    seed: int = 0,
) -> RateMap:
    """Map one design's rate and leakage over the ground.

    The design and G stay as they are. Each place has the scenario's paths from the access point and the surface, with
    fading of its own and no CSI error. So at a user's place, it lacks what the design gains from that user's fading.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of one instance, such as `channels[3]`.
        designs: Its `Designs`.
        positions: (K + J, 2), the receivers' places to mark, as `draw_positions` gives for each instance. They are not
            needed if the scenario fixes them.
        area_m: (left, right, bottom, top). By default it holds all nodes.
        points: Along the area's longer side.
        samples: Of the fading, at each place.
        seed: Of that fading.

    Returns:
        A `RateMap`.
    """
    scenario = fit(scenario, channels)
    if len(channels) != 1:
        raise InputError(f"a map is of one instance, not {len(channels)}; pick one, as in channels[0] and designs[0]")
    if channels.G is None:
        raise InputError("a map needs G, and these channels have only the cascades")
    decision = tidied(scenario, links_of(scenario, channels), designs)[0]
    nodes = _nodes(scenario, positions)
    area = _area(scenario, nodes, area_m)
    points = whole("points", points, 2, _MOST_POINTS)
    samples = whole("samples", samples, 1)
    check_bytes(f"{samples:,} samples", 64 * samples * (scenario.elements + scenario.users + scenario.antennas))
    check_bytes(f"a map of {points:,} points a side", 16 * scenario.users * points**2)

    sides = np.ptp(area, axis=1)
    counts = np.maximum(np.rint((points - 1) * sides / sides.max()).astype(int) + 1, 2)
    x_m, y_m = (np.linspace(low, high, count) for (low, high), count in zip(area, counts, strict=True))
    places = (x_m + 1j * y_m[:, None]).ravel()
    found = _mean_rates(scenario, channels.G[0], decision, places, samples, whole("seed", seed))
    maps = found.mT.reshape(2, scenario.users, len(y_m), len(x_m))
    return RateMap(x_m, y_m, maps[0], maps[1], _figure(scenario, nodes, x_m, y_m, maps))
