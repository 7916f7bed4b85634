"""The measurements behind `speed.py`. It runs this file once in each tree, and sends it a question on each line.

All but `stages` and `variant` use only what the release offers too.
"""

import functools
import json
import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import irs_env
from irs_env import IRSEnv, IRSVectorEnv, draw_channels, evaluate, load_scenario, observe, run_agent, unpack

CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}
BLOCKED = load_scenario("blocked")
clock = CLOCKS["wall"]


def seconds_of(work: Callable[..., object], *arguments: Any) -> float:
    start = clock()
    work(*arguments)
    return clock() - start


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    return float(np.median([seconds_of(work) for _ in range(repeats)]))


def aligned_actions(env: IRSVectorEnv, observations: np.ndarray) -> np.ndarray:
    """Half the elements turned to the first user. Unlike uniform actions these earn a rate, which takes a search."""
    triples = unpack(env.scenario, observations)[0][..., :3].copy()
    triples[..., 0] = np.sign(triples[..., 0] - np.median(triples[..., 0], axis=1, keepdims=True))
    middle = np.zeros(env.single_action_space.shape[0] - triples[0].size)
    levels = np.tile(middle if env.action_form == "joint" else [1, 0.8, 0.5, 0.5, 0.6, -1], (env.num_envs, 1))
    return np.concatenate([triples.reshape(env.num_envs, -1), levels], axis=1, dtype=np.float32)


@functools.lru_cache(maxsize=8)
def _batch(envs: int, elements: int, threads: int) -> IRSVectorEnv:
    env = IRSVectorEnv(envs, BLOCKED.replace(elements=elements), **({"threads": threads} if threads > 1 else {}))
    env.reset(seed=0)
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    return env


def batched(envs: int = 256, elements: int = 50, threads: int = 1, aligned: bool = False, steps: int = 8) -> float:
    """Seconds for each instance's step, with fresh channels and their observation."""
    env = _batch(envs, elements, threads)
    actions, observations, times = env.action_space.sample(), env.reset()[0], []
    for _ in range(steps):
        actions = aligned_actions(env, observations) if aligned else actions
        start = clock()
        observations = env.step(actions)[0]
        times.append(clock() - start)
    return float(np.median(times)) / envs


def variant(preset: str, shield: bool, aligned: bool, steps: int = 64) -> float:
    """Seconds for each instance's step. 64 steps are a whole episode of `battery`."""
    env = IRSVectorEnv(256, preset, shield=shield)
    env.action_space.seed(0)
    actions, observations, total = env.action_space.sample(), env.reset(seed=0)[0], 0.0
    for _ in range(steps):
        actions = aligned_actions(env, observations) if aligned else actions
        start = clock()
        observations = env.step(actions)[0]
        total += clock() - start
    return total / (steps * env.num_envs)


def memory(envs: int, elements: int) -> float:
    """Peak bytes for each instance, from the first reset to the end of a step."""
    env = IRSVectorEnv(envs, BLOCKED.replace(elements=elements))
    actions = env.action_space.sample()
    tracemalloc.start()
    env.reset(seed=0)
    env.step(actions)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / envs


def stages(steps: int = 60) -> dict[str, float]:
    """Seconds for each instance in each stage of a batched step."""
    from irs_env._control import read_action
    from irs_env._control.actions import decision_for
    from irs_env._exact import assess
    from irs_env._observing import observe_links
    from irs_env._system import draw_normals, fill_normals, links_from

    env, rng, times = _batch(256, 50, 1), np.random.default_rng(0), {}
    normals = draw_normals(BLOCKED, env.num_envs, rng)
    links = links_from(BLOCKED, normals)

    def timed(stage: str, work: Callable[..., Any], *arguments: Any) -> Any:
        start, result = clock(), work(*arguments)
        times.setdefault(stage, []).append(clock() - start)
        return result

    for _ in range(steps):
        timed("drawing normals", fill_normals, normals, rng)
        timed("fading and error radii", links_from, BLOCKED, normals, links)
        actions = aligned_actions(env, timed("the observation", observe_links, BLOCKED, links, "features"))
        action = timed("checking the action", read_action, BLOCKED, actions, "box", (env.num_envs,))
        decision = timed("phases, effective channels and the split rule", decision_for, BLOCKED, links, action, "box")
        timed("the worst cases", assess, BLOCKED, links, decision)
    return {stage: float(np.median(each)) / env.num_envs for stage, each in times.items()}


def _single() -> tuple[IRSEnv, np.ndarray]:
    env = IRSEnv(BLOCKED)
    env.reset(seed=0)
    env.action_space.seed(0)
    return env, env.action_space.sample()


def single(call: str) -> float:
    env, action = _single()
    channels = env.channels
    calls = {"step": lambda: env.step(action), "reset": env.reset, "observe": lambda: observe(BLOCKED, channels)}
    calls["reset and step"] = lambda: (env.reset(), env.step(action))
    return median_seconds(calls[call], 100)


def pendulum() -> float:
    """Seconds for a reset and a step of Gymnasium's Pendulum, a peer that readers know."""
    import gymnasium

    env = gymnasium.make("Pendulum-v1").unwrapped
    action = env.action_space.sample()
    return median_seconds(lambda: (env.reset(), env.step(action)), 100)


def sdps() -> float:
    """Seconds to score one design by S-procedure SDPs."""
    from sdp import worst_cases

    env, action = _single()
    env.step(action)
    return seconds_of(worst_cases, BLOCKED, env.channels, env.design)


def decision(agent: str, preset: str, draws: int) -> float:
    """An agent's seconds from channels to design."""
    from agents import load_agent

    channels, loaded = draw_channels(preset, draws, stream="validation"), load_agent(agent, preset)
    run_agent(preset, channels[0], loaded)
    return float(np.median([seconds_of(run_agent, preset, channels[i], loaded) for i in range(draws)]))


def solved(method: str, preset: str, instance: int) -> tuple[float, float]:
    """A solver's seconds, and what it earns."""
    from oracle import solve

    channels, start = draw_channels(preset, instance + 1, stream="validation")[instance], clock()
    designs = solve(preset, channels, method).designs
    return clock() - start, float(evaluate(preset, channels, designs).earned[0])


if __name__ == "__main__":
    if Path(irs_env.__file__).parents[1] != Path(os.environ["PYTHONPATH"]):
        raise SystemExit(f"Python found {irs_env.__file__}, and not the tree to be measured")
    clock = CLOCKS[sys.argv[1]]
    for line in sys.stdin:
        probe, arguments = json.loads(line)
        print(json.dumps(globals()[probe](**arguments)), flush=True)
