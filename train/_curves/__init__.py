"""The learning curves of the published entries, and a figure of them."""

from train._curves.drawing import plot_curves
from train._curves.tables import CURVES, OPTIMISER, curve_rows, read_curves
