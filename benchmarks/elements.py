"""The numbers of elements over which each shipped policy holds. Writes agents/weights/ranges.json.

A policy's share is its mean rate over the shielded heuristic's, on validation draws. Its range runs outwards from the
size that it was trained on, and ends before the first size at which it keeps too little of the share that it has there.
"""

import argparse
import functools
import itertools

import irs_env
from agents import load_agent
from agents._family import Blueprint
from agents._loading import read_tensors, trained
from agents._loading.names import SHIPPED
from agents._loading.ranges import RANGES_FILE, digest_of
from irs_env._base import read_json, write_json

KEPT = 0.85
DRAWS, EPISODES = 32, 2
FEWER = (0.8, 0.6, 0.4, 0.2, 0.1)  # times the trained size
MORE = (1.25, 1.5, 2, 3, 4, 6, 10)
MOST_ELEMENTS, MOST_IN_EPISODES = 500, 200  # The heuristic is slow beyond these.


def earned(scenario: irs_env.Scenario, agent: object) -> float:
    if scenario.sequential:
        channels, demand = irs_env.draw_episodes(scenario, EPISODES, stream="validation")
    else:
        channels, demand = irs_env.draw_channels(scenario, DRAWS, stream="validation"), None
    designs = irs_env.run_agent(scenario, channels, agent, demand=demand)[0]
    return float(irs_env.evaluate(scenario, channels, designs, demand=demand).earned.mean())


@functools.cache
def yardstick(scenario: irs_env.Scenario) -> float:
    return earned(scenario, load_agent("heuristic", scenario, shield=True))


def measured_range(name: str) -> dict[str, object]:
    weights, header = read_tensors(SHIPPED[name], "policy")
    own = irs_env.Scenario(**header["scenario"])

    @functools.cache
    def share(elements: int) -> float:
        scenario = own.replace(elements=elements)
        rate = earned(scenario, trained(Blueprint(**header["policy"]), scenario, weights, {}))
        print(f"{name}, {elements} elements: {rate:.2f} bit/s/Hz, the heuristic {yardstick(scenario):.2f}", flush=True)
        return rate / max(yardstick(scenario), 1e-9)

    def end(factors: tuple[float, ...]) -> int:
        most = MOST_IN_EPISODES if own.sequential else MOST_ELEMENTS
        sizes = [min(max(round(factor * own.elements), 1), most) for factor in factors]
        return [own.elements, *itertools.takewhile(lambda size: share(size) >= KEPT * share(own.elements), sizes)][-1]

    return {"weights": digest_of(weights), "elements": [end(FEWER), end(MORE)]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SHIPPED), help="shipped policies (default: all)")
    for name in parser.parse_args().names:
        write_json(RANGES_FILE, read_json(RANGES_FILE) | {name: measured_range(name)})
