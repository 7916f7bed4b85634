"""Carrying out training runs. Torch loads only once one starts."""

from train._runs.starting import Training, train
