"""A suite's plot of score against decision time, with each entry's name and `quick`'s curve."""

from __future__ import annotations

import io
import itertools
import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from irs_env._base import COLOURS, MARKERS, duration, panels
from train._board.declaration import TRACKS
from train._board.rows import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Annotation
    from numpy.typing import ArrayLike

_LOOKS = dict(zip(reversed(TRACKS), zip(COLOURS, MARKERS, strict=False), strict=False))
_SHORTEST_S = 1e-9
_LONGEST_LABEL = 28
_GAPS_PT = (5, 13, 22, 32, 44, 58, 74, 92)  # between a point and its name, nearest first
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.6), (-0.8, 0.6), (0.8, -0.6), (-0.8, -0.6))
_MARKER_PT = 4
_TICKS = (0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1)
_STRETCH = 0.04  # The score's axis is logarithmic in its distance from 1 + this, since the good entries crowd near 1.


def _on_curve(row: Row) -> bool:
    """A result of `quick` under another name may have been timed elsewhere."""
    return row["method"] == "quick" and row["name"] == f"quick-{row['effort']}"


def plotted(rows: list[Row]) -> list[Row]:
    """The timed ones, but no control unless it is on `quick`'s curve or the suite has nothing else."""
    timed = [row for row in rows if (row["decision_seconds"] or 0) >= _SHORTEST_S]
    return [row for row in timed if _on_curve(row) or not row["control"]] or timed


def _stretch_scores(axes: Axes, rows: list[Row]) -> None:
    pole = max(1, *(row["score_high"] for row in rows), *(row["score"] for row in rows)) + _STRETCH

    def forward(score: ArrayLike) -> np.ndarray:
        return -np.log(np.maximum(np.subtract(pole, score), 1e-9))

    def back(height: ArrayLike) -> np.ndarray:
        return pole - np.exp(np.negative(height))

    axes.set_yscale("function", functions=(forward, back))
    axes.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    low, high = forward(min(0.9, *(row["score_low"] for row in rows))), forward(pole - _STRETCH)
    axes.set_ylim(*back([low - 0.07 * (high - low), high + 0.1 * (high - low)]))


def _draw_points(axes: Axes, rows: list[Row]) -> None:
    for track, (colour, marker) in _LOOKS.items():
        if group := [row for row in rows if row["track"] == track]:
            keys = ("decision_seconds", "score", "score_low", "score_high")
            x, y, low, high = ([row[key] for row in group] for key in keys)
            axes.vlines(x, low, high, colour, linewidth=0.8, alpha=0.5)
            axes.plot(x, y, marker, label=track, color=colour, markersize=_MARKER_PT + 1)


def _draw_curve(axes: Axes, rows: list[Row]) -> None:
    if efforts := sorted((row["decision_seconds"], row["score"]) for row in rows):
        axes.plot(*zip(*efforts, strict=True), ".-", color="0.45", linewidth=1.2, zorder=1, label="quick, by effort")


def _mark_times(axes: Axes, times: list[float]) -> None:
    low, high = min(times) / 4, max(times) * 4
    ticks = [10.0**power for power in range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)]
    axes.set_xlim(low, high)
    axes.set_xticks(ticks, map(duration, ticks))
    axes.tick_params("x", which="minor", labelbottom=False)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"


def _label(axes: Axes, row: Row, offset: np.ndarray, *, led: bool) -> Annotation:
    across, up = np.sign(offset).astype(int)
    return axes.annotate(
        _shortened(row["name"]),
        (row["decision_seconds"], row["score"]),
        tuple(offset),
        textcoords="offset points",
        ha=("center", "left", "right")[across],
        va=("center", "bottom", "top")[up],
        fontsize=9,
        color=_LOOKS[row["track"]][0],
        parse_math=False,
        bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5, "alpha": 0.85},  # The curve passes behind names.
        arrowprops={"arrowstyle": "-", "linewidth": 0.4, "color": "0.4", "shrinkA": 0, "shrinkB": 3} if led else None,
    )


def _name_points(figure: Figure, axes: Axes, rows: list[Row]) -> None:
    """Each name takes the nearest place that covers no point and no other name. With no such place it is left out."""
    from matplotlib.transforms import Bbox

    pixels, frame = figure.dpi / 72, axes.get_window_extent()
    centres = axes.transData.transform([(row["decision_seconds"], row["score"]) for row in rows])
    taken = [Bbox([centre, centre]).padded(0.75 * _MARKER_PT * pixels) for centre in centres]
    named = [(row, centre) for row, centre in zip(rows, centres, strict=True) if not _on_curve(row)]
    for row, centre in sorted(named, key=lambda pair: -pair[0]["score"]):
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
    """`rows` are one suite's, as `plotted` gives them."""
    figure, (axes,) = panels(1, 5.6, 4.2)
    axes.set(xscale="log", xlabel="time of a decision", ylabel="score, stretched near 1")
    axes.set_title(_shortened(rows[0]["suite"]), loc="left", fontweight="bold", parse_math=False)
    _mark_times(axes, [row["decision_seconds"] for row in rows])
    _draw_points(axes, [row for row in rows if not _on_curve(row)])
    _draw_curve(axes, list(filter(_on_curve, rows)))
    _stretch_scores(axes, rows)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # The names are placed for this layout.
    _name_points(figure, axes, rows)
    return figure


def plot_of(rows: list[Row]) -> str:
    """As SVG, or empty if no entry was timed. Names are escaped text, which the browser sets in its own fonts."""
    from matplotlib import rc_context

    if not (timed := plotted(rows)):
        return ""
    text = io.StringIO()
    with rc_context({"svg.hashsalt": rows[0]["suite"], "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure_of(timed).savefig(text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return "<svg" + text.getvalue().partition("<svg")[2]
