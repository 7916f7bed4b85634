"""What a training run is asked to do: its settings, its draws and its folder."""

from train._plans.folders import check_one_entry, runs_in
from train._plans.plan import Plan
from train._plans.settings import ALGORITHMS, NAMES, Settings, make_settings
from train._plans.validation import split_draws

__all__ = ["ALGORITHMS", "NAMES", "Plan", "Settings", "check_one_entry", "make_settings", "runs_in", "split_draws"]
