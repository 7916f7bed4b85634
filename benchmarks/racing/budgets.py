"""Score against time for `quick`, `sampler` and `fast`, and what each stage of `fast` adds.

Times are CPU seconds for one instance through the public call, in shares of T: the median time of release 29c7f9b's
`fast`, which takes its turn on every second instance. Scores are over the whole suite.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.trees import Tree, released_tree

import agents
import irs_env
import oracle
import train
from irs_env._base import duration, progress_bar
from irs_env._sampling import MOST_EFFORT
from oracle._scoring import AnySuite, joined

YARDSTICK = "29c7f9b"
AGENTS = {"shadowed-v0": "sampler-shadowed", "mixed-v0": "sampler-mixed"}
Decide = Callable[[oracle.Suite, int], tuple[irs_env.Designs, dict[str, float]]]  # a design, and its stages' rates


def solver(method: str, **settings: Any) -> Decide:
    def decide(one: oracle.Suite, instance: int) -> tuple[irs_env.Designs, dict[str, float]]:
        solution = oracle.solve(one.scenario, one.channels[instance], method, **settings)
        return solution.designs, solution.stages[0]

    return decide


def actor(suite: AnySuite) -> Decide:
    loaded = {id(one): agents.load_agent(AGENTS[suite.name], one.scenario) for one in suite.deployments}
    return lambda one, instance: (irs_env.run_agent(one.scenario, one.channels[instance], loaded[id(one)])[0], {})


def stage_gains(suite: AnySuite, stages: list[dict[str, float]]) -> str:
    """The score that each stage adds to all before it, and the instances on which it ran."""
    means = [irs_env.evaluate(one.scenario, one.channels, one.reference).earned.mean() for one in suite.deployments]
    references = np.repeat(means, [len(one.channels) for one in suite.deployments])
    gains: dict[str, list[float]] = {}
    for own, reference in zip(stages, references, strict=True):
        steps = np.diff(np.maximum.accumulate([0, *own.values()])) / reference
        for name, step in zip(own, steps, strict=True):
            gains.setdefault(name, []).append(step)
    return ", ".join(f"{name} {sum(each) / len(stages):+.4f} ({len(each)})" for name, each in gains.items())


def measure(suite: AnySuite, entries: dict[str, Decide], old: Tree, out: Path | None) -> None:
    places = [(index, one, i) for index, one in enumerate(suite.deployments) for i in range(len(one.channels))]
    designs: dict[str, list[list[irs_env.Designs]]] = {name: [[] for _ in suite.deployments] for name in entries}
    stages: dict[str, list[dict[str, float]]] = {name: [] for name in entries}
    seconds: dict[str, list[float]] = {name: [] for name in entries}
    yardstick = []
    solver("fast")(suite.deployments[0], 0)
    for turn, (index, one, instance) in enumerate(progress_bar(iterable=places, desc=suite.name, unit="instance")):
        if turn % 2 == 0:
            yardstick.append(old.ask("on_suite", name=suite.name, deployment=index, instance=instance))
        solver("quick", effort=0)(one, instance)  # Or the first entry would pay for all that they share.
        for name, decide in entries.items():
            began = time.process_time()
            made, reached = decide(one, instance)
            seconds[name].append(time.process_time() - began)
            designs[name][index].append(made)
            stages[name].append(reached)

    rows = []
    for name in entries:
        scored = oracle.score(suite, joined(suite, [irs_env.Designs.concatenate(own) for own in designs[name]]))
        typical = float(np.median(seconds[name][::2]))
        row = {"": name, "score": f"{scored.score:.4f}", "feasible": f"{scored.feasible_share:.0%}"}
        row |= {"median": duration(typical), "longest": duration(max(seconds[name]))}
        row["share of T"] = f"1/{np.median(yardstick) / typical:.3g}"
        if scored.shares is not None:
            row["worst deployment"] = f"{scored.shares.min():.2f}"
        rows.append(row)
        if len(stages[name][0]) > 1:
            print(f"{name} on {suite.name}: {stage_gains(suite, stages[name])}")
        if out and name == "fast":
            entry = replace(scored, seconds=float(np.median(seconds[name])), hindsight=False)
            train.save_result(out / suite.name / f"{name}.npz", entry, kind="optimiser")
    print(f"{suite.name}, T = {duration(float(np.median(yardstick)))}")
    print(tabulate(rows, "keys", "github", disable_numparse=True), end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=list(AGENTS), help=" or ".join(AGENTS))
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the result files of fast")
    options = parser.parse_args()
    for suite in map(oracle.load_suite, options.suites):
        entries = {f"quick, effort {effort}": solver("quick", effort=effort) for effort in range(MOST_EFFORT + 1)}
        with Tree(released_tree(YARDSTICK), "cpu") as old:
            measure(suite, entries | {"sampler": actor(suite), "fast": solver("fast")}, old, options.out)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
