"""The learners that are Stable-Baselines3 models."""

import abc
from collections import defaultdict
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from torch import nn

from agents._family import State, Stretch, Tensors
from agents._learning import EpisodePPO, FeedbackPPO, GroupPPO
from irs_env import IRSVectorEnv, weigh_pulls
from irs_env._control import PULLS_FORM
from irs_env._system import Mixed, Scenario
from irs_env.sb3 import IRSVecEnv
from train._runs.baselines3_state import restore_state, state_of
from train._runs.off_policy import sac_model, td3_model
from train._setup import TrainingRun

_LAST_RATE = 0.05  # of the first
_WARM_UP_STEPS = 30_000  # in which only phases and levels learn; see `learns_modes`
# With feedback, an action is first judged by the next step alone, which is quick to learn from. By halfway it is judged
# over this share of an episode, which teaches the policy to accept a loss on the way to a better optimum.
_FIRST_LAMBDA, _LAST_HORIZON = 0.25, 1 / 8
# Serving one user is learned soonest, and no small step leads from there to several. So the joint rule is urged to
# serve everybody, less and less over this share of the run. On `mixed` it is not, as many deployments have no room.
_URGING = 0.3
_DEPLOYMENTS = 4  # in a rollout on `mixed`; with more, the batches are too small to be quick
_WATCHED = ("sum_rate", "secrecy_cost", "energy_cost")


class _Monitor(BaseCallback):
    """Anneals the model, reports its steps and averages what the environment says of them."""

    def __init__(self, learner: "_ModelLearner", reached: Callable[[int], object]) -> None:
        super().__init__()
        self.learner, self.reached = learner, reached
        self.seen: dict[str, list[float]] = defaultdict(list)

    def _on_rollout_start(self) -> None:
        self.learner.anneal()

    def _on_step(self) -> bool:
        self.reached(self.num_timesteps)
        info = self.learner.info_in(self.locals)
        self.seen["reward"].append(float(self.locals["rewards"].mean()))
        self.seen["sum_rate"].append(float(info["sum_rate"].mean()))
        for kind in ("secrecy", "energy"):
            self.seen[f"{kind}_violations"].append(float((info[f"{kind}_cost"] > 0).mean()))
        return True

    def metrics(self) -> dict[str, float]:
        return {f"training/{name}": float(np.mean(values)) for name, values in self.seen.items()}


class _ModelLearner(abc.ABC):
    def __init__(self, run: TrainingRun, seed: int) -> None:
        self.run, self.settings = run, run.settings
        self.model = self._make_model(
            env=self._make_env(progress=0),
            gamma=self.settings.discount if run.blocks > 1 else 0.0,
            learning_rate=self.settings.learning_rate,
            batch_size=self.settings.batch_size,
            seed=seed,
            device="cpu",
        )
        self.model.set_logger(Logger(None, []))

    @abc.abstractmethod
    def _make_model(self, **common: Any) -> Any: ...

    def _env_settings(self, progress: float) -> dict[str, Any]:
        settings = self.settings
        # A large charge from the start drowns the slope that leads to good phases.
        growth = (settings.final_violation_penalty - settings.violation_penalty) * progress**2
        shared = ("repeats", "action_form", "observation_form", "shield", "leakage_penalty", "energy_penalty")
        revising = {"blocks": settings.training_revisions, "correlation": 1}
        return {
            **{name: getattr(settings, name) for name in shared},
            **(revising if settings.training_revisions > 1 else {}),
            "channels": self.run.channels,
            "violation_penalty": settings.violation_penalty + growth,
        }

    def _make_env(self, progress: float) -> IRSVecEnv:
        scenario = cast(Scenario, self.run.scenario)  # Only `FeedbackLearner` may have another kind.
        settings = self._env_settings(progress)
        if self.settings.action_form == PULLS_FORM:
            return weigh_pulls(IRSVecEnv(self.settings.envs, scenario, **settings | {"action_form": "joint"}))
        return IRSVecEnv(self.settings.envs, scenario, **settings)

    def _acting_module(self) -> nn.Module:
        return self.model.policy

    def anneal(self) -> None:  # noqa: B027
        """Called before each rollout."""

    def info_in(self, step: dict[str, Any]) -> dict[str, np.ndarray]:
        """The environment's metrics, from the variables that a step shows its callback."""
        infos = step["infos"][:: self.settings.repeats]
        return {key: np.array([info[key] for info in infos]) for key in _WATCHED}

    def learn(self, stretch: Stretch, reached: Callable[[int], object]) -> dict[str, float]:
        model, monitor = self.model, _Monitor(self, reached)
        model.set_env(self._make_env(stretch.progress))
        model.set_random_seed(stretch.seed)
        model.learn(stretch.end - model.num_timesteps, monitor, log_interval=None, reset_num_timesteps=False)
        logged = model.logger.name_to_value
        return monitor.metrics() | {name.replace("train/", "optimiser/"): value for name, value in logged.items()}

    def weights(self) -> Tensors:
        return {name: tensor.numpy().copy() for name, tensor in self._acting_module().state_dict().items()}

    def state(self) -> State:
        return state_of(self.model)

    def restore(self, state: State) -> None:
        restore_state(self.model, state)


