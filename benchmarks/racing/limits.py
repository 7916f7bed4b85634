"""How `fast` and `best` keep a time limit, and how `quick` grows with the elements. Run it on an idle machine."""

import resource
import time
from typing import Any

import numpy as np
from tabulate import tabulate

import irs_env
import oracle
from irs_env._sampling import MOST_EFFORT

LIMITS_S = (0.001, 0.005, 0.02, 0.1, 0.3, 1.0)
DEPLOYMENTS = 16
ELEMENTS = (256, 1024, 4096)


def timed(*given: Any, **settings: Any) -> tuple[float, float]:
    """The seconds, and the rate."""
    began = time.perf_counter()
    rate = oracle.solve(*given, **settings).rates[0]
    return time.perf_counter() - began, rate


def sizes() -> None:
    rows = []
    for self_powered in (True, False):
        for elements in ELEMENTS:
            scenario = irs_env.load_scenario("shadowed", elements=elements, self_powered=self_powered)
            channels = irs_env.draw_channels(scenario, 5, stream="validation")
            row = {"elements": elements, "self-powered": self_powered}
            for effort in (0, 2):
                seconds = [timed(scenario, one, "quick", effort=effort)[0] for one in channels]
                row[f"effort {effort} (ms)"] = round(1e3 * np.median(seconds), 1)
            rows.append(row | {"peak so far (MB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000})
    print(tabulate(rows, "keys", "github"), end="\n\n")


def limits() -> None:
    drawn = enumerate(irs_env.draw_deployments(DEPLOYMENTS, 1, stream="validation", planar=True))
    cases = [(scenario, irs_env.draw_channels(scenario, 1, seed, stream="validation")) for seed, scenario in drawn]
    timed(*cases[0], "fast")
    ladders = [[timed(*case, "quick", effort=effort) for effort in range(MOST_EFFORT + 1)] for case in cases]
    rows = []
    for method in ("fast", "best"):
        for limit in LIMITS_S:
            overruns, behind = [], 0
            for case, ladder in zip(cases, ladders, strict=True):
                least = min(timed(*case, "quick", effort=0)[0], ladder[0][0])
                seconds, rate = timed(*case, method, time_limit=limit)
                overruns.append(seconds / max(limit, least))
                behind += rate < max([earned for took, earned in ladder if took <= limit / 2], default=0) - 1e-9
            rows.append([method, limit, f"{np.median(overruns):.2f}", f"{max(overruns):.2f}", behind])
    heads = ["", "limit (s)", "time over that or effort 0's: median", "greatest", "below quick in half of it"]
    print(tabulate(rows, heads, "github", disable_numparse=True))


if __name__ == "__main__":
    sizes()
    limits()
