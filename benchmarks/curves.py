"""Draws docs/figures/learning.png from the runs that `publish` leaves in runs/."""

import json
from pathlib import Path

import numpy as np

from train._figures import COLOURS, panels, save_figure

ROOT = Path(__file__).parents[1]
PRESETS = ("paper", "blocked", "multiuser", "tiny")

if __name__ == "__main__":
    if not (ROOT / "runs/td3/tiny").exists():
        raise SystemExit("first run `benchmarks/publish ppo` and `benchmarks/publish stock`")
    figure, row = panels(len(PRESETS), 2.9, 3.2)
    for axes, preset in zip(row, PRESETS, strict=True):
        for algo, colour in zip(("ppo", "ppo-mlp", "sac", "td3"), COLOURS, strict=False):
            for index, path in enumerate(sorted((ROOT / "runs" / algo / preset).rglob("run.json"))):
                history = json.loads(path.read_text())["history"]
                steps, share = np.array([(r["steps"], r["validation/share_of_oracle"]) for r in history]).T
                axes.plot(steps, share, color=colour, linewidth=1.1, label=None if index else algo)
        axes.set(title=preset, xlabel="steps", xscale="log", ylim=(-0.02, 1))
    row[0].set_ylabel("share of the oracle (validation)")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    save_figure(ROOT / "docs/figures/learning.png", figure)
