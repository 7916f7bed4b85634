"""Training the unfolded network: Adam on the exact rate of its own designs, with no labels."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch

from agents._arrays import Tensors
from agents._family import RunPlan, State, Stretch
from agents._learning.unfolded_objective import rate_selections
from agents._unfolded import EARNINGS, ambitions, distinct_selections, draw_selections, first_weights, record_earnings
from irs_env._system import PRESETS, Channels, Mixed, Scenario, draw_normals, links_from

# Each part's learning rate, over the run's. Their gradients are clipped apart too.
_PACES = {"surface": 1.5, "steering": 0.5, "beams": 1}
_WARM_UP = 20  # gradient steps
# Selections that start behind, as those with several users do, need time to catch up before they are dropped.
_TOLERANCES, _SETTLED = (0.3, 0.025), 0.4
_AMBITIOUS = 0.5  # of the draws until then go to the selections that serve the most users
# Across deployments the best selection differs from one draw to the next, so several are tried on each and compared.
_SELECTIONS_PER_DRAW, _STEPS_PER_DEPLOYMENT = 4, 16
# A selection that trails its draw's best by this share has e times less weight: at first, and once the run has settled.
_SELECTION_TOLERANCES = (2.0, 0.2)
_HARVESTING_ODDS = (
    0.3  # of trying a selection without the surface, which is soon learned, against a lone user's with it
)
# Many drawn deployments are too easy or too hard to teach a new network anything. So this share of the run is spent on
# `shadowed`, where every receiver has to be kept clear.
_PRELUDE = 1 / 3
_LEAST_BEST = 1.0  # bit/s/Hz; a share of less than this would magnify a gradient that leads nowhere


class _Batch(NamedTuple):
    gain: torch.Tensor  # the number that a gradient step raises
    rewards: torch.Tensor  # each step's objective
    sum_rates: torch.Tensor


def _between(ends: tuple[float, float], progress: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** min(progress / _SETTLED, 1)


def _some_selections(scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """Those to compare on one draw."""
    selections, odds = (
        distinct_selections(scenario),
        np.maximum(ambitions(scenario) ** 2, _HARVESTING_ODDS).astype(float),
    )
    chosen = rng.choice(selections, min(_SELECTIONS_PER_DRAW, len(selections)), replace=False, p=odds / odds.sum())
    return np.resize(chosen, _SELECTIONS_PER_DRAW)


def _weighted_share(objective: torch.Tensor, tolerance: float) -> torch.Tensor:
    """One draw's selections as shares of its best, so that deployments count alike. The leading ones weigh most."""
    shares = objective / objective.detach().max().clamp(min=_LEAST_BEST)
    return torch.softmax(shares.detach() / tolerance, 0) @ shares


