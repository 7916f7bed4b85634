"""The published entries, and the `irs-bench` commands that make them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agents._loading import SHIPPED
from irs_env._sampling import MOST_EFFORT

ROOT = Path(__file__).parents[2]
HARD = ("shadowed", "mixed")
EASY = ("blocked", "paper", "multiuser", "tiny")
TASKS = (*HARD, "practical", "battery", *EASY)
PRINCIPAL_EFFORT = 3


class Recipe(NamedTuple):
    """How an entry is trained."""

    name: str
    task: str
    flags: str
    seeds: tuple[int, ...] = (0, 1, 2)

    @property
    def shipped(self) -> str | None:
        """The shipped policy that is its seed 0."""
        return name if (name := f"{self.name}-{self.task}") in SHIPPED else None

    def folders(self) -> dict[int, str]:
        """Of the seeds to train. A released policy never changes, and no other machine would train it again exactly."""
        return {seed: f"runs/{self.name}/{self.task}/seed-{seed}" for seed in self.seeds if seed or not self.shipped}

    def commands(self) -> list[str]:
        folders = self.folders().items()
        return [f"train --scenario {self.task} {self.flags} --seed {seed} --out {out}" for seed, out in folders]

    def agents(self) -> str:
        return "--agent " + " ".join(filter(None, [self.shipped, *self.folders().values()]))


class Entry(NamedTuple):
    name: str
    task: str
    flags: str  # what to score
    control: bool = False
    recipe: Recipe | None = None

    @property
    def suite(self) -> str:
        return f"{self.task}-v1" if self.task in EASY else f"{self.task}-v0"

    @property
    def file(self) -> str:
        return f"leaderboard/results/{self.suite}/{self.name}.npz"

    def command(self) -> str:
        return f"score --suite {self.suite} {self.flags}{' --control' * self.control} --out {self.file}"


_STOCK_ON_SHADOWED = "--algo ppo-mlp --steps 280000 --checkpoints 10 --validation-draws 128"
_SAMPLER_ON_MIXED = "--algo sampler --validation-draws 64"  # the same draws as the other curves there
_RECIPES = [
    Recipe("sampler", "shadowed", "--algo sampler"),
    Recipe("sampler-constants", "shadowed", "--algo sampler --width 0"),
    Recipe("unfolded", "shadowed", "--algo unfolded --steps 16000 --checkpoints 4 --validation-draws 32"),
    Recipe("ppo-feedback", "shadowed", "--algo ppo-feedback --steps 360000 --revisions 20"),
    Recipe("ppo-mlp-pulls", "shadowed", "--algo ppo-mlp --action-form pulls"),
    Recipe("sac-pulls", "shadowed", "--algo sac --action-form pulls --steps 48000"),
    Recipe("td3-pulls", "shadowed", "--algo td3 --action-form pulls --steps 48000"),
    Recipe("ppo-mlp-shielded", "shadowed", f"{_STOCK_ON_SHADOWED} --shield"),
    Recipe("ppo-mlp", "shadowed", f"{_STOCK_ON_SHADOWED} --action-form box"),
    Recipe("sampler", "mixed", _SAMPLER_ON_MIXED),
    Recipe("sampler-constants", "mixed", f"{_SAMPLER_ON_MIXED} --width 0"),
    Recipe("unfolded", "mixed", "--algo unfolded --checkpoints 4"),
    Recipe("ppo-feedback", "mixed", "--algo ppo-feedback"),
    Recipe("ppo", "battery", "--algo ppo"),
    Recipe("ppo-myopic", "battery", "--algo ppo --discount 0"),
    *(Recipe("unfolded", task, "--algo unfolded --no-steering") for task in EASY),
    *(Recipe("ppo", task, "--algo ppo") for task in ("blocked", "paper", "multiuser")),
    Recipe("ppo", "tiny", "--algo ppo --steps 2000000 --entropy-bonus 0.1"),
    *(Recipe("ppo-shielded", task, "--algo ppo-shielded") for task in ("blocked", "multiuser", "tiny")),
    Recipe("ppo-shielded", "paper", "--algo ppo-shielded --first-spread 0.05"),  # More settles for the shield's split.
    Recipe("ppo-feedback", "multiuser", "--algo ppo-feedback --steps 240000"),
    *(Recipe(algo, "blocked", f"--algo {algo}") for algo in ("ppo-mlp", "sac", "td3")),
    Recipe("ppo-mlp-shielded", "blocked", "--algo ppo-mlp --shield"),
]
RECIPES = {(recipe.name, recipe.task): recipe for recipe in _RECIPES}
_ABLATIONS = ("sampler-constants", "ppo-myopic")
_UNTRAINED = "--steps 0 --checkpoints 1 --validation-draws 1 --oracle-draws 0"


def _methods(task: str) -> Iterator[Entry]:
    yield Entry("fast", task, "--method fast", control=task == "battery")
    if task == "battery":
        return
    for effort in range(MOST_EFFORT + 1) if task in HARD else [PRINCIPAL_EFFORT]:
        yield Entry(f"quick-{effort}", task, f"--method quick --effort {effort}", control=effort != PRINCIPAL_EFFORT)
    for method in ["sca", "sca-plain", *["best"] * (task in HARD)]:
        yield Entry(method, task, f"--method {method}")
    schemes = ["ao"] * (task in EASY) + ["sca-lifted"] * (task == "tiny")
    schemes += [f"baseline-{number}" for number in range(1, 6) if task == "paper"]
    for method in schemes:
        yield Entry(method, task, f"--method {method}", control=True)


def _baselines(task: str) -> Iterator[Entry]:
    if task == "battery":
        for agent in ("planner", "heuristic", "spend-all"):
            yield Entry(agent, task, f"--agent {agent}", control=agent != "planner")
        return
    for agent in ["random", "surface-off", "heuristic", *["search"] * (task in ("blocked", "tiny"))]:
        yield Entry(agent, task, f"--agent {agent}", control=True)
    for agent in ["random", *["heuristic"] * (task in EASY)]:
        yield Entry(f"{agent}-shielded", task, f"--agent {agent} --shield", control=True)


def _trained(recipe: Recipe) -> Iterator[Entry]:
    """With the controls that leave out its learning, or its revisions."""
    name, task = recipe.name, recipe.task
    yield Entry(name, task, recipe.agents(), name in _ABLATIONS, recipe)
    if name in ("unfolded", "ppo-feedback"):
        network = re.sub(r" --(steps|checkpoints|validation-draws) \d+", "", recipe.flags)
        untrained = Recipe(f"{name}-untrained", task, f"{network} {_UNTRAINED}", (0,))
        yield Entry(untrained.name, task, untrained.agents(), True, untrained)
    if name == "ppo-feedback":
        yield Entry(f"{name}-one-step", task, f"{recipe.agents()} --revisions 1", True, recipe)


def _transferred(task: str) -> Iterator[Entry]:
    """Policies that were trained on another task."""
    if task == "mixed":
        keys = [("ppo", "blocked"), ("ppo-shielded", "blocked")]
    elif task == "practical":
        keys = [("sampler", "mixed"), ("ppo-feedback", "mixed")]
    else:
        keys = [("sampler", "mixed"), ("unfolded", "mixed")] * (task != "battery")
    for key in keys:
        yield Entry("-".join(key), task, RECIPES[key].agents(), task == "shadowed", RECIPES[key])


def entries_of(task: str) -> list[Entry]:
    trained = [entry for recipe in _RECIPES if recipe.task == task for entry in _trained(recipe)]
    return [*_methods(task), *_baselines(task), *trained, *_transferred(task)]
