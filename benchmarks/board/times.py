"""Times all of a suite's published entries in one run, and records each one's time and lead. Usage: times.py [TASK...].

They take turns on each instance with `quick`'s efforts, on one core, as in a race. A slow entry stops early.
"""

import dataclasses
import os
import sys
import warnings

import numpy as np
from deciding import Decider, decider, typical_places
from entries import PRINCIPAL_EFFORT, ROOT, TASKS, Entry, entries_of
from threadpoolctl import threadpool_limits

from irs_env._base import duration
from irs_env._sampling import MOST_EFFORT
from oracle import load_suite, score
from oracle._scoring import AnySuite
from oracle._scoring.racing import at_equal_time
from train import Result, load_result
from train._board.results import write_result

MOST_PLACES, LEAST_PLACES = 64, 5
ENOUGH_S = 10  # of an entry's decisions


def median_times(suite: AnySuite, deciders: list[Decider]) -> list[float]:
    places = typical_places(suite)[:MOST_PLACES]
    seconds: list[list[float]] = [[] for _ in deciders]
    for turn, place in enumerate(places):
        for index in np.roll(range(len(deciders)), turn):
            if len(seconds[index]) < LEAST_PLACES or sum(seconds[index]) < ENOUGH_S:
                seconds[index] += deciders[index](place)[1].tolist()
    return [float(np.median(own)) for own in seconds]


def time_task(task: str) -> None:
    entries = {entry.name: entry for entry in entries_of(task)}
    suite = load_suite(entries["fast"].suite)
    efforts = range(MOST_EFFORT + 1 if suite.demand is None else 0)
    rivals = [Entry(f"quick-{effort}", task, f"--method quick --effort {effort}") for effort in efforts]
    timed = {entry.name: decider(entry, suite) for entry in [*rivals, *entries.values()]}
    seconds = dict(zip(timed, median_times(suite, list(timed.values())), strict=True))
    curve = [score(suite, method="quick", effort=effort, keep="runs/solved") for effort in efforts]
    if curve and not np.isclose(curve[PRINCIPAL_EFFORT].score, load_result(rivals[PRINCIPAL_EFFORT].file).scored.score):
        raise SystemExit("runs/solved and the board hold different versions of quick; remove the older")
    curve = [dataclasses.replace(each, seconds=seconds[rival.name]) for each, rival in zip(curve, rivals, strict=True)]
    for name, entry in entries.items():
        result = load_result(entry.file)
        lead = None
        if curve and result.declared.method != "quick":
            race = at_equal_time(dataclasses.replace(result.scored, seconds=seconds[name]), curve)
            lead = [race.lead, *race.interval]
        declared = dataclasses.replace(result.declared, decision_seconds=seconds[name], lead=lead)
        write_result(entry.file, Result(declared, result.scored))
        print(f"{suite.name} {name}: {duration(seconds[name])}, lead {lead and np.round(lead, 3).tolist()}", flush=True)


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(TASKS):
        raise SystemExit(__doc__)
    os.chdir(ROOT)
    warnings.filterwarnings("ignore", ".*compare it with the method fast")  # Some policies are from another task.
    with threadpool_limits(1):
        for name in sys.argv[1:] or TASKS:
            time_task(name)
