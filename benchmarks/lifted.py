"""Algorithm 1 with V eliminated against the paper's lifted form, both with the paper's merged error ball."""

import numpy as np

from irs_env import draw_channels, load_scenario
from oracle._problem import Problem
from oracle._run import Run
from oracle._sca import Form, sca

if __name__ == "__main__":
    scenario = load_scenario("tiny")
    channels, found = draw_channels(scenario, 10), np.empty((10, 2, 2))
    for i, lifted in np.ndindex(10, 2):
        run = Run()
        sca(Problem(scenario, channels[i]), run, Form(lifted=bool(lifted), merged=True))
        found[i, lifted] = run.stages["last iterate"][0].rate, run.seconds
    rates, seconds = found.T
    print("last iterate's rate, eliminated:", rates[0].round(3), "\nlifted:", rates[1].round(3))
    print(f"means {rates.mean(axis=1).round(3)}; median seconds {np.median(seconds, axis=1).round(1)}")
    print(f"within 1% of each other on {np.isclose(*rates, rtol=0.01).sum()} of {len(channels)} draws")
