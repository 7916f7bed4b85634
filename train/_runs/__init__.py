"""Carrying out a training run. Importing this loads torch."""

from train._runs.training import train_run
