"""The table of docs/training.md, from the runs that `publish` leaves in runs/."""

import json
from pathlib import Path

import numpy as np
from tabulate import tabulate

from agents import load_agent
from irs_env import decode, draw_channels, evaluate, observe

ROOT = Path(__file__).parents[1]
DRAWS = 2000

if __name__ == "__main__":
    if not (ROOT / "runs/td3/tiny").exists():
        raise SystemExit("first run `benchmarks/publish ppo` and `benchmarks/publish stock`")
    rows = []
    for preset in ("paper", "blocked", "multiuser", "tiny"):
        channels = draw_channels(preset, DRAWS)
        observations = observe(preset, channels)
        for algo in ("ppo", "ppo-mlp", "sac", "td3"):
            feasible, minutes = [], []
            for path in sorted((ROOT / "runs" / algo / preset).rglob("run.json")):
                designs = decode(preset, channels, load_agent(path.parent, preset).act(observations))
                feasible.append(evaluate(preset, channels, designs).feasible.mean())
                minutes.append(json.loads(path.read_text())["history"][-1]["seconds"] / 60)
            shares = ", ".join(f"{share:.1%}" for share in feasible)
            rows.append([f"`{preset}`", f"`{algo}`", shares, f"{np.max(minutes):.1f}"])
    print(tabulate(rows, ["Preset", "Algorithm", "Feasible, by seed", "Longest run (min)"], "github"))
