"""A sweep's figure: means with 95% intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from irs_env._base import COLOURS, MARKERS, panels
from oracle._solving import Record
from train._sweeps.experiments import Experiment
from train._sweeps.metrics import METRICS, RATE, Metric

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXES = {
    "irs_distance_m": "distance from access point to surface (m)",
    "elements": "elements, $N$",
    "element_rows": "rows of elements",
    "element_spacing_wavelengths": "spacing of the elements (wavelengths)",
    "irs_height_m": "height of the surface (m)",
    "max_leakage_bits": r"leakage limit, $\tau$ (bit/s/Hz)",
    "csi_error": r"CSI error, $\kappa^2$",
    "element_min_amplitude": r"least amplitude, $\beta_{\min}$",
    "max_power_dbm": "power budget (dBm)",
}


def _curve(axes: Axes, key: str, rows: Sequence[Record], column: str, style: int) -> None:
    values = [row[key] for row in rows]
    named = not all(isinstance(value, int | float) for value in values)
    ordered = rows if named else sorted(rows, key=lambda row: row[key])
    x = [str(row[key]) if named else row[key] for row in ordered]
    mean, low, high = ([row[column + part] for row in ordered] for part in ("", "_low", "_high"))
    colour, marker = COLOURS[style % len(COLOURS)], MARKERS[style % len(MARKERS)]
    axes.plot(x, mean, color=colour, marker=marker, markerfacecolor="none", linewidth=1.3, clip_on=False)
    axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
    axes.set_xlabel(_AXES.get(key, key))


def sweep_figure(sweep: Experiment, metrics: Sequence[Metric], rows: Sequence[Record]) -> Figure:
    curves = [rows[start : start + len(sweep.values)] for start in range(0, len(rows), len(sweep.values))]
    if list(metrics) != [METRICS[RATE]]:
        figure, row = panels(len(metrics), 4.2 if metrics[1:] else 4.8, 3.8)
        for axes, metric in zip(row, metrics, strict=True):
            for style, curve in enumerate(curves):
                _curve(axes, sweep.key, curve, metric.column, style)
            axes.set_ylabel(metric.label, parse_math=False)
            if all(each[f"{metric.column}_low"] >= 0 for each in rows):
                axes.set_ylim(bottom=0)
        labels = [curve[0]["scheme"] for curve in curves]
    elif sweep.shows == "shares":
        figure, (axes,) = panels(1, 4.8, 3.6)
        parts = {"beam_share": "beams", "noise_share": "noise and energy"}
        drawn = [(curve, column) for curve in curves for column in parts]
        for style, (curve, column) in enumerate(drawn):
            _curve(axes, sweep.key, curve, column, style)
        axes.set(ylabel="share of the power budget", ylim=(0, 1))
        labels = [f"{curve[0]['scheme']}: {parts[column]}" for curve, column in drawn]
    else:
        # Curves at zero say only that a constraint broke, so a second panel shows what they would have had.
        titles = {"rate": "Infeasible counted as zero", "unzeroed_rate": "Broken constraints ignored"}
        figure, row = panels(1, 4.8, 3.8) if all(r["feasible_share"] == 1 for r in rows) else panels(2, 4.2, 3.8)
        top = 1.05 * max(r["unzeroed_rate_high"] for r in rows) or 1
        for axes, (column, title) in zip(row, titles.items(), strict=False):
            for style, curve in enumerate(curves):
                _curve(axes, sweep.key, curve, column, style)
            axes.set(ylabel=METRICS[RATE].label, ylim=(0, top))
            axes.set_title(title if row[1:] else "", fontsize=10)
        labels = [curve[0]["scheme"] for curve in curves]
    columns = 1 + len(figure.axes)
    legend = figure.legend(axes.lines, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
