"""The tables and the picture of docs/revisions.md. Usage: revisions.py [PART...].

The parts steps, tracking and picture are for the shipped `ppo-feedback`, and constants is for `weigh_pulls`.
Together they take about ten minutes of one core.
"""

import functools
import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from tabulate import tabulate
from threadpoolctl import threadpool_limits

from agents import load_agent
from irs_env import Channels, Designs, IRSEnv, IRSVectorEnv, Scenario, decode, evaluate, load_scenario, weigh_pulls
from irs_env._base import COLOURS, save_figure
from irs_env._beams import joint_level_count
from irs_env._control.actions import surface_action
from irs_env._system import element_power_w, nearest_level
from oracle import compare, load_suite, score, solve
from train import load_result

ROOT = Path(__file__).parents[1]
STEPS = (1, 2, 4, 8, 16, 32, 48, 64)
SHADOWED = load_scenario("shadowed")
EPISODES, BLOCKS = 12, 64
RATED = (32, 64)  # the blocks at which tracking is compared, counted from 1; the policy starts with the surface off
AGE = 16  # blocks for which a design has been held by then
GENERATIONS, PAIRS = 122, 64  # of the search for the best constant action: a million steps, as stock PPO has


def policy(preset: str, revisions: int, scenario: Scenario) -> object:
    agent = load_agent(f"ppo-feedback-{preset}", scenario)
    agent.revisions = revisions
    return agent


def steps() -> None:
    rows = []
    for name in ("shadowed-v0", "multiuser-v1", "mixed-v0"):
        entries = (functools.partial(policy, name.partition("-")[0], count) for count in STEPS)
        rows.append([f"`{name}`", *(f"{score(name, entry).score:.3f}" for entry in entries)])
    print(tabulate(rows, ["Steps", *map(str, STEPS)], "github", disable_numparse=True))


def tracked(correlation: float) -> tuple[list[Channels], np.ndarray]:
    """Each block's channels, and what the policy earned there (blocks, episodes)."""
    settings = {"observation_form": "feedback", "shield": True, "blocks": BLOCKS, "correlation": correlation}
    env, agent = IRSVectorEnv(EPISODES, SHADOWED, **settings), load_agent("ppo-feedback", SHADOWED)
    observations, channels, rates = env.reset(seed=0)[0], [], []
    for _ in range(BLOCKS):
        channels.append(env.channels)
        observations, rewards = env.step(agent.act(observations))[:2]
        rates.append(rewards)
    return channels, np.array(rates)


def tracking() -> None:
    rows = []
    for correlation in (0.99, 0.9):
        channels, rates = tracked(correlation)
        now = Channels.concatenate([channels[block - 1] for block in RATED])
        # `fast`'s design for the first rated block is held through the blocks after it.
        fresh, first = solve(SHADOWED, now, "fast"), RATED[0] - 1
        held = fresh.designs[:EPISODES]
        actions = np.c_[surface_action(held.theta), np.zeros((EPISODES, joint_level_count(SHADOWED)))]
        row = [rates[[block - 1 for block in RATED]].mean(), fresh.rates.mean()]
        for later in (channels[first + 1], channels[first + AGE]):
            row.append(evaluate(SHADOWED, later, held).earned.mean())
            row.append(evaluate(SHADOWED, later, decode(SHADOWED, later, actions, "joint", shield=True)).earned.mean())
        rows.append([str(correlation), *(f"{rate:.1f}" for rate in row)])
    held_heads = [f"{what} held for {age}" for age in (1, AGE) for what in ("Design", "Surface")]
    print(
        tabulate(rows, ["Correlation", "`ppo-feedback`", "`fast` afresh", *held_heads], "github", disable_numparse=True)
    )


def episode(channels: Channels) -> Designs:
    agent = load_agent("ppo-feedback", SHADOWED)
    env = IRSEnv(SHADOWED, observation_form="feedback", shield=True, blocks=agent.revisions, correlation=1)
    observation, designs = env.reset(options={"channels": channels})[0], []
    for _ in range(agent.revisions):
        observation = env.step(agent.act(observation))[0]
        designs.append(env.design)
    return Designs.concatenate(designs)


