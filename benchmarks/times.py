"""Times published entries in one run, and writes those times into their result files. Usage: times.py [SUITE...].

A time is the median of a few of the suite's instances, on one core, after a first call that compiles. On a sequential
suite it is that of blocks with demand, and on a mixed suite each instance is of another deployment.
"""

import dataclasses
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from agents import load_agent
from irs_env import run_agent
from irs_env._base import duration
from oracle import Suite, solve
from oracle._planning import Blocks
from oracle._solving import METHODS
from train._board import Result
from train._board.results import verify_result, write_result
from train.cli import main as irs_bench

ROOT = Path(__file__).parents[1]
STOCK = ("ppo-mlp", "sac", "td3")
# These entries' weights are not shipped, and the same network with other weights takes as long.
STAND_INS = {
    "unfolded-untrained": "unfolded",
    "sampler-constants": "sampler",
    "ppo-myopic": "ppo",
    "ppo-feedback-untrained": "ppo-feedback",
    "ppo-feedback-one-step": "ppo-feedback",
}
SOLVED, ACTED = 3, 15


def agent_of(result: Result, suite: Suite, folder: str) -> object:
    declared, preset = result.declared, result.scored.suite.name.partition("-")[0]
    spec = STAND_INS.get(declared.name, declared.name)
    if algo := next((algo for algo in STOCK if spec.startswith(algo)), None):
        settings = "--steps 2 --envs 2 --batch-size 2 --validation-draws 1 --oracle-draws 0 --quiet"
        settings += " --observation-form feedback" * spec.endswith("-feedback")
        irs_bench(["train", "--scenario", preset, "--algo", algo, "--out", spec := folder, *settings.split()])
    elif spec != "ppo-shielded":
        spec = spec.removesuffix("-shielded")
    if preset == "mixed":
        agent = load_agent(spec, preset, shield=declared.shield)(suite.scenario)
    else:
        agent = load_agent(spec, suite.scenario, shield=declared.shield)
    if hasattr(agent, "revisions"):
        agent.revisions = declared.revisions
    return agent


def solving_times(suite: Suite, method: str, count: int) -> np.ndarray:
    if method.startswith("quick-"):
        return solve(suite.scenario, suite.channels[:count], "quick", effort=int(method[-1])).seconds
    if suite.demand is None:
        return solve(suite.scenario, suite.channels[:count], method).seconds
    blocks = Blocks(suite.scenario, suite.channels, suite.demand)
    return np.concatenate([solve(*blocks.alone(block), method).seconds for block in blocks.busy[::40]])


def acting_times(suite: Suite, agent: object, count: int) -> np.ndarray:
    if suite.demand is None:
        return run_agent(suite.scenario, suite.channels[:count], agent)[1]
    demand = suite.demand[:2]
    busy = demand.any(axis=2).ravel()
    return run_agent(suite.scenario, suite.channels[: len(busy)], agent, demand=demand)[1][busy]


def seconds(result: Result) -> float | None:
    name, deployments = result.declared.name, result.scored.suite.deployments
    if result.declared.hindsight:  # It makes no decision for a block alone.
        return None
    count = SOLVED if name in (*METHODS, "search") else ACTED
    parts, each = deployments[:count], count if len(deployments) == 1 else 1
    if name in METHODS or name.startswith("quick-"):
        return float(np.median([solving_times(part, name, each) for part in parts]))
    with tempfile.TemporaryDirectory() as folder:
        return float(np.median([acting_times(part, agent_of(result, part, folder), each) for part in parts]))


if __name__ == "__main__":
    suites: dict = {}
    with threadpool_limits(1):
        for path in sorted((ROOT / "leaderboard/results").glob("*/*.npz")):
            if sys.argv[1:] and path.parent.name not in sys.argv[1:]:
                continue
            entry = verify_result(path, suites)
            timed = dataclasses.replace(entry.declared, decision_seconds=seconds(entry))
            write_result(path, Result(timed, entry.scored))
            print(path.parent.name, timed.name, duration(timed.decision_seconds), file=sys.stderr)
