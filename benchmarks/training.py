"""A figure and a table of docs/agents.md, from the runs that `publish` leaves in runs/.

Usage: training.py plain|aided.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from agents import load_agent
from irs_env import draw_channels, evaluate, run_agent
from irs_env._base import COLOURS, panels, save_figure

ROOT = Path(__file__).parents[1]
PRESETS = ("paper", "blocked", "multiuser", "tiny")
DRAWS = 2000
# A group's figure, its horizontal axis and its entries. A draw of `unfolded` is no step, so that group goes by time.
GROUPS = {
    "plain": ("learning", "steps", ("ppo", "ppo-mlp", "sac", "td3")),
    "aided": (
        "learning-aided",
        "seconds",
        ("unfolded", "ppo-shielded", "ppo-mlp-shielded", "sac-shielded", "td3-shielded"),
    ),
}


def histories(entry: str, preset: str) -> dict[Path, list[dict[str, Any]]]:
    """Each seed's validation records, by its folder."""
    paths = sorted((ROOT / "runs" / entry / preset).rglob("run.json"))
    if not paths and (ROOT / f"leaderboard/results/{preset}-v1/{entry}.npz").exists():
        raise SystemExit(f"no run of {entry} on {preset}: `benchmarks/publish` makes it")
    return {path.parent: json.loads(path.read_text("utf-8"))["history"] for path in paths}


def draw_curves(name: str, axis: str, entries: tuple[str, ...]) -> None:
    figure, row = panels(len(PRESETS), 2.9, 3.2)
    for axes, preset in zip(row, PRESETS, strict=True):
        for entry, colour in zip(entries, COLOURS, strict=False):
            for index, history in enumerate(histories(entry, preset).values()):
                x, share = np.array([(r[axis], r["validation/share_of_oracle"]) for r in history]).T
                axes.plot(x, share, color=colour, linewidth=1.1, label=None if index else entry)
        axes.set(title=preset, xlabel=axis, xscale="log" if axis == "steps" else "linear", ylim=(-0.02, 1.02))
    row[0].set_ylabel("share of the oracle (validation)")
    legend = row[PRESETS.index("blocked")].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=len(entries), frameon=False)
    save_figure(ROOT / f"docs/figures/{name}.png", figure)


def print_table(entries: tuple[str, ...]) -> None:
    rows = []
    for preset in PRESETS:
        channels = draw_channels(preset, DRAWS)
        for entry in entries:
            if runs := histories(entry, preset):
                designs = (run_agent(preset, channels, load_agent(folder, preset))[0] for folder in runs)
                shares = ", ".join(f"{evaluate(preset, channels, design).feasible.mean():.1%}" for design in designs)
                minutes = max(history[-1]["seconds"] for history in runs.values()) / 60
                rows.append([f"`{preset}`", f"`{entry}`", shares, f"{minutes:.1f}"])
    print(tabulate(rows, ["Preset", "Entry", "Feasible, by seed", "Longest run (min)"], "github"))


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in GROUPS:
        raise SystemExit(__doc__)
    draw_curves(*GROUPS[sys.argv[1]])
    print_table(GROUPS[sys.argv[1]][2])
