"""Trained policies as agents, and their files. Only a family that acts in torch loads it."""

from agents._trained.agent import trained
from agents._trained.families import Blueprint
from agents._trained.policy_files import load_policy, record_run, save_policy
from agents._trained.ranges import RANGES_FILE, digest_of
from agents._trained.tensor_files import NEWEST_VERSION, Tensors, read_tensors, version_for, write_tensors
from agents._trained.threads import one_thread

__all__ = [
    "NEWEST_VERSION",
    "RANGES_FILE",
    "Blueprint",
    "Tensors",
    "digest_of",
    "load_policy",
    "one_thread",
    "read_tensors",
    "record_run",
    "save_policy",
    "trained",
    "version_for",
    "write_tensors",
]
