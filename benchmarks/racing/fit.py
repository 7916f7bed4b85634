"""Fits `quick`'s constants by evolution strategies, and writes them into the source.

It goes on from the present constants, or with --afresh from guesses. Every draw is fresh, and none is a suite's.
"""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from agents._sampler import Evolution, instances_of
from irs_env._base import progress_bar, write_json
from irs_env._sampling import CONSTANTS_FILE, constant_mask, constants_in, fitted_constants, guessed_constants
from irs_env._system import PRESETS, Links, Scenario, draw_deployment, stream_of

EACH = 3  # instances of a deployment
DRAWN = 8  # deployments of `mixed` in a generation
# One more takes one of these changes, which lie outside its table.
CHANGES = (
    {"phase_bits": 4},
    {"csi_error": 0.01},
    {"self_powered": False},
    {"csi_error_model": "gaussian", "csi_error": 0.01},
    {"element_min_amplitude": 0.2},
    {"eavesdroppers": 0},
)
OWN = ("shadowed", "shadowed", "shadowed", "multiuser")


def generation(rng: np.random.Generator) -> list[tuple[Scenario, Links]]:
    scenarios = [draw_deployment(rng, planar=index % 2 == 1) for index in range(DRAWN)]
    scenarios.append(draw_deployment(rng).replace(**CHANGES[rng.integers(len(CHANGES))]))
    scenarios += [PRESETS[name] for name in OWN]
    return [instance for scenario in scenarios for instance in instances_of(scenario, EACH, rng)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generations", type=int, nargs="?", default=1500, help="about 5 a second")
    parser.add_argument("--afresh", action="store_true")
    options = parser.parse_args()
    evolution = Evolution.starting(guessed_constants() if options.afresh else dict(fitted_constants()), constant_mask())
    rng = stream_of(0, "training")
    for done in progress_bar(iterable=range(options.generations), desc="fitting", unit="generation"):
        rate = 0.08 if options.afresh else 0.035
        evolution.step(generation(rng), rng, learning_rate=rate, spread=0.3, progress=done / options.generations)
    write_json(CONSTANTS_FILE, constants_in(evolution.weights))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
