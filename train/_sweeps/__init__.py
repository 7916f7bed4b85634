"""One scenario key varied over schemes and agents, and the figure of it."""

from train._sweeps.experiments import NAMED, experiment_of
from train._sweeps.metrics import METRICS
from train._sweeps.sweeping import Sweep, sweep