class UnfoldedLearner:
    """A step is one draw, designed under one selection."""

    def __init__(self, run: RunPlan, seed: int) -> None:
        self._scenario = run.scenario
        self._channels = run.channels
        self._settings = run.settings
        self._steps = 0
        rng = np.random.default_rng(seed)
        self._arrays = first_weights(run.settings.width, rng, steered=run.settings.steering)
        # The tensors share the arrays' memory.
        self._tensors = {
            name: torch.from_numpy(array).requires_grad_() for name, array in self._arrays.items() if name != EARNINGS
        }
        self._parts = [part for part in _PACES if run.settings.steering or part != "steering"]
        groups = [
            {"params": [each for name, each in self._tensors.items() if name.startswith(part)], "pace": _PACES[part]}
            for part in self._parts
        ]
        self._optimiser = torch.optim.Adam(groups, betas=(0.9, 0.99), fused=True)

    def _draw(self, scenario: Scenario, count: int, rng: np.random.Generator) -> Channels:
        if self._channels is not None:
            return self._channels[rng.integers(len(self._channels), size=count)]
        return links_from(scenario, draw_normals(scenario, count, rng)).channels(scenario.users)

    def _in_one(self, scenario: Scenario, count: int, progress: float, rng: np.random.Generator) -> _Batch:
        earnings = self._arrays[EARNINGS]
        selections, users = (
            draw_selections(scenario, earnings, count, _between(_TOLERANCES, progress), rng),
            ambitions(scenario),
        )
        if progress < _SETTLED and users.max() > 1:
            selections[: int(_AMBITIOUS * count)] = distinct_selections(scenario)[users.argmax()]
        objective, outcome = rate_selections(scenario, self._tensors, self._draw(scenario, count, rng), selections)
        record_earnings(earnings, selections, objective.detach().numpy())
        return _Batch(objective.mean(), objective, outcome.sum_rate)

    def _prelude(self, mixed: Mixed, count: int, rng: np.random.Generator) -> _Batch:
        scenario = PRESETS["shadowed"].replace(**mixed.fixed)
        selections = np.full(count, distinct_selections(scenario)[ambitions(scenario).argmax()])
        objective, outcome = rate_selections(scenario, self._tensors, self._draw(scenario, count, rng), selections)
        return _Batch(objective.mean(), objective, outcome.sum_rate)

    def _across(self, mixed: Mixed, count: int, progress: float, rng: np.random.Generator) -> _Batch:
        """No ranking of the selections holds for all deployments. So none is kept, and a decision tries them all."""
        shares: list[torch.Tensor] = []
        rated = []
        for start in range(0, count, _STEPS_PER_DEPLOYMENT):
            scenario = mixed.draw(rng, planar=(self._steps + start) // _STEPS_PER_DEPLOYMENT % 2 == 1)
            steps = min(_STEPS_PER_DEPLOYMENT, count - start)
            draws = math.ceil(steps / _SELECTIONS_PER_DRAW)
            tried = [_some_selections(scenario, rng) for _ in range(draws)]
            channels = self._draw(scenario, draws, rng)[np.arange(steps) // _SELECTIONS_PER_DRAW]
            rated.append(rate_selections(scenario, self._tensors, channels, np.concatenate(tried)[:steps]))
            tolerance = _between(_SELECTION_TOLERANCES, progress)
            shares += [
                _weighted_share(selections, tolerance) for selections in rated[-1].value.split(_SELECTIONS_PER_DRAW)
            ]
        rewards, rates = torch.cat([one.value for one in rated]), torch.cat([one.outcome.sum_rate for one in rated])
        return _Batch(torch.stack(shares).mean(), rewards, rates)

    def _step(self, count: int, rng: np.random.Generator) -> dict[str, float]:
        settings, scenario = self._settings, self._scenario
        progress = self._steps / max(settings.steps, settings.envs)
        if not isinstance(scenario, Mixed):
            batch = self._in_one(scenario, count, progress, rng)
        elif progress < _PRELUDE:
            batch = self._prelude(scenario, count, rng)
        else:
            batch = self._across(scenario, count, progress, rng)

        self._optimiser.zero_grad()
        batch.gain.neg().backward()
        warmth = min((self._steps / settings.batch_size + 1) / _WARM_UP, 1)
        rate, sizes = settings.learning_rate * warmth * max(1 - progress, 0), {}
        for part, group in zip(self._parts, self._optimiser.param_groups, strict=True):
            group["lr"] = rate * group["pace"]
            sizes[f"optimiser/{part}_gradient"] = torch.nn.utils.clip_grad_norm_(group["params"], 1).item()
        if np.isfinite(list(sizes.values())).all():
            self._optimiser.step()
        self._steps += count
        return sizes | {
            "optimiser/learning_rate": rate,
            "training/reward": batch.rewards.mean().item(),
            "training/sum_rate": batch.sum_rates.mean().item(),
        }

    def learn(self, stretch: Stretch, reached: Callable[[int], object]) -> dict[str, float]:
        rng, seen = np.random.default_rng(stretch.seed), defaultdict(list)
        while self._steps < stretch.end:
            for name, value in self._step(min(self._settings.batch_size, stretch.end - self._steps), rng).items():
                seen[name].append(value)
            reached(self._steps)
        return {name: float(np.mean(values)) for name, values in seen.items()}

    def weights(self) -> Tensors:
        return {name: array.copy() for name, array in self._arrays.items()}

    def state(self) -> State:
        tensors = {f"policy/{name}": array for name, array in self._arrays.items()}
        for name, tensor in self._tensors.items():
            moments = self._optimiser.state.get(tensor, {})
            tensors |= {f"adam/{name}/{key}": moment.numpy() for key, moment in moments.items()}
        return State(tensors, {"steps": self._steps})

    def restore(self, state: State) -> None:
        for name in [name for name in self._arrays if f"policy/{name}" not in state.tensors]:
            del self._arrays[name], self._tensors[name]  # A run that began without steering ends without it.
        for label, array in state.tensors.items():
            kind, name, *key = label.split("/")
            if kind == "policy":
                self._arrays[name][...] = array
            else:
                self._optimiser.state[self._tensors[name]][key[0]] = torch.from_numpy(array)
        self._steps = state.header["steps"]
