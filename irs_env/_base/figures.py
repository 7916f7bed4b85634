"""The look that all figures share, and saving them. Matplotlib loads with the first figure."""

from __future__ import annotations

import functools
import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from irs_env._base.paths import PathLike, atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
# Okabe and Ito's colours, which stay distinct for colour-blind readers; the markers do so in print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def drop_unknown_backend() -> None:
    """Call before anything imports Matplotlib, which fails if `MPLBACKEND` names a backend that is not installed here.

    A notebook passes its own on to every program that it starts. No picture of ours needs a backend, so an unknown
    one is removed from the environment, for worker processes too. A known one stays in force.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    import matplotlib

    try:
        matplotlib.rcParams["backend"] = backend
    except ValueError:
        return
    os.environ["MPLBACKEND"] = backend


def _png(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()


def panels(count: int, width: float = 4.2, height: float = 3.3, **grid: Any) -> tuple[Figure, list[Axes]]:
    drop_unknown_backend()
    from matplotlib.figure import Figure

    figure = Figure(figsize=(count * width, height), layout="constrained")
    # A notebook shows a figure by itself only once pyplot has been imported.
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    row = list(figure.subplots(1, count, squeeze=False, **grid)[0])
    for axes in row:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def save_figure(path: PathLike, figure: Figure) -> None:
    from matplotlib import rc_context

    # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42}), atomic(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
