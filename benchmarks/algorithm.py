"""What each stage of Algorithm 1 adds, and its convergence beside `ao`'s, from the default start and a random one.

Prints the tables of docs/algorithm.md and draws its figure. Finished instances are kept in runs/solved.
"""

from pathlib import Path

import numpy as np
from tabulate import tabulate

from irs_env import Channels, Designs, Scenario
from irs_env._base import COLOURS, panels, save_figure
from irs_env._control import best_candidate, best_on_grid, served_sets
from irs_env._system import nearest_phase
from oracle import Suite, load_suite
from oracle._instance import Problem, Run
from oracle._sca import Schedule, sca
from oracle._solving import Job, Record, Report, Runner, rated, solving_jobs

ROOT = Path(__file__).parents[1]
INSTANCES = {"blocked": 8, "multiuser": 3, "tiny": 8, "paper": 4}  # the first of each suite
PLOTTED = ("blocked", "multiuser")
RUNNER = Runner(keep=ROOT / "runs/solved", progress=True)


def random_start(scenario: Scenario, channels: Channels, seed: int) -> Designs:
    """Each element harvests or takes a random phase with equal odds. The beams are the split rule's best."""
    problem, rng = Problem(scenario, channels), np.random.default_rng(seed)
    angles, reflects = rng.uniform(0, 2 * np.pi, scenario.elements), rng.random(scenario.elements) < 0.5
    surface = (nearest_phase(angles, scenario.phase_levels) * reflects)[None]
    grids = (best_on_grid(scenario, problem.links, surface, beams) for beams in served_sets(scenario, problem.links))
    return problem.designs(problem.from_split(best_candidate(grids)))


def beams_alone(scenario: Scenario, channels: Channels, start: Designs | None, report: Report) -> Record:
    """The same run with the joint iterations left out."""
    problem = Problem(scenario, channels)
    end = sca(problem, Run(), start=start and problem.from_designs(start), schedule=Schedule(iterations=0))
    return rated(scenario, channels, problem.designs(end))


def solved(suite: Suite, count: int, random: bool) -> dict[str, list[Record]]:
    scenario, channels = suite.scenario, suite.channels[:count]
    start = Designs.concatenate([random_start(scenario, channels[i], i) for i in range(count)]) if random else None
    jobs = {"beams": [Job(beams_alone, (scenario, channels[i], start and start[i])) for i in range(count)]}
    jobs |= {method: solving_jobs(scenario, channels, method, start=start) for method in ("ao", "sca")}
    return {name: RUNNER.run(each, f"{suite.name}, {name}") for name, each in jobs.items()}


def curve(records: list[Record], length: int) -> np.ndarray:
    """The summed best verified rate after each convex program."""
    rows = [[record["stages"]["start"]["rate"], *(step["rate"] for step in record["history"])] for record in records]
    return np.sum([(row + [r["rate"]] * length)[:length] for row, r in zip(rows, records, strict=True)], axis=0)


def main() -> None:
    figure, row = panels(len(PLOTTED), 4.4, 3.3, sharey=True)
    table = []
    for preset, count in INSTANCES.items():
        suite = load_suite(f"{preset}-v1")
        reference = suite.outcome_of(suite.reference).earned[:count].sum()
        for start, style in (("default", "-"), ("random", "--")):
            found = solved(suite, count, start == "random")
            rates = {name: np.array([record["rate"] for record in records]) for name, records in found.items()}
            first = sum(record["stages"]["start"]["rate"] for record in found["sca"])
            shares = [f"{total / reference:.3f}" for total in (first, *(each.sum() for each in rates.values()))]
            ahead, failures = (rates["sca"] > rates["ao"] * 1.001).sum(), sum(bool(r["notes"]) for r in found["sca"])
            table.append([f"`{preset}`", start, *shares, f"{ahead} of {count}", failures])
            for method, colour in zip(("sca", "ao"), COLOURS, strict=False) if preset in PLOTTED else ():
                axes = row[PLOTTED.index(preset)]
                axes.plot(curve(found[method], 41) / reference, style, color=colour, label=f"{method}, {start} start")
                axes.set(title=preset, xlabel="convex programs solved", ylim=(0, 1.02))
    heads = ["Preset", "Start", "As it starts", "Beams alone", "`ao`", "`sca`", "`sca` ahead of `ao`", "Failures"]
    print(tabulate(table, heads, "github", disable_numparse=True))
    row[0].set_ylabel("best verified rate over the reference's")
    row[0].legend(frameon=False, loc="lower right")
    save_figure(ROOT / "docs/figures/convergence.png", figure)


if __name__ == "__main__":
    main()
