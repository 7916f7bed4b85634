"""The tables of docs/speed.md, and this tree against the release, in turn. About five minutes on an idle machine."""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from support.trees import RELEASE, ROOT, Tree, in_turn, released_tree
from tabulate import tabulate


class Pair(NamedTuple):
    old: Tree
    new: Tree

    def measure(self, rounds: int, measure: Callable[[Tree], Any]) -> np.ndarray:
        return in_turn(rounds, *(partial(measure, tree) for tree in self))

    def ask(self, rounds: int, probe: str, **arguments: Any) -> np.ndarray:
        return self.measure(rounds, lambda tree: tree.ask(probe, **arguments))


def duration(seconds: float) -> str:
    unit, size = ("µs", 1e-6) if seconds < 1e-3 else ("ms", 1e-3) if seconds < 1 else ("s", 1)
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def show(headers: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    print(tabulate(rows, list(headers), "github", disable_numparse=True), end="\n\n", flush=True)


def compare(title: str, times: dict[str, Iterable[float]], written: Callable[[float], str] = duration) -> None:
    rows = [[name, written(old), written(new), f"{old / new:.2f}"] for name, (old, new) in times.items()]
    show([title, RELEASE, "Now", "Times as fast"], rows)


def a_second(seconds: float) -> str:
    return f"{round(1 / seconds, -2):,.0f}"


def step(trees: Pair) -> None:
    times = {
        "uniform actions": trees.ask(15, "batched"),
        "actions that earn a rate": trees.ask(15, "batched", aligned=True),
    }
    compare("Steps a second in a batch of 256", times, a_second)


def peers(trees: Pair) -> None:
    asks = {
        "`blocked`, in a batch of 256": partial(trees.new.ask, "batched"),
        "`blocked`, a single environment": partial(trees.new.ask, "single", call="reset and step"),
        "Gymnasium's Pendulum": partial(trees.new.ask, "pendulum"),
        "Rating one design by SDPs": partial(trees.new.ask, "sdps"),
    }
    times = in_turn(7, *asks.values())
    rows = [[name, duration(one), f"{one / times[0]:,.1f}"] for name, one in zip(asks, times, strict=True)]
    show(["A reset and a step", "Time", "In batched steps"], rows)


def single(trees: Pair) -> None:
    times = {call: trees.ask(41, "single", call=call) for call in ("reset and step", "step", "reset", "observe")}
    times["`heuristic`'s decision"] = trees.ask(5, "decision", agent="heuristic", preset="blocked", draws=5)
    compare("One instance", times)


def threads(trees: Pair) -> None:
    rows = []
    for envs in (256, 1024):
        one, two = in_turn(15, *(partial(trees.new.ask, "batched", envs=envs, threads=count) for count in (1, 2)))
        rows.append([f"{envs:,}", a_second(one), a_second(two), f"{one / two:.2f}"])
    show(["Steps a second in a batch of", "1 thread", "2 threads", "Times as fast"], rows)


def against_blocked(trees: Pair, kinds: dict[str, tuple[str, bool]], rounds: int, steps: int) -> None:
    """`kinds` are presets, each with or without the shield."""
    rows = []
    for actions, aligned in (("uniform", False), ("that earn a rate", True)):
        probes = [("blocked", False), *kinds.values()]
        asks = (partial(trees.new.ask, "variant", preset=p, shield=s, aligned=aligned, steps=steps) for p, s in probes)
        plain, *others = in_turn(rounds, *asks)
        rows.append([actions, duration(plain), *(f"{duration(other)}, {other / plain:.2f}×" for other in others)])
    show(["A batched step, for actions", "`blocked`", *kinds], rows)


def variants(trees: Pair) -> None:
    against_blocked(trees, {"with the shield": ("blocked", True), "`battery`": ("battery", False)}, rounds=5, steps=64)


def joint(trees: Pair) -> None:
    """The form "joint", which is `shadowed`'s. Its plain step should cost at most 2.5 of `blocked`'s."""
    against_blocked(
        trees, {"`shadowed`": ("shadowed", False), "with its shield": ("shadowed", True)}, rounds=9, steps=6
    )


def growth(trees: Pair) -> None:
    sizes = [{"envs": 256, "elements": elements} for elements in (50, 100, 200, 500)] + [{"envs": 2560, "elements": 50}]
    measures = [partial(tree.ask, "batched", steps=2, **size) for size in sizes for tree in trees]
    rows = []
    for size, times in zip(sizes, in_turn(3, *measures).reshape(-1, 2), strict=True):
        peaks = (f"{peak / 1e3:.0f} kB" for peak in trees.ask(1, "memory", **size))
        rows.append([f"{size['elements']}", f"{size['envs']:,}", *map(duration, times), *peaks])
    show(["Elements", "Environments", f"A step, {RELEASE}", "Now", f"Its memory, {RELEASE}", "Now"], rows)


def stages(trees: Pair) -> None:
    times = trees.new.ask("stages")
    rows = [[stage, duration(seconds), f"{seconds / sum(times.values()):.0%}"] for stage, seconds in times.items()]
    show(["Stage", "Time", "Share"], rows)


def fast(trees: Pair) -> None:
    def solve(instance: int) -> list[Any]:
        return [tree.ask("solved", method="fast", preset="blocked", instance=instance) for tree in trees]

    solve(0)  # Compiles.
    seconds, earned = np.mean([solve(instance) for instance in range(10)], axis=0).T
    compare("Solver", {f"`fast`, at {earned[1] / earned[0]:.4f} of its earlier rate": seconds})


def decisions(trees: Pair) -> None:
    rows = []
    trees.new.ask("solved", method="best", preset="tiny", instance=0)  # Compiles.
    for preset in ("paper", "blocked"):
        policy = partial(trees.new.ask, "decision", agent="ppo", preset=preset, draws=100)
        times = [(policy(), trees.new.ask("solved", method="best", preset=preset, instance=i)[0]) for i in range(3)]
        ppo, best = np.median(times, axis=0)
        rows.append([f"`{preset}`", duration(ppo), duration(best), f"1/{round(best / ppo, -2):,.0f}"])
    show(["One decision, from channels to design", "`ppo`", "`best`", "Ratio"], rows)


def training(trees: Pair) -> None:
    def seconds_a_step(tree: Tree) -> float:
        """In the second of two stretches, since the first loads the libraries. Validation is not counted."""
        line = "train --scenario blocked --algo ppo --steps 81920 --checkpoints 2 --validation-draws 8 --oracle-draws 0"
        with tempfile.TemporaryDirectory() as folder:
            tree.irs_bench(*line.split(), "--out", folder)
            first, second = json.loads(Path(folder, "run.json").read_text())["history"]
        return (second["seconds"] - first["seconds"]) / (second["steps"] - first["steps"])

    compare("Training steps a second", {"`ppo`, on the whole machine": trees.measure(1, seconds_a_step)}, a_second)


def commands(trees: Pair) -> None:
    trees.ask(1, "decision", agent="ppo", preset="blocked", draws=1)  # Compiles.
    trees.ask(1, "batched")
    times = {}
    for line in ("score --suite blocked-v0 --agent ppo", "--help"):
        times[f"`irs-bench {line}`"] = trees.measure(3, lambda tree, line=line: tree.irs_bench(*line.split()))
    compare("Command", times)


def compilation(trees: Pair) -> None:
    def first_step(tree: Tree) -> float:
        code = "import irs_env; env = irs_env.IRSEnv(); env.reset(); env.step(env.action_space.sample())"
        with tempfile.TemporaryDirectory() as folder:
            return tree.python(code, NUMBA_CACHE_DIR=folder)

    compare("With an empty cache", {"a program's first `step`": trees.measure(1, first_step)})


USUAL = (peers, step, single, threads, variants, joint, stages, growth, fast, decisions, training, commands)
PARTS = {part.__name__: part for part in (*USUAL, compilation)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but the last")
    parser.add_argument("--old", type=Path, help=f"a folder that holds commit {RELEASE}; by default `git archive`'s")
    parser.add_argument(
        "--clock", choices=("wall", "cpu"), default="wall", help="cpu steadies the one-core parts on a busy machine"
    )
    options = parser.parse_args()
    if wrong := [name for name in options.parts if name not in PARTS]:
        parser.error(f"unknown part {wrong[0]!r}; choose from {', '.join(PARTS)}")
    parts = [PARTS[name] for name in options.parts] or USUAL
    if options.clock == "cpu" and {threads, training, commands, compilation} & set(parts):
        parser.error("threads, training, commands and compilation need the wall clock; name other parts")
    with Tree(options.old or released_tree(), options.clock) as old, Tree(ROOT, options.clock) as new:
        for part in parts:
            part(Pair(old, new))


if __name__ == "__main__":
    main()
