"""`train.plot_curves`."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from irs_env._base import COLOURS, InputError, choice, panels
from train._curves.tables import CURVES, OPTIMISER, Point, points_of, read_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_AXES = {"steps": "training steps", "seconds": "training time (s)"}
_PUBLISHED_LOOKS = [(colour, dashes) for dashes in ("-", "--", ":") for colour in COLOURS[:6]]
_OWN_MARKERS = "osD^v"


def _grouped(points: list[Point], key: str) -> dict[Any, list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.get(key)].append(point)
    return groups


def _draw(axes: "Axes", points: list[Point], against: str, **look: Any) -> "Line2D":
    """A line for each seed. Returns one of them."""
    for seed in (seed for entry in _grouped(points, "entry").values() for seed in _grouped(entry, "seed").values()):
        x, y = zip(*sorted((point[against], point["rate"]) for point in seed), strict=True)
        (line,) = axes.plot(x, y, **look)
    return line


def _own_curves(own: Any, against: str) -> dict[str, list[Point]]:
    named = own if isinstance(own, Mapping) else {} if own is None else {"yours": own}
    curves = {}
    for label, curve in named.items():
        points = points_of(curve)
        curves[str(label)] = [point for point in points if (point.get(against) or 0) > 0 and point["rate"] is not None]
        if not curves[str(label)]:
            raise InputError(f"the curve {label!r} has no point with a rate and {against} above 0")
    return curves


def plot_curves(
    task: str, own: Any = None, *, entries: Sequence[str] | None = None, against: str = "steps"
) -> "Figure":
    """Draw the learning curves of a task's published entries, with your own on top.

    A curve is the mean rate in bit/s/Hz on validation draws, with infeasible designs as zero. Each seed has a line.
    The horizontal axis is logarithmic, so a point at 0 is left out.

    Args:
        task: "shadowed", "mixed", "battery", "blocked", "paper", "multiuser" or "tiny".
        own: A `Training`; a run's folder; a pair (steps, rates); or a CSV file with the columns `steps` and `rate`,
            and optionally `seed` and `seconds`. For several, or to name yours, a mapping from labels to those.
        entries: The names of the published entries to draw; by default all.
        against: "steps", or "seconds" of training.

    Returns:
        A Matplotlib figure.
    """
    task = choice("task with published curves", task, sorted(path.stem for path in CURVES.glob("*.csv")))
    against = choice("horizontal axis", against, _AXES)
    published = _grouped(read_curves(CURVES / f"{task}.csv"), "entry")
    aims = published.pop(OPTIMISER, [])
    if not isinstance(entries, list | tuple | None):
        raise InputError(f"entries must be a list of names, not {type(entries).__name__}")
    names = published if entries is None else [choice(f"entry on {task}", name, published) for name in entries]
    curves = _own_curves(own, against)

    figure, (axes,) = panels(1, 7.2, 4.2)
    keys = []
    for (label, points), marker in zip(curves.items(), itertools.cycle(_OWN_MARKERS)):
        keys.append((_draw(axes, points, against, color="black", linewidth=2, marker=marker, zorder=3), label))
    for aim in aims:
        keys.append((axes.axhline(aim["rate"], color="0.5", linestyle="-.", linewidth=1), f"the optimiser {OPTIMISER}"))
    for name, (colour, dashes) in zip(names, itertools.cycle(_PUBLISHED_LOOKS)):
        keys.append((_draw(axes, published[name], against, color=colour, linestyle=dashes, linewidth=1.1), name))
    axes.set(title=task, xscale="log", xlabel=_AXES[against], ylabel="validation rate (bit/s/Hz)")
    legend = figure.legend([line for line, _ in keys], [""] * len(keys), loc="outside right upper", frameon=False)
    for text, (_, label) in zip(legend.get_texts(), keys, strict=True):
        text.set(text=label, parse_math=False)  # Given to the legend, a label that starts with _ would be left out.
    return figure
