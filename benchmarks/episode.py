"""The picture of docs/battery.md: the suite's first episode, for the shipped policy and the reference."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from agents import load_agent
from irs_env import evaluate, run_agent
from irs_env._base import COLOURS, save_figure
from oracle import load_suite

ROOT = Path(__file__).parents[1]


def main() -> None:
    suite = load_suite("battery-v0")
    scenario, demand, blocks = suite.scenario, suite.demand[:1], suite.demand.shape[1]
    channels, edges = suite.channels[:blocks], np.arange(blocks + 1)
    policy = run_agent(scenario, channels, load_agent("ppo", scenario), demand=demand)[0]

    figure = Figure(figsize=(8, 5.6), layout="constrained")
    wanted, charge, reflecting, rate = figure.subplots(4, sharex=True, height_ratios=[1, 2.4, 2.4, 2.4])
    wanted.pcolormesh(edges, np.arange(scenario.users + 1) + 0.5, demand[0].T, cmap="Greys", vmin=0, vmax=1.6)
    wanted.set(ylabel="demand,\nby user", yticks=range(1, scenario.users + 1))
    for (name, designs), colour in zip(
        {"ppo": policy, "reference": suite.reference[:blocks]}.items(), COLOURS, strict=False
    ):
        outcome = evaluate(scenario, channels, designs, demand=demand)
        charge.plot(edges, 1e3 * np.r_[0, outcome.battery_j], color=colour)
        reflecting.stairs(outcome.reflecting, edges, color=colour, linewidth=1.5)
        rate.stairs(
            outcome.earned, edges, color=colour, linewidth=1.5, label=f"{name}: {outcome.earned.mean():.2f} on average"
        )
    charge.set(ylabel="charge (mJ)")
    reflecting.set(ylabel="reflecting\nelements")
    rate.set(ylabel="rate (bit/s/Hz)", xlabel="block", xlim=(0, blocks))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.align_ylabels()
    save_figure(ROOT / "docs/figures/episode.png", figure)


if __name__ == "__main__":
    main()
