"""The score that each stage of `fast` adds to all before it, and the number of instances on which it ran."""

from collections import defaultdict
from pathlib import Path

import numpy as np

import oracle

KEEP = Path(__file__).parents[2] / "runs/solved"


def stage_gains(name: str) -> None:
    gains = defaultdict(list)
    instances = 0
    for one in oracle.load_suite(name).deployments:
        reference = one.outcome_of(one.reference).earned.mean()
        for stages in oracle.solve(one.scenario, one.channels, "fast", keep=KEEP).stages:
            steps = np.diff(np.maximum.accumulate([0, *stages.values()])) / reference
            for stage, step in zip(stages, steps, strict=True):
                gains[stage].append(step)
            instances += 1
    print(f"{name}:", ", ".join(f"{stage} {sum(own) / instances:+.4f} ({len(own)})" for stage, own in gains.items()))


if __name__ == "__main__":
    for suite in ("shadowed-v0", "mixed-v0"):
        stage_gains(suite)
