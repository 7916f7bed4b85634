"""The tight upper bounds that ship beside the published suites, whose own files may never change."""

import functools
import json
from pathlib import Path

import numpy as np

# By suite, and then by each deployment's hash. benchmarks/bounds/ship.py writes it.
FILE = Path(__file__).parents[1] / "suites" / "bounds.json"


@functools.cache
def shipped_bounds() -> dict[str, list[float]]:
    """By a deployment's hash."""
    suites = json.loads(FILE.read_text("utf-8"))
    return {digest: bounds for deployments in suites.values() for digest, bounds in deployments.items()}


def tightened(digest: str, stored: np.ndarray) -> np.ndarray:
    """The lower of the stored bounds and those that ship for this hash, if any do."""
    shipped = shipped_bounds().get(digest, [])
    return np.minimum(stored, shipped) if len(shipped) == len(stored) else stored
