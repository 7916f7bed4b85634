"""Computes the tight bounds that ship beside the suites, and prints their figures for docs/bounds.md.

Usage: ship.py [SUITE...]. It rewrites those suites' entries in oracle/suites/bounds.json, by default all.
"""

import json
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from irs_env._base import write_text
from oracle import Suite, load_suite
from oracle._instance import Problem, tight_bound_of
from oracle._planning.blocks import Blocks
from oracle._scoring import SHIPPED, below_bound
from oracle._scoring.bounds import FILE, shipped_bounds

DIGITS = 1e4  # Bounds are rounded up.
found: dict[tuple[str, bytes], tuple[float, float]] = {}  # A suite's versions share their instances.


def timed_bound(suite: Suite, index: int) -> tuple[float, float]:
    channels = suite.channels[index]
    key = repr(suite.scenario), b"".join(array.tobytes() for array in channels.arrays().values())
    if key not in found:
        start = time.process_time()
        found[key] = tight_bound_of(Problem(suite.scenario, channels)), time.process_time() - start
    return found[key]


def bounds_of(suite: Suite, seconds: list[float]) -> list[float]:
    if suite.demand is not None:
        bounds = Blocks(suite.scenario, suite.channels, suite.demand).upper_bounds()
    else:
        bounds, times = np.array([timed_bound(suite, index) for index in range(len(suite.channels))]).T
        seconds += times.tolist()
    if not (suite.outcome_of(suite.reference).earned <= bounds).all():
        sys.exit(f"a reference of {suite.name} exceeds its bound")
    return (np.ceil(bounds * DIGITS) / DIGITS).tolist()


def ship(name: str) -> None:
    suite = load_suite(name)
    seconds: list[float] = []
    entry = {one.hash: bounds_of(one, seconds) for one in suite.deployments}
    entries = json.loads(FILE.read_text("utf-8")) | {name: entry}
    lines = (f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in SHIPPED if key in entries)
    write_text(FILE, "{\n" + ",\n".join(lines) + "\n}\n")
    shipped_bounds.cache_clear()
    print(f"{name}: the reference is {below_bound(suite):.1%} below the bound", flush=True)
    if seconds:
        print(f"  An instance took {np.median(seconds):.2f} s in the median, and at most {max(seconds):.2f} s.")


if __name__ == "__main__":
    with threadpool_limits(1):
        for each in sys.argv[1:] or SHIPPED:
            ship(each)
