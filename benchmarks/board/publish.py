"""Makes the leaderboard's result files and their learning curves: two to five hours of one core.

What exists already is kept, so remove a result, and its runs, to make it again. Then run times.py on its task.
"""

import argparse
import os

from entries import EASY, HARD, RECIPES, ROOT, TASKS, Entry, Recipe, entries_of

from irs_env._base import read_json, write_text
from irs_env._system import Mixed, load_scenario
from oracle._solving import Runner
from train._curves import CURVES, OPTIMISER, curve_rows, read_curves
from train._setup import settings_for, split_draws
from train._tables import csv_table
from train.cli import main as irs_bench

OPTIMISER_DRAWS = 64


def run(command: str, workers: int) -> None:
    print(f"irs-bench {command}", flush=True)
    parallel = ["--workers", str(workers)] if "--method" in command or command.startswith("train") else []
    if status := irs_bench([*command.split(), *parallel]):
        raise SystemExit(status)


def keep_curve(task: str, name: str, rows: list[dict]) -> None:
    """In place of those that the task's file has under that name."""
    path = CURVES / f"{task}.csv"
    others = [row for row in read_curves(path) if row["entry"] != name] if path.exists() else []
    write_text(path, csv_table(sorted([*others, *rows], key=lambda row: row["entry"])))


def keep_optimisers_rate(task: str, workers: int) -> None:
    """On the first of the draws that the task's runs are validated on."""
    scenario = Mixed({}) if task == "mixed" else load_scenario(task)
    settings = settings_for(scenario, {"validation_draws": OPTIMISER_DRAWS, "oracle_draws": OPTIMISER_DRAWS})
    rate = split_draws(settings, scenario, None, Runner(workers, progress=True))[1].oracle_rates.mean()
    row = {"entry": OPTIMISER, "seed": None, "steps": None, "seconds": None, "rate": float(rate), "feasible": 1.0}
    keep_curve(task, OPTIMISER, [row | {"validation_draws": OPTIMISER_DRAWS}])


def train(recipe: Recipe, workers: int) -> None:
    for command in recipe.commands():
        run(command, workers)
    if recipe in RECIPES.values():
        records = [read_json(ROOT / folder / "run.json") for folder in recipe.folders().values()]
        keep_curve(recipe.task, recipe.name, curve_rows(recipe.name, records))


def make(entry: Entry, workers: int) -> None:
    if not (ROOT / entry.file).exists():
        if entry.recipe:
            train(entry.recipe, workers)
        if entry.name == OPTIMISER and entry.task in (*HARD, *EASY):
            keep_optimisers_rate(entry.task, workers)
        run(entry.command(), workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"of {', '.join(TASKS)}; by default all")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the entries to make")
    parser.add_argument("--list", action="store_true", help="only print the commands")
    parser.add_argument("--workers", type=int, default=1, metavar="N")
    options = parser.parse_args()
    if unknown := set(options.tasks) - set(TASKS):
        parser.error(f"no such task: {', '.join(unknown)}")
    os.chdir(ROOT)
    for task in options.tasks or TASKS:
        for entry in [entry for entry in entries_of(task) if entry.name in (options.only or [entry.name])]:
            if options.list:
                commands = [*(entry.recipe.commands() if entry.recipe else ()), entry.command()]
                print(f"# {entry.name} on {entry.suite}", *(f"irs-bench {each}" for each in commands), sep="\n")
            else:
                make(entry, options.workers)


if __name__ == "__main__":
    main()
