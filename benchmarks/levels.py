"""The table of docs/environment.md: what each rule's levels can earn on a reference's own surfaces.

All the shipped suites take about two minutes of one core.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from tabulate import tabulate

from irs_env import Channels, Designs, InputError, Scenario, evaluate, load_channels, load_designs
from irs_env._beams import apply_joint, joint_level_count, limits_of
from irs_env._control import ENERGY_SHARE, apply_split, of_rows, share_count, shares_of, shield, split_of
from irs_env._exact import assess
from irs_env._system import Links, effective, fit, links_of
from oracle import load_suite
from oracle._scoring import SHIPPED

SUITES = [name for name in SHIPPED if name.endswith("-v1") or name.startswith(("shadowed", "mixed"))]
COLUMNS = ("`joint`, best levels", "Middle levels", "Middle, no rounds", "`box`, best levels")
CANDIDATES, STEPS = 24, 32

Deployment = tuple[Scenario, Channels, Designs]
Earned = Callable[[Links, np.ndarray, np.ndarray], np.ndarray]  # from surfaces and levels


def best_levels(earned: Earned, links: Links, theta: np.ndarray, start: np.ndarray) -> np.ndarray:
    """What hill climbing on each instance's levels earns."""
    rng, each = np.random.default_rng(0), np.arange(len(theta))
    copies, surfaces = links.take(each.repeat(CANDIDATES)), theta.repeat(CANDIDATES, axis=0)
    levels, best = start.copy(), earned(links, theta, start)
    for _ in range(STEPS):
        shape = (len(theta), CANDIDATES, levels.shape[1])
        moves = rng.standard_normal(shape) * 10 ** rng.uniform(-2, 0, (*shape[:2], 1)) * (rng.random(shape) < 0.4)
        tried = (levels[:, None] + moves).clip(-1, 1)
        found = earned(copies, surfaces, tried.reshape(-1, shape[2])).reshape(shape[:2])
        better = found.max(axis=1) > best
        levels[better], best = tried[each, found.argmax(axis=1)][better], np.maximum(best, found.max(axis=1))
    return best


def rates(scenario: Scenario, channels: Channels, designs: Designs) -> np.ndarray:
    """What each instance earns: a row for each of `COLUMNS`, and then the reference's."""
    links, theta = links_of(scenario, channels), np.where(np.abs(designs.theta) > 0.5, designs.theta, 0)

    def joint(links: Links, theta: np.ndarray, levels: np.ndarray, **settings: int) -> np.ndarray:
        balls, limits = effective(links, theta, scenario.noise_w), limits_of(scenario, len(theta), None)
        rows = apply_joint(links, theta, balls, levels, limits, **settings).rows
        return assess(scenario, links, of_rows(scenario, links, theta, rows, balls)).earned

    def box(links: Links, theta: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return shield(scenario, links, apply_split(scenario, links, theta, shares_of(levels))).outcome.earned

    # The split rule gets two aids that the joint rule does not: the shield, and the reference's powers to start from.
    powers = np.zeros((len(theta), share_count(scenario)))
    powers[:, : scenario.users] = (np.abs(designs.w) ** 2).sum(axis=2)
    powers[:, scenario.users : ENERGY_SHARE] = np.einsum("imm->i", designs.Z).real[:, None] / (
        scenario.eavesdroppers or 1
    )
    middle = np.zeros((len(theta), joint_level_count(scenario)))
    return np.array(
        [
            best_levels(joint, links, theta, middle),
            joint(links, theta, middle),
            joint(links, theta, middle, rounds=0),
            best_levels(box, links, theta, split_of(powers + 1e-30)),
            evaluate(scenario, channels, designs).earned,
        ]
    )


def from_file(path: Path, scenario: str | Path) -> Deployment:
    channels = load_channels(path)
    return fit(scenario, channels), channels, load_designs(path)


def deployments(source: str, scenario: str | None) -> Iterator[Deployment]:
    if Path(source).is_dir():
        yield from (from_file(path, path.with_suffix(".toml")) for path in sorted(Path(source).glob("*.npz")))
    elif scenario:
        yield from_file(Path(source), scenario)
    else:
        yield from ((one.scenario, one.channels, one.reference) for one in load_suite(source).deployments)


def row(source: str, scenario: str | None) -> list[str]:
    """Each deployment counts alike. The worst instance is in brackets, and an infeasible design earns zero."""
    found = [rates(*deployment) for deployment in deployments(source, scenario)]
    if not (found := [part for part in found if part[-1].any()]):
        raise InputError(f"{source} holds no design that earns a rate")
    means = np.mean([part[:-1].sum(axis=1) / part[-1].sum() for part in found], axis=0)
    every = np.concatenate(found, axis=1)
    every = every[:, every[-1] > 0]
    cells = (
        f"{mean:.3f} ({worst:.2f})" for mean, worst in zip(means, (every[:-1] / every[-1]).min(axis=1), strict=True)
    )
    return [f"`{Path(source).stem}`", *cells, f"{np.count_nonzero(every[1])} of {every.shape[1]}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", default=SUITES, help="suites, or folders of NAME.toml and NAME.npz")
    parser.add_argument("--scenario", help="the sources are then files that hold channels and designs for this one")
    options = parser.parse_args()
    try:
        rows = [row(source, options.scenario) for source in options.sources]
    except InputError as error:
        parser.error(str(error))
    print(tabulate(rows, ["Surfaces", *COLUMNS, "Middle levels that earn"], "github", disable_numparse=True))


if __name__ == "__main__":
    main()
