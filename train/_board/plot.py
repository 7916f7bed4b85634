"""A suite's plot of score against decision time, with each entry's name and the frontier."""

from __future__ import annotations

import io
import itertools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from irs_env._base import COLOURS, MARKERS, panels
from train._board.results import KINDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Annotation

Row = dict[str, Any]

_LONGEST_LABEL = 28
_GAPS_PT = (5, 13, 22, 32, 44, 58, 74, 92)  # between a point and its name, nearest first
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.6), (-0.8, 0.6), (0.8, -0.6), (-0.8, -0.6))
_MARKER_PT = 4
_TICKS = (0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1)
_STRETCH = 0.04  # The score's axis is logarithmic in its distance from 1 + this, since the good entries crowd near 1.


def frontier(rows: list[Row]) -> list[Row]:
    """The entries that no other beats in both time and score, fastest first."""
    found: list[Row] = []
    for row in sorted(rows, key=lambda row: (row["decision_seconds"], -row["score"])):
        if not found or row["score"] > found[-1]["score"]:
            found.append(row)
    return found


def _stretch_scores(axes: Axes, rows: list[Row]) -> None:
    pole = max(1, *(row["score_high"] for row in rows), *(row["score"] for row in rows)) + _STRETCH
    forward, back = lambda y: -np.log(np.maximum(pole - y, 1e-9)), lambda y: pole - np.exp(-y)
    axes.set_yscale("function", functions=(forward, back))
    axes.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    low, high = forward(min(0.9, *(row["score_low"] for row in rows))), forward(pole - _STRETCH)
    axes.set_ylim(back(low - 0.07 * (high - low)), back(high + 0.1 * (high - low)))


def _draw_points(axes: Axes, rows: list[Row]) -> None:
    for (kind, label), colour, marker in zip(KINDS.items(), COLOURS, MARKERS, strict=False):
        for shielded in (False, True):
            group = [row for row in rows if (row["kind"], row["shield"]) == (kind, shielded)]
            if group:
                keys = ("decision_seconds", "score", "score_low", "score_high")
                x, y, low, high = ([row[key] for row in group] for key in keys)
                axes.vlines(x, low, high, colour, linewidth=0.8, alpha=0.5)
                name, face = (f"{label}, shielded", "white") if shielded else (label, colour)
                axes.plot(x, y, marker, label=name, color=colour, markersize=_MARKER_PT + 1, markerfacecolor=face)


def _draw_frontier(axes: Axes, rows: list[Row]) -> None:
    best, left, right = frontier(rows), *axes.get_xlim()
    x, y = [row["decision_seconds"] for row in best], [row["score"] for row in best]
    axes.step([*x, right], [*y, y[-1]], where="post", color="0.6", linewidth=1, zorder=1, label="frontier")
    axes.set_xlim(left, right)


def _label(axes: Axes, row: Row, offset: np.ndarray, *, led: bool) -> Annotation:
    name = row["name"] if len(row["name"]) <= _LONGEST_LABEL else row["name"][: _LONGEST_LABEL - 1] + "…"
    across, up = np.sign(offset).astype(int)
    return axes.annotate(
        name,
        (row["decision_seconds"], row["score"]),
        tuple(offset),
        textcoords="offset points",
        ha=("center", "left", "right")[across],
        va=("center", "bottom", "top")[up],
        fontsize=8,
        color=COLOURS[list(KINDS).index(row["kind"])],
        parse_math=False,
        bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5, "alpha": 0.85},  # The frontier passes behind names.
        arrowprops={"arrowstyle": "-", "linewidth": 0.4, "color": "0.4", "shrinkA": 0, "shrinkB": 3} if led else None,
    )


def _name_points(figure: Figure, axes: Axes, rows: list[Row]) -> None:
    """Each name takes the nearest place that covers no point and no other name. With no such place it is left out."""
    from matplotlib.transforms import Bbox

    pixels, frame = figure.dpi / 72, axes.get_window_extent()
    centres = axes.transData.transform([(row["decision_seconds"], row["score"]) for row in rows])
    taken = [Bbox([centre, centre]).padded(0.75 * _MARKER_PT * pixels) for centre in centres]
    leaders = {row["name"] for row in frontier(rows)}
    for row, centre in sorted(zip(rows, centres, strict=True), key=lambda pair: pair[0]["name"] not in leaders):
        trial = _label(axes, row, np.zeros(2), led=False)
        size = np.array(trial.get_window_extent().size)
        trial.remove()
        for gap, direction in itertools.product(_GAPS_PT, np.array(_DIRECTIONS)):
            middle = centre + gap * pixels * direction + np.sign(direction) * size / 2
            box = Bbox([middle - size / 2, middle + size / 2]).padded(pixels)
            if frame.contains(*box.min) and frame.contains(*box.max) and not box.count_overlaps(taken):
                _label(axes, row, gap * direction, led=gap > _GAPS_PT[0])
                taken.append(box)
                break


def figure_of(rows: list[Row]) -> Figure:
    """`rows` all have a decision time."""
    figure, (axes,) = panels(1, 9, 4.8)
    axes.set(xscale="log", xlabel="time of a decision (s)", ylabel="score, stretched near 1")
    _draw_points(axes, rows)
    times = [row["decision_seconds"] for row in rows]
    axes.set_xlim(min(times) / 3, max(times) * 3)
    _stretch_scores(axes, rows)
    _draw_frontier(axes, rows)
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=8)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # The names are placed for this layout.
    _name_points(figure, axes, rows)
    return figure


def plot_of(rows: list[Row]) -> str:
    """As SVG, or empty if no entry was timed. Names are escaped text, which the browser sets in its own fonts."""
    from matplotlib import rc_context

    timed = [row for row in rows if row["decision_seconds"]]
    if not timed:
        return ""
    text = io.StringIO()
    with rc_context({"svg.hashsalt": rows[0]["suite"], "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure_of(timed).savefig(text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return "<svg" + text.getvalue().partition("<svg")[2]
