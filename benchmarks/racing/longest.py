"""`best`'s CPU time where it should be longest on `mixed-v0`, and what its stages add there.

Those are the deployments with the most work for Algorithm 1 that `best` still gives it, and the largest of all.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

import irs_env
import oracle
from oracle._solving.methods import MOST_WORK_IN_BEST, algorithm_work

WITH_ALGORITHM, WITHOUT = 10, 3


def main() -> None:
    ranked = sorted(oracle.load_suite("mixed-v0").deployments, key=lambda one: -algorithm_work(one.scenario))
    allowed = [one for one in ranked if algorithm_work(one.scenario) <= MOST_WORK_IN_BEST]
    print(f"Algorithm 1 runs on {len(allowed)} of {len(ranked)} deployments")
    oracle.solve("tiny", irs_env.draw_channels("tiny"))
    gains = []
    for one in allowed[:WITH_ALGORITHM] + ranked[:WITHOUT]:
        began = time.process_time()
        stages = oracle.solve(one.scenario, one.channels[0]).stages[0]
        seconds = time.process_time() - began
        reference = irs_env.evaluate(one.scenario, one.channels[0], one.reference[0]).earned[0]
        rates = np.maximum.accumulate([stages.get(name, 0) for name in ("fast", "polished", "longer search")])
        gains.append(np.diff(rates, prepend=0) / reference)
        print(f"{one.name}: {seconds:.1f} s, {rates[-1] / reference:.3f} of the reference", flush=True)
    print("fast {:.4f}, Algorithm 1 polished {:+.4f}, the longer search {:+.4f}".format(*np.mean(gains, axis=0)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
