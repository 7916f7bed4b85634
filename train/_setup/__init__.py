"""What a training run is asked to do: its settings, its draws and its folder."""

from train._setup.algorithms import ACROSS_DEPLOYMENTS, ALGORITHMS
from train._setup.folders import check_one_entry, runs_in, seed_folders
from train._setup.run import TrainingRun
from train._setup.settings import NAMES, Settings, idle_settings, make_settings, settings_for
from train._setup.validation import split_draws
