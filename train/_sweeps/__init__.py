"""One scenario key varied over schemes and agents, and the figure of it."""

from train._sweeps.figure import sweep_figure
from train._sweeps.sweep import NAMED, Series, Sweep, run_sweep
