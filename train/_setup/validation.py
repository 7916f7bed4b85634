"""The draws that a run is validated on, and an agent's metrics there."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs_env import observe
from irs_env._control import decode, play_together, revised
from irs_env._exact import Outcome, evaluate
from irs_env._observing import FEEDBACK
from irs_env._system import (
    EPISODE_BLOCKS,
    Channels,
    Designs,
    Mixed,
    Scenario,
    draw_channels,
    draw_episodes,
    refuse_sequential,
)
from oracle._solving import Runner, solving_jobs
from train._setup.settings import Settings

_HELD_OUT = 0.1  # of the user's channels


def _designs(scenario: Scenario, channels: Channels, demand: np.ndarray | None, agent: Any) -> Designs:
    if demand is not None:
        return play_together(scenario, channels, demand, agent)
    if not hasattr(agent, "act"):
        return agent.design(channels)
    if agent.observation_form == FEEDBACK:
        return revised(scenario, channels, agent, agent.action_form, (len(channels),))
    actions = agent.act(observe(scenario, channels, agent.observation_form))
    return decode(scenario, channels, actions, agent.action_form, shield=agent.shield)


def _columns(outcome: Outcome) -> dict[str, np.ndarray]:
    return {
        "earned": outcome.earned,
        "sum_rate": outcome.sum_rate,
        "feasible": outcome.feasible,
        "secrecy_violations": outcome.violations["secrecy"],
        "energy_violations": outcome.violations["energy"],
        "reflecting": outcome.reflecting,
    }


@dataclass(frozen=True, eq=False)
class Validation:
    parts: Sequence[tuple[Scenario, Channels]]  # one, or one for each deployment
    oracle_rates: np.ndarray  # of the first few instances
    demand: np.ndarray | None = None  # in a sequential scenario

    @property
    def scenario(self) -> Scenario:
        """The first part's."""
        return self.parts[0][0]

    @property
    def channels(self) -> Channels:
        """The first part's."""
        return self.parts[0][1]

    def metrics(self, agent_for: Callable[[Scenario], Any]) -> dict[str, float]:
        tables = []
        for scenario, channels in self.parts:
            designs = _designs(scenario, channels, self.demand, agent_for(scenario))
            tables.append(_columns(evaluate(scenario, channels, designs, demand=self.demand)))
        columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        metrics = {name: column.mean() for name, column in columns.items()}
        if len(self.parts) > 1:  # Each deployment counts alike, as in a score, and a failure on any one shows.
            metrics["geometric_mean"] = np.expm1(np.log1p(columns["earned"]).mean())
        if self.oracle_rates.any():
            # One failure among the few solved draws would swing the share, so all draws give the part kept.
            kept = metrics["earned"] / max(metrics["sum_rate"], 1e-300)
            solved = columns["sum_rate"][: len(self.oracle_rates)]
            metrics["share_of_oracle"] = kept * solved.sum() / self.oracle_rates.sum()
        return {f"validation/{name}": float(value) for name, value in metrics.items()}


def _solved(parts: Sequence[tuple[Scenario, Channels]], count: int, runner: Runner) -> Validation:
    """With the oracle's rates on the first `count` instances. Where there are several parts, each has one."""
    jobs = [job for scenario, held in parts[:count] for job in solving_jobs(scenario, held[:count], "fast")]
    records = runner.run(jobs, "oracle on validation draws") if jobs else []
    return Validation(parts, np.array([record["rate"] for record in records]))


def split_draws(
    settings: Settings, scenario: Scenario | Mixed, channels: Channels | None, runner: Runner
) -> tuple[Channels | None, Validation]:
    """The channels to train on (None for fresh draws) and the validation set. Only a lone instance is in both."""
    if isinstance(scenario, Mixed):
        deployments = enumerate(scenario.for_validation(settings.validation_draws))
        parts = [(one, draw_channels(one, seed=seed, stream="validation")) for seed, one in deployments]
        return None, _solved(parts, settings.oracle_draws, runner)
    if channels is not None:
        refuse_sequential(scenario, "training on --channels", "a file's instances are not episodes")
    elif scenario.sequential:
        held, demand = draw_episodes(
            scenario, math.ceil(settings.validation_draws / EPISODE_BLOCKS), stream="validation"
        )
        return None, Validation([(scenario, held)], np.zeros(0), demand)
    if channels is None:
        held = draw_channels(scenario, settings.validation_draws, stream="validation")
    elif len(channels) == 1:
        held = channels
    else:
        count = min(max(int(_HELD_OUT * len(channels)), 1), settings.validation_draws)
        channels, held = channels[:-count], channels[-count:]
    return channels, _solved([(scenario, held)], settings.oracle_draws, runner)
