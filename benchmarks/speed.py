"""On one core: the environment against S-procedure SDPs, its growth with the surface, and `ppo` against `best`."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from sdp import worst_cases
from threadpoolctl import threadpool_limits

from agents import load_agent
from irs_env import IRSEnv, IRSVectorEnv, Scenario, draw_channels, load_scenario, run_agent
from oracle import solve

BATCH = 256


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def batched(scenario: Scenario) -> tuple[float, float]:
    """Seconds and peak bytes for each step, with fresh channels and observations."""
    env = IRSVectorEnv(BATCH, scenario)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = env.action_space.sample()
    seconds = median_seconds(lambda: env.step(actions), 40)
    tracemalloc.start()
    env.step(actions)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds / BATCH, peak / BATCH


def decisions(preset: str) -> tuple[float, float]:
    """Median seconds for `ppo` and for `best`, taken in turn so that a change in the machine's pace hits both."""
    agent, channels = load_agent("ppo", preset), draw_channels(preset, 100)
    times = [
        (np.median(run_agent(preset, channels, agent)[1]), solve(preset, channels[i]).seconds[0]) for i in range(7)
    ]
    policy, optimiser = np.median(times, axis=0)
    return policy, optimiser


def main() -> None:
    blocked = load_scenario("blocked")
    env = IRSEnv(blocked)
    env.action_space.seed(0)
    steps, resets, sdps = [], [], []
    for seed in range(9):
        action = env.action_space.sample()
        resets.append(median_seconds(env.reset, 300))
        env.reset(seed=seed)
        steps.append(median_seconds(lambda action=action: env.step(action), 300))
        sdps.append(median_seconds(lambda: worst_cases(blocked, env.channels, env.design), 1))
    step, sdp = batched(blocked)[0], np.median(sdps)
    print(f"SDPs for one design  {1e3 * sdp:.0f} ms")
    print(f"batched step         {1e6 * step:.1f} µs, {1 / step:,.0f} a second, 1/{sdp / step:,.0f} of the SDPs")
    print(f"single step          {1e6 * np.median(steps):.0f} µs, and {1e6 * np.median(resets):.0f} µs for a reset")
    for elements in (50, 100, 200, 500):
        seconds, peak = batched(blocked.replace(elements=elements))
        print(f"{elements:3} elements         {1e6 * seconds:.0f} µs and {peak / 1e3:.0f} kB a batched step")
    for preset in ("paper", "blocked"):
        policy, optimiser = decisions(preset)
        print(f"{preset:21}ppo {1e3 * policy:.2f} ms, best {optimiser:.2f} s, 1/{optimiser / policy:,.0f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
