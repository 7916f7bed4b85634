"""A published entry's decisions on a few of its suite's instances, made as its command makes them."""

import argparse
from collections.abc import Callable

import numpy as np
from entries import Entry

from irs_env import Designs, run_agent
from oracle import solve
from oracle._planning import Blocks
from oracle._scoring import AnySuite
from oracle._solving import agent_from
from oracle._solving.methods import algorithm_work
from train._commands import score
from train._console.entries import agents_of

Place = tuple[int, int]  # a deployment, and one of its instances or episodes
Decider = Callable[[Place], tuple[Designs, np.ndarray]]  # It gives the designs, and the seconds of each decision.


def typical_places(suite: AnySuite) -> list[Place]:
    """On a mixed suite, one of each deployment, from the median size outwards, so that a few have the median of all."""
    if len(suite.deployments) == 1:
        one = suite.deployments[0]
        return [(0, index) for index in range(len(one.channels if one.demand is None else one.demand))]
    by_size = np.argsort([algorithm_work(one.scenario) for one in suite.deployments], kind="stable")
    outwards = np.argsort(np.abs(np.arange(len(by_size)) - (len(by_size) - 1) / 2), kind="stable")
    return [(deployment, 0) for deployment in by_size[outwards].tolist()]


def options_of(entry: Entry) -> argparse.Namespace:
    """With its first run alone."""
    score.configure(parser := argparse.ArgumentParser())
    options = parser.parse_args(entry.command().split()[1:])
    options.agent = options.agent and options.agent[:1]
    return options


def instances_at(suite: AnySuite, place: Place) -> slice:
    demand = suite.deployments[place[0]].demand
    blocks = 1 if demand is None else demand.shape[1]
    return slice(place[1] * blocks, (place[1] + 1) * blocks)


def decider(entry: Entry, suite: AnySuite) -> Decider:
    """In an episode, the times are those of blocks with demand."""
    options = options_of(entry)
    maker = agents_of(options, suite)[0][0] if options.agent else None

    def decide(place: Place) -> tuple[Designs, np.ndarray]:
        one = suite.deployments[place[0]]
        channels = one.channels[instances_at(suite, place)]
        demand = None if one.demand is None else one.demand[[place[1]]]
        if maker is not None:
            designs, seconds = run_agent(one.scenario, channels, agent_from(maker, one.scenario), demand=demand)
            return designs, seconds if demand is None else seconds[demand.any(axis=2).ravel()]
        if demand is None:
            solution = solve(one.scenario, channels, options.method, effort=options.effort)
            return solution.designs, solution.seconds
        blocks = Blocks(one.scenario, channels, demand)
        records = [job.run() for job in blocks.jobs(options.method, effort=options.effort)]
        return blocks.designs(records), np.array([record["seconds"] for record in records])

    return decide
