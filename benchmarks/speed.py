"""The environment's speed on one core, against S-procedure SDPs, and how it grows with the surface."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from sdp import worst_cases
from threadpoolctl import threadpool_limits

from irs_env import IRSEnv, IRSVectorEnv, Scenario, load_scenario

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


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
