"""The sampler's search with a main step left out, and trained from a poor start. Shares of `quick` at effort 8.

All is on validation draws, at the agent's effort.
"""

from collections.abc import Mapping
from unittest import mock

import numpy as np
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import irs_env
import oracle
from agents._sampler import learner
from irs_env._sampling import Plan, Search, Stage, fitted_constants, guessed_constants, plan_for, steering_of
from irs_env._system import Mixed, links_of
from train._setup import settings_for

EFFORT = 3
Case = tuple[irs_env.Scenario, irs_env.Channels, float]


def cases_of(scenarios: list[irs_env.Scenario]) -> list[Case]:
    drawn = [(one, irs_env.draw_channels(one, 1, seed, stream="validation")) for seed, one in enumerate(scenarios)]
    return [(*case, oracle.solve(*case, "quick", effort=8).rates[0]) for case in drawn]


def shares(cases: list[Case], weights: Mapping[str, np.ndarray], plan: Plan) -> str:
    found = []
    for scenario, channels, reference in cases:
        search = Search(scenario, links_of(scenario, channels), steering_of(weights))
        for stage in plan:
            search.run(stage)
        found.append(irs_env.evaluate(scenario, channels, search.designs()).earned[0] / reference)
    return f"{np.mean(found):.3f} ({min(found):.2f})"


def from_guesses(scenario: irs_env.Scenario) -> Mapping[str, np.ndarray]:
    """The default training, but from the guessed constants."""
    run = mock.Mock(scenario=scenario, channels=None, settings=settings_for(scenario, {"algo": "sampler"}))
    with mock.patch.object(learner, "fitted_constants", guessed_constants):
        student = learner.SamplerLearner(run, 0)
    student.learn(learner.Stretch(run.settings.steps, 1.0, 0), lambda steps: None)
    return student.weights()


def main() -> None:
    shadowed = irs_env.load_scenario("shadowed")
    sets = [cases_of([shadowed] * 24), cases_of(Mixed({}).for_validation(48))]
    fitted, plan = fitted_constants(), plan_for(EFFORT)
    rows = {
        "fitted constants": (fitted, plan),
        "no breeding: every stage is fresh": (fitted, tuple(Stage("fresh", stage.sweeps) for stage in plan)),
        "no pull: the clearances weigh nothing": (
            {name: array * name.startswith(("start", "chain")) for name, array in fitted.items()},
            plan,
        ),
        "guessed constants": (guessed_constants(), plan),
        "a network trained on shadowed from those": (from_guesses(shadowed), plan),
    }
    table = [[name, *(shares(cases, *given) for cases in sets)] for name, given in rows.items()]
    print(tabulate(table, ["Mean (least)", "shadowed", "mixed"], "github"))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