class _OwnRolloutLearner(_ModelLearner):
    """PPO with one of our own policies, whose rollouts step the batched environment themselves."""

    @property
    def _progress(self) -> float:
        return min(self.model.num_timesteps / self.settings.steps, 1)

    def anneal(self) -> None:
        settings, progress = self.settings, self._progress
        self.model.lr_schedule = lambda remaining: settings.learning_rate * _LAST_RATE**progress
        self.model.policy.spread = settings.first_spread * (settings.final_spread / settings.first_spread) ** progress

    def info_in(self, step: dict[str, Any]) -> dict[str, np.ndarray]:
        return step["info"]


class ElementLearner(_OwnRolloutLearner):
    def _make_model(self, **common: Any) -> PPO:
        settings, kind = self.settings, EpisodePPO if self.run.scenario.sequential else GroupPPO
        model = kind(repeats=settings.repeats, width=settings.width, ent_coef=settings.entropy_bonus, **common)
        if settings.shield:
            model.policy.stress_leader()
        return model

    def _acting_module(self) -> nn.Module:
        return self.model.policy.network

    def anneal(self) -> None:
        super().anneal()
        waited = self.model.num_timesteps >= min(_WARM_UP_STEPS, self.settings.steps / 4)
        self.model.policy.element_network.learns_modes = waited


class FeedbackLearner(_OwnRolloutLearner):
    def _make_model(self, **common: Any) -> PPO:
        return FeedbackPPO(batches=self._batches, width=self.settings.width, **common)

    def _make_env(self, progress: float) -> IRSVecEnv:
        """Only for the library's checks: `_batches` makes those that are played."""
        return IRSVecEnv(1, self.run.validation.scenario, **self._env_settings(progress) | {"repeats": 1})

    def _batches(self, rng: np.random.Generator) -> list[IRSVectorEnv]:
        """One rollout's environments. On `mixed` they are shared among a few deployments, every second one planar."""
        scenario, settings = self.run.scenario, self._env_settings(self._progress)
        settings["autoreset_mode"] = "Disabled"
        if not isinstance(scenario, Mixed):
            return [IRSVectorEnv(self.settings.envs, scenario, **settings)]
        shares = np.array_split(np.arange(self.settings.envs // self.settings.repeats), _DEPLOYMENTS)
        return [
            IRSVectorEnv(len(draws) * self.settings.repeats, scenario.draw(rng, planar=index % 2 == 1), **settings)
            for index, draws in enumerate(shares)
            if len(draws)
        ]

    def anneal(self) -> None:
        super().anneal()
        last_lambda = max(1 - 1 / (_LAST_HORIZON * self.settings.training_revisions), _FIRST_LAMBDA)
        self.model.gae_lambda = _FIRST_LAMBDA + (last_lambda - _FIRST_LAMBDA) * min(2 * self._progress, 1)
        if not isinstance(self.run.scenario, Mixed):
            self.model.added_priority = max(1 - self._progress / _URGING, 0)

    def weights(self) -> Tensors:
        return {name: array.copy() for name, array in self.model.policy.arrays.items() if name.startswith("actor")}


class MlpLearner(_ModelLearner):
    def _make_model(self, **common: Any) -> PPO:
        weighs = self.settings.action_form == PULLS_FORM
        # Levels in decibels bear only narrow exploration, and weights need it wide to move the reward at all.
        layers = {"net_arch": [self.settings.width] * 2, "log_std_init": -1.1 if weighs else -2.0}
        return PPO(
            "MlpPolicy",
            n_steps=self.run.blocks,
            n_epochs=4 if weighs else 3,
            ent_coef=self.settings.entropy_bonus,
            policy_kwargs=layers,
            **common,
        )

    def anneal(self) -> None:
        if self.settings.action_form == PULLS_FORM:
            left = max(1 - self.model.num_timesteps / self.settings.steps, _LAST_RATE)
            self.model.lr_schedule = lambda remaining: self.settings.learning_rate * left


class OffPolicyLearner(_ModelLearner):
    def _make_model(self, **common: Any) -> Any:
        return (sac_model if self.settings.algo == "sac" else td3_model)(self.settings, **common)
