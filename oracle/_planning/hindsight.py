"""A sequential scenario's reference: tabulate each block's designs, plan, solve near the plan, and plan again."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from irs_env._control import charging, frontier
from irs_env._exact import evaluate
from irs_env._system import Channels, Designs, Scenario, element_power_w, links_of
from oracle._instance import Problem, Run
from oracle._planning.blocks import Blocks
from oracle._planning.recursion import Options, best_plan
from oracle._search import fast
from oracle._solving import Job, Record, Report, Runner, after_restarts, pack, unpack

# For each round, the allowances tried round a block's planned deficit, in elements' worth of power.
_ROUNDS = ((-2, 0, 2), (-1, 1), (-0.5, 0.5), (0,))


def _solve_block(scenario: Scenario, channels: Channels, restarts: int, report: Report) -> Record:
    problem, run = Problem(scenario, channels), Run()
    try:
        first = fast(problem, run)
    except (np.linalg.LinAlgError, ArithmeticError):  # The block's table has other designs.
        first = problem.silence()
    best = after_restarts(problem, first, 0, range(restarts), run, report)
    return {"design": pack(problem.designs(best))}


class _Tables:
    """Each block's designs, with the evaluator's metrics for them."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.designs: list[list[Designs]] = [[] for _ in blocks.wanted]
        self.options = [Options(np.zeros(0), np.zeros(0)) for _ in blocks.wanted]

    def add(self, block: int, designs: Designs) -> None:
        scenario, count = self.blocks.scenario, len(designs)
        outcome = evaluate(scenario, self.blocks.channels[[block] * count], designs)
        sound = ~np.any([broken for kind, broken in outcome.violations.items() if kind != "energy"], axis=0)
        rates = outcome.rates @ (self.blocks.wanted[block] * np.asarray(scenario.user_weights))
        found = Options(rates[sound], outcome.energy_margin_w[sound])
        self.options[block] = Options(*map(np.concatenate, zip(self.options[block], found, strict=True)))
        self.designs[block] += [designs[index] for index in np.flatnonzero(sound).tolist()]

    def plan(self) -> list[int]:
        length = self.blocks.demand.shape[1]
        episodes = (self.options[first : first + length] for first in range(0, len(self.options), length))
        return list(itertools.chain(*(best_plan(self.blocks.scenario, episode) for episode in episodes)))

    def allowances_w(self, offsets: Sequence[float]) -> Iterator[tuple[int, float]]:
        """For each busy block, those at `offsets` from the deficit that it is planned to run."""
        scenario, plan = self.blocks.scenario, self.plan()
        for block, offset in itertools.product(self.blocks.busy, offsets):
            allowance_w = offset * element_power_w(scenario) - self.options[block].net_w[plan[block]]
            yield block, min(float(allowance_w), scenario.battery_capacity_j / scenario.block_s)


def plan_with_hindsight(blocks: Blocks, known: Sequence[Designs], runner: Runner, *, restarts: int = 0) -> Designs:
    """The best designs known for whole episodes. `known` ones compete, and the last round makes `restarts`."""
    scenario, tables = blocks.scenario, _Tables(blocks)
    for block, demand in enumerate(blocks.wanted):
        links = links_of(scenario, blocks.channels[block])
        cheap = frontier(scenario, links, demand).decision if demand.any() else charging(scenario, links)
        tables.add(block, Designs.concatenate([cheap.designs(), *(designs[block] for designs in known)]))
    for number, offsets in enumerate(_ROUNDS if scenario.battery_capacity_j else (), 1):
        tries, effort = list(tables.allowances_w(offsets)), restarts * (number == len(_ROUNDS))
        jobs = [Job(_solve_block, (*blocks.alone(block, allowance_w), effort)) for block, allowance_w in tries]
        for (block, _), record in zip(tries, runner.run(jobs, f"planning, {number} of {len(_ROUNDS)}"), strict=True):
            tables.add(block, blocks.widened(block, unpack([record["design"]])))
    return Designs.concatenate([tables.designs[block][option] for block, option in enumerate(tables.plan())])
