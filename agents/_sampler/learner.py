"""Training `sampler`. It starts from `quick`'s constants, and with no hidden units it fits only those again."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from agents._arrays import Tensors
from agents._family import RunPlan, State, Stretch
from agents._sampler.evolution import Evolution
from irs_env._sampling import constant_mask, fitted_constants, with_hidden_units
from irs_env._system import Links, Mixed, Scenario, draw_normals, links_from, links_of

_PER_DEPLOYMENT = 3  # instances; a new deployment costs about as much as searching one
# Each weight's noise, over the run's. There are many more of the rest than constants, and their effects add up.
_HIDDEN_NOISE, _LINEAR_NOISE, _CONSTANT_NOISE, _OUTPUT_NOISE = 0.25, 0.5, 0.8, 0.8


def instances_of(scenario: Scenario, count: int, rng: np.random.Generator) -> list[tuple[Scenario, Links]]:
    links = links_from(scenario, draw_normals(scenario, count, rng))
    return [(scenario, links.take(np.array([index]))) for index in range(count)]


def _free(weights: Tensors, hidden: int) -> Tensors:
    free = constant_mask()
    for name, constants in free.items() if hidden else ():
        free[name] = np.full_like(weights[name], _OUTPUT_NOISE if name.endswith(".second") else _HIDDEN_NOISE)
        if name.endswith(".first"):
            free[name][hidden:] = np.where(constants > 0, _CONSTANT_NOISE, _LINEAR_NOISE)
    return free


class SamplerLearner:
    """A step is one instance, searched for a few stages under the weights plus and minus some noise."""

    def __init__(self, run: RunPlan, seed: int) -> None:
        self._scenario = run.scenario
        self._channels = run.channels
        self._settings = run.settings
        self._steps = 0
        weights = with_hidden_units(fitted_constants(), run.settings.width, np.random.default_rng(seed))
        self._evolution = Evolution.starting(weights, _free(weights, run.settings.width))

    def _instances(self, count: int, rng: np.random.Generator) -> list[tuple[Scenario, Links]]:
        scenario = self._scenario
        if isinstance(scenario, Mixed):
            drawn = [scenario.draw(rng, planar=index % 2 == 1) for index in range(-(-count // _PER_DEPLOYMENT))]
            return [each for one in drawn for each in instances_of(one, _PER_DEPLOYMENT, rng)][:count]
        if self._channels is None:
            return instances_of(scenario, count, rng)
        picked = rng.integers(len(self._channels), size=count).tolist()
        return [(scenario, links_of(scenario, self._channels[index])) for index in picked]

    def learn(self, stretch: Stretch, reached: Callable[[int], object]) -> dict[str, float]:
        settings = self._settings
        rng = np.random.default_rng(stretch.seed)
        seen = defaultdict(list)
        while self._steps < stretch.end:
            metrics = self._evolution.step(
                self._instances(settings.envs, rng),
                rng,
                learning_rate=settings.learning_rate,
                spread=settings.first_spread,
                progress=self._steps / max(settings.steps, settings.envs),
            )
            for name, value in metrics.items():
                seen[name].append(value)
            self._steps += settings.envs
            reached(self._steps)
        return {name: float(np.mean(values)) for name, values in seen.items()}

    def weights(self) -> Tensors:
        return {name: array.copy() for name, array in self._evolution.weights.items()}

    def state(self) -> State:
        evolution = self._evolution
        tensors = {f"policy/{name}": array for name, array in evolution.weights.items()}
        tensors |= {f"momentum/{name}": array for name, array in evolution.momentum.items()}
        return State(tensors, {"steps": self._steps, "scale": evolution.scale, "generations": evolution.generations})

    def restore(self, state: State) -> None:
        evolution = self._evolution
        evolution.weights = {name: state.tensors[f"policy/{name}"] for name in evolution.weights}
        evolution.momentum = {name: state.tensors[f"momentum/{name}"] for name in evolution.momentum}
        evolution.scale = state.header["scale"]
        evolution.generations = state.header["generations"]
        self._steps = state.header["steps"]
