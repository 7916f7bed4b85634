"""The algorithms that can be trained. A new one adds its record to `ALGORITHMS`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from irs_env._control import MOST_REVISIONS, PULLS_FORM, Penalties
from irs_env._observing import FEEDBACK, OBSERVATION_FORMS


@dataclass(frozen=True)
class Algorithm:
    """All that training knows of one value of `algo`. The family of that name in `agents` loads its policies."""

    learner: str  # a `Learner`'s "module:class", which is imported only when a run starts
    defaults: Mapping[str, Any]  # where they differ from `Settings`'
    action_forms: tuple[str, ...]
    observation_forms: tuple[str, ...] = OBSERVATION_FORMS
    compares_actions: bool = False  # several on each draw
    in_episodes: Mapping[str, Any] | None = None  # further defaults in a sequential scenario, if it can take one
    in_mixed: Mapping[str, Any] | None = None  # the same across deployments, if it can learn from many sizes at once
    with_feedback: Mapping[str, Any] = field(default_factory=dict)  # the same in that observation form
    with_pulls: Mapping[str, Any] = field(default_factory=dict)  # the same in that action form
    repairs: bool = False  # its own designs, so that training never meets the shield
    acts_shielded: bool = False  # even if it learned without the shield, which is quicker
    least_steps: int = 1  # 0 where the untrained network is worth saving
    unread: tuple[str, ...] = ()  # the settings that have no effect on it


_STOCK = {"learning_rate": 3e-4, "repeats": 1, "width": 128, "final_violation_penalty": Penalties.violation_penalty}
# No action is infeasible, so the levels need no safe distance from a limit, and no charge has to grow.
_SHIELDED = {
    "shield": True,
    "steps": 1_000_000,
    "first_spread": 0.15,
    "final_spread": 0.02,
    "final_violation_penalty": Penalties.violation_penalty,
}
_OFF_POLICY = _STOCK | {"steps": 96_000, "envs": 32, "learning_rate": 1e-3, "first_spread": 0.06}
_UNFOLDED = {
    "steps": 64_000,
    "envs": 32,
    "repeats": 1,
    "batch_size": 32,
    "learning_rate": 0.015,
    "width": 32,
    "action_form": "beams",
    "observation_form": "raw",
    "checkpoints": 10,
    "validation_draws": 128,
}
_UNFOLDED_ACROSS = {"steps": 19_200, "learning_rate": 0.012, "checkpoints": 2, "validation_draws": 64}
_SAMPLER = {
    "steps": 14_400,
    "envs": 36,
    "repeats": 1,
    "learning_rate": 0.03,
    "first_spread": 0.2,
    "width": 6,
    "action_form": "beams",
    "observation_form": "raw",
    "checkpoints": 4,
    "validation_draws": 128,
}
_SAMPLER_ACROSS = {"steps": 43_200, "validation_draws": 192}
_REVISING = {"revisions": 16, "validation_draws": 128}
# Short episodes that are hardly discounted credit an early step with the end that it leads to. With a shorter view,
# the policy learns to climb at once, into a poor optimum.
_WEIGHING = {
    "observation_form": FEEDBACK,
    "revisions": MOST_REVISIONS,
    "training_revisions": 16,
    "checkpoints": 10,
    "validation_draws": 128,
}
_WEIGHING_PPO = {"steps": 1_000_000, "envs": 256, "batch_size": 1024, "learning_rate": 3e-3, "width": 64, "discount": 1}
_FEEDBACK = {
    "steps": 500_000,
    "envs": 32,
    "repeats": 4,
    "width": 32,
    "first_spread": 0.1,
    "final_spread": 0.1,
    "energy_penalty": 0.5,
    "final_violation_penalty": Penalties.violation_penalty,
    "action_form": "joint",
    "observation_form": FEEDBACK,
    "revisions": 48,
    "checkpoints": 5,
    "validation_draws": 64,
}
# Shorter episodes meet more deployments in the same time.
_FEEDBACK_ACROSS = {"steps": 450_000, "envs": 96, "batch_size": 384, "training_revisions": 24, "checkpoints": 4}
_EPISODES = {"shield": True, "final_violation_penalty": Penalties.violation_penalty, "validation_draws": 2048}
_WITH_BATTERY = (
    _SHIELDED
    | _EPISODES
    | {
        "steps": 2_000_000,
        "envs": 128,
        "repeats": 8,
        "batch_size": 512,
        "checkpoints": 10,
        "first_spread": 0.12,
        "final_spread": 0.03,
    }
)
_PENALTIES = ("leakage_penalty", "energy_penalty", "violation_penalty", "final_violation_penalty")

_PPO = Algorithm(
    "train._runs.baselines3:ElementLearner",
    defaults={},
    action_forms=("box",),
    observation_forms=("features",),
    compares_actions=True,
    in_episodes=_WITH_BATTERY,
)
_SAC_OR_TD3 = Algorithm(
    "train._runs.baselines3:OffPolicyLearner",
    defaults=_OFF_POLICY,
    action_forms=("box", "joint", "beams", PULLS_FORM),
    in_episodes=_EPISODES,
    with_feedback=_REVISING,
    with_pulls=_WEIGHING | {"first_spread": 0.3, "discount": 0.95, "checkpoints": 5},
    unread=("final_spread", "entropy_bonus"),
)
ALGORITHMS = {
    "ppo": _PPO,
    "ppo-shielded": replace(_PPO, defaults=_SHIELDED),
    "ppo-feedback": Algorithm(
        "train._runs.baselines3:FeedbackLearner",
        defaults=_FEEDBACK,
        action_forms=("joint",),
        observation_forms=(FEEDBACK,),
        compares_actions=True,
        in_mixed=_FEEDBACK_ACROSS,
        acts_shielded=True,
        least_steps=0,
        unread=("entropy_bonus", "discount"),
    ),
    "unfolded": Algorithm(
        "agents._learning:UnfoldedLearner",
        defaults=_UNFOLDED,
        action_forms=("beams",),
        observation_forms=("raw",),
        in_mixed=_UNFOLDED_ACROSS,
        repairs=True,
        least_steps=0,
        unread=("repeats", "first_spread", "final_spread", "entropy_bonus", *_PENALTIES),
    ),
    "sampler": Algorithm(
        "agents._sampler:SamplerLearner",
        defaults=_SAMPLER,
        action_forms=("beams",),
        observation_forms=("raw",),
        in_mixed=_SAMPLER_ACROSS,
        repairs=True,
        least_steps=0,
        unread=("repeats", "batch_size", "final_spread", "entropy_bonus", *_PENALTIES),
    ),
    "ppo-mlp": Algorithm(
        "train._runs.baselines3:MlpLearner",
        defaults=_STOCK | {"steps": 500_000, "envs": 2048},
        action_forms=("box", "joint", "discrete", "beams", PULLS_FORM),
        in_episodes=_EPISODES | {"envs": 32},
        with_feedback=_REVISING | {"envs": 128},
        with_pulls=_WEIGHING | _WEIGHING_PPO,
        unread=("first_spread", "final_spread"),
    ),
    "sac": _SAC_OR_TD3,
    "td3": _SAC_OR_TD3,
}
ACROSS_DEPLOYMENTS = tuple(name for name, algorithm in ALGORITHMS.items() if algorithm.in_mixed is not None)
