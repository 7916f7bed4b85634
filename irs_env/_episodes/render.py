"""A picture of one step: geometry, elements, the power split, the margins and any battery."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from irs_env._exact import Decision, Outcome, Rated
from irs_env._system import Scenario, element_power_w, grid_of

BLUE, RED, GREEN, AMBER, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#8c8c8c"


class Timeline(NamedTuple):
    """A sequential scenario's episode so far."""

    blocks: int
    past: list[tuple[float, np.ndarray]]  # each block's closing charge in joules, and its demand (K,)


def _geometry(axes: Axes, scenario: Scenario, places: np.ndarray | None) -> None:
    s = scenario
    axes.plot(0, 0, "k^", markersize=9, label="access point")
    if s.elements:
        label = f"surface, at height {s.irs_height_m:g} m" if s.irs_height_m else "surface"
        axes.plot(s.irs_distance_m, s.irs_offset_m, "s", color=GREEN, markersize=8, label=label)
    circles = [(s.user_distance_m, s.user_radius_m), (0.0, s.eavesdropper_ap_radius_m)]
    circles.append((s.user_distance_m, s.eavesdropper_user_radius_m))
    fixed = s.user_positions_m, s.eavesdropper_positions_m, s.eavesdropper_positions_m
    for (centre, radius), given in zip(circles[: 1 + s.eavesdroppers], fixed, strict=False):
        if given is None:
            axes.add_patch(Circle((centre, 0), radius, fill=False, color=GREY, linestyle=":"))
    if places is not None:
        axes.plot(places[: s.users].real, places[: s.users].imag, "o", color=BLUE, label="users")
        axes.plot(places[s.users :].real, places[s.users :].imag, "X", color=RED, label="eavesdroppers")
    title = "Geometry" if places is not None else "Geometry (given channels: places unknown)"
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8, loc="upper left")


def _elements(axes: Axes, scenario: Scenario, theta: np.ndarray) -> None:
    """A planar surface as it stands, with its first row lowest. A single row is wrapped like text."""
    grid = grid_of(scenario)
    planar = grid.rows > 1 and grid.columns > 0
    columns = grid.columns if planar else max(math.ceil(math.sqrt(2 * len(theta))), 1)
    y, x = np.divmod(np.arange(len(theta)), columns)
    on, size = theta != 0, (210 / max(columns, 1.8 * grid.rows, 6)) ** 2  # The panel is 1.8 times as wide as high.
    axes.scatter(x[~on], y[~on], size, AMBER, marker="s", linewidths=0)
    axes.scatter(x[on], y[on], size, BLUE, linewidths=0)
    if on.any():
        arrows = (x[on], y[on], theta[on].real, theta[on].imag)
        axes.quiver(
            *arrows, color="white", pivot="middle", units="dots", scale=1 / math.sqrt(size), width=size**0.5 / 9
        )
    title = f"{on.sum()} reflect (arrow: phase), {(~on).sum()} harvest"
    axes.set(title=title, xlim=(-0.7, columns - 0.3), ylim=(y.max(initial=0) + 0.7, -0.7))
    if planar:
        axes.set(title=f"{title}\n{grid.rows} rows of {columns}, {grid.spacing_wavelengths:g} λ apart", aspect="equal")
        axes.invert_yaxis()
    axes.set_axis_off()


def _split(axes: Axes, scenario: Scenario, decision: Decision, free: bool) -> None:
    beams, noise = ((np.abs(rows[0]) ** 2).sum(axis=1) / scenario.max_power_w for rows in (decision.w, decision.noise))
    bars = [(f"user {k + 1}", share, BLUE) for k, share in enumerate(beams)]
    if free:  # Free beams have no roles.
        bars.append(("noise", noise.sum(), RED))
    else:
        bars += [(f"noise {j + 1}", share, RED) for j, share in enumerate(noise[:-1])]
        bars.append(("energy", noise[-1], AMBER))
    bars.append(("unused", max(1 - beams.sum() - noise.sum(), 0), GREY))
    names, shares, colours = zip(*bars, strict=True)
    drawn = axes.barh(names, np.maximum(100 * np.array(shares), 1e-3), color=colours, log=True)
    axes.bar_label(drawn, [f"{100 * share:.3g}%" if share >= 1e-5 else "under 0.001%" for share in shares], padding=3)
    axes.set(title="Power split", xlabel="share of the budget (%)", xlim=(1e-3, 900))
    axes.invert_yaxis()


def _margins(axes: Axes, scenario: Scenario, outcome: Outcome) -> None:
    bars = {"energy (elements)": outcome.energy_margin_w[0] / element_power_w(scenario)}
    if scenario.eavesdroppers:
        bars |= {f"leakage {k + 1} (bits)": row.min() for k, row in enumerate(outcome.leakage_margin_bits[0])}
    values = list(bars.values())
    drawn = axes.barh(list(bars), values, color=[GREEN if value >= -1e-6 else RED for value in values])
    axes.bar_label(drawn, fmt="%+.2f", padding=3)
    axes.axvline(0, color="black", linewidth=0.8)
    reach = 1.5 * max(1, *map(abs, values))
    axes.set(title="Margins", xlabel="below zero is a violation", xlim=(-reach, reach))
    axes.invert_yaxis()


def _over_time(charge: Axes, demand: Axes, scenario: Scenario, timeline: Timeline) -> None:
    span = (0, max(timeline.blocks, len(timeline.past)))
    charge.plot([0, *(1e3 * battery_j for battery_j, _ in timeline.past)], color=GREEN)
    top = 1.05e3 * scenario.battery_capacity_j or 1
    charge.set(title="Charge", xlabel="block", ylabel="mJ", xlim=span, ylim=(-0.03 * top, top))
    for k in range(scenario.users):
        spells = [(block, 1) for block, (_, wanted) in enumerate(timeline.past) if wanted[k]]
        demand.broken_barh(spells, (k + 0.6, 0.8), color=BLUE)
    demand.set(title="Demand", xlabel="block", ylabel="user", xlim=span, ylim=(scenario.users + 0.5, 0.5))
    demand.locator_params("y", integer=True, min_n_ticks=1)


def frame(
    scenario: Scenario,
    places: np.ndarray | None,
    step: Rated | None,
    timeline: Timeline,
    free_beams: bool,
) -> np.ndarray:
    heights = [3.2, 3.2, 1.6][: 2 + scenario.sequential]
    figure = Figure(figsize=(9.6, sum(heights)), dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    (geometry, elements), (split, margins), *rest = figure.subplots(len(heights), 2, height_ratios=heights)
    if rest:
        _over_time(rest[0][0], rest[0][1], scenario, timeline)
    _geometry(geometry, scenario, places)
    if step is None:
        figure.suptitle("No action yet")
        for axes in (elements, split, margins):
            axes.set_axis_off()
    else:
        decision, outcome, _ = step
        verdict, colour = ("feasible", "black") if outcome.feasible[0] else ("infeasible", RED)
        figure.suptitle(
            f"Worst-case sum-rate {outcome.sum_rate[0]:.2f} bit/s/Hz, {verdict}", color=colour, weight="bold"
        )
        _elements(elements, scenario, decision.theta[0])
        _split(split, scenario, decision, free_beams)
        _margins(margins, scenario, outcome)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