def picture() -> None:
    suite = load_suite("shadowed-v0")
    channels, reference = suite.channels[0], suite.reference[0]
    designs = episode(channels)
    count, levels = len(designs), SHADOWED.phase_levels
    outcomes = evaluate(SHADOWED, channels[np.zeros(count, int)], designs), evaluate(SHADOWED, channels, reference)

    figure = Figure(figsize=(8, 8.4), layout="constrained")
    *lines, surface = figure.subplots(5, sharex=True, height_ratios=[2, 1.4, 1.4, 1.4, 3.4])
    curves = {
        "sum-rate\n(bit/s/Hz)": lambda outcome: outcome.earned,
        "mean secrecy\nmargin (bits)": lambda outcome: outcome.leakage_margin_bits.mean(axis=(1, 2)),
        "spare energy\n(elements)": lambda outcome: outcome.energy_margin_w / element_power_w(SHADOWED),
        "reflecting\nelements": lambda outcome: outcome.reflecting,
    }
    for axes, (label, of) in zip(lines, curves.items(), strict=True):
        axes.plot(np.arange(count) + 1, of(outcomes[0]), color=COLOURS[0], label="ppo-feedback")
        axes.axhline(of(outcomes[1])[0], color=COLOURS[1], linestyle="--", label="reference")
        axes.set(ylabel=label, ylim=(-0.05 * axes.get_ylim()[1], 1.05 * axes.get_ylim()[1]))
    lines[0].legend(loc="lower right", ncols=2, frameon=False)
    lines[-1].yaxis.set_major_locator(MaxNLocator(3, integer=True))

    colours = ListedColormap(["0.94", *colormaps["viridis"](np.linspace(0, 0.95, levels))])
    for theta, start, width in ((designs.theta, 0.5, 1), (reference.theta, count + 2, 2)):
        options = (1 + nearest_level(np.angle(theta), levels)) * (theta != 0)
        edges = start + width * np.arange(len(theta) + 1), np.arange(SHADOWED.elements + 1) + 0.5
        surface.pcolormesh(*edges, options.T, cmap=colours, vmin=0, vmax=levels)
    ticks = [1, *range(5, count + 1, 5)]
    surface.set(xlabel="revision", ylabel="element", xticks=[*ticks, count + 3], xticklabels=[*ticks, "reference"])
    names = ["harvests", *(f"{360 * level // levels}°" for level in range(levels))]
    keys = [Patch(color=colours(index), label=name) for index, name in enumerate(names)]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.align_ylabels()
    save_figure(ROOT / "docs/figures/revisions.png", figure)


class Constant:
    """One action behind `weigh_pulls`. Where the receivers are not those of `shadowed`, it stresses none."""

    action_form = "pulls"

    def __init__(self, action: np.ndarray, shield: bool, scenario: Scenario) -> None:
        self.shield = shield
        kinds, stress, overall = np.split(action, [8, -8])
        alike = (scenario.users, scenario.eavesdroppers) == (SHADOWED.users, SHADOWED.eavesdroppers)
        self.action = np.r_[kinds, stress if alike else np.zeros(scenario.users + scenario.eavesdroppers), overall]

    def act(self, observation: np.ndarray) -> np.ndarray:
        return self.action


def best_constant() -> np.ndarray:
    """By evolution strategies on fresh draws, from the middle action. Each draw meets a pair of opposite trials."""
    settings = {"observation_form": "feedback", "blocks": BLOCKS, "correlation": 1, "autoreset_mode": "Disabled"}
    env = weigh_pulls(IRSVectorEnv(2 * PAIRS, SHADOWED, repeats=2, **settings))
    rng = np.random.default_rng(0)
    action = np.zeros(env.single_action_space.shape)
    for generation in range(GENERATIONS):
        noise = rng.standard_normal((PAIRS, len(action)))
        trials = action + 0.1 * np.stack([noise, -noise], axis=1).reshape(2 * PAIRS, -1)
        env.reset(seed=generation)
        rates = sum(env.step(trials)[1] for _ in range(BLOCKS))
        gains = (rates[::2] - rates[1::2]).clip(-2, 2)
        action = (action + 0.2 * (1 - generation / GENERATIONS) * gains @ noise / PAIRS).clip(-1, 1)
    return action


def constants() -> None:
    best = best_constant()
    print("The best constant action:", best.round(2).tolist())
    ppo = load_result(ROOT / "leaderboard/results/shadowed-v0/ppo-mlp-pulls.npz").scored
    for name, action in {"middle": 0 * best, "best constant": best}.items():
        own = score("shadowed-v0", functools.partial(Constant, action, False))
        lead, (low, high) = compare(ppo, own)
        print(f"The {name} action: {own}, which stock PPO leads by {lead:.3f} ({low:.3f} to {high:.3f})")
        mixed = score("mixed-v0", functools.partial(Constant, action, True))
        print(f"The {name} action, shielded: {mixed}, and {np.min(mixed.shares):.2f} on its worst deployment")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (steps, tracking, picture, constants)}
    if not parts.keys() >= set(sys.argv[1:]):
        raise SystemExit(__doc__)
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
