"""Training settings: one record that serves the flags, TOML files and the run's log."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from irs_env._base import InputError, boolean, choice, known_keys, number, whole
from irs_env._control import MOST_REVISIONS, Penalties, usual_form
from irs_env._observing import FEEDBACK, OBSERVATION_FORMS
from irs_env._system import Mixed, Scenario


@dataclass(frozen=True)
class Algorithm:
    """What one value of `algo` asks of the other settings."""

    defaults: Mapping[str, Any]  # where they differ from `Settings`'
    action_forms: tuple[str, ...]
    observation_forms: tuple[str, ...] = OBSERVATION_FORMS
    compares_actions: bool = False  # several on each draw
    in_episodes: Mapping[str, Any] | None = None  # further defaults in a sequential scenario, if it can take one
    in_mixed: Mapping[str, Any] | None = None  # the same across deployments, if it can learn from many sizes at once
    with_feedback: Mapping[str, Any] = field(default_factory=dict)  # the same in that observation form
    repairs: bool = False  # its own designs, so that training never meets the shield
    acts_shielded: bool = False  # even if it learned without the shield, which is quicker
    least_steps: int = 1  # 0 where the untrained network is worth saving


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
_REVISING = {"revisions": 16, "validation_draws": 128}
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
ALGORITHMS = {
    "ppo": Algorithm({}, ("box",), ("features",), compares_actions=True, in_episodes=_WITH_BATTERY),
    "ppo-shielded": Algorithm(_SHIELDED, ("box",), ("features",), compares_actions=True, in_episodes=_WITH_BATTERY),
    "ppo-feedback": Algorithm(
        _FEEDBACK,
        ("joint",),
        (FEEDBACK,),
        compares_actions=True,
        in_mixed=_FEEDBACK_ACROSS,
        acts_shielded=True,
        least_steps=0,
    ),
    "unfolded": Algorithm(_UNFOLDED, ("beams",), ("raw",), in_mixed=_UNFOLDED_ACROSS, repairs=True, least_steps=0),
    "ppo-mlp": Algorithm(
        _STOCK | {"steps": 500_000, "envs": 2048},
        ("box", "joint", "discrete", "beams"),
        in_episodes=_EPISODES | {"envs": 32},
        with_feedback=_REVISING | {"envs": 128},
    ),
    "sac": Algorithm(_OFF_POLICY, ("box", "joint", "beams"), in_episodes=_EPISODES, with_feedback=_REVISING),
    "td3": Algorithm(_OFF_POLICY, ("box", "joint", "beams"), in_episodes=_EPISODES, with_feedback=_REVISING),
}
_PENALTIES = ("leakage_penalty", "energy_penalty", "violation_penalty", "final_violation_penalty")
# The training settings that each algorithm never reads.
_UNREAD = {
    "ppo-mlp": ("first_spread", "final_spread"),
    "sac": ("final_spread", "entropy_bonus"),
    "td3": ("final_spread", "entropy_bonus"),
    "ppo-feedback": ("entropy_bonus", "discount"),
    "unfolded": ("repeats", "first_spread", "final_spread", "entropy_bonus", *_PENALTIES),
}


def _setting(default: Any, text: str, low: float = 0, high: float = 1e12) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high)})


@dataclass(frozen=True)
class Settings:
    algo: str = _setting("ppo", "ppo, ppo-shielded, ppo-feedback, unfolded, or the stock ppo-mlp, sac or td3")
    shield: bool = _setting(False, "train behind the shield, which the policy then keeps")
    steps: int = _setting(4_000_000, "environment steps, or for unfolded draws")
    envs: int = _setting(1024, "environments stepped at once; a rollout of PPO is one episode of each", 2, 65_536)
    repeats: int = _setting(16, "actions tried on each draw, whose mean reward is ppo's baseline", 1)
    batch_size: int = _setting(256, "samples in a gradient step", 2, 65_536)
    learning_rate: float = _setting(3e-3, "Adam's first rate; ppo's falls to a twentieth", 1e-9, 1)
    width: int = _setting(64, "units in a hidden layer", 2, 4096)
    first_spread: float = _setting(0.08, "exploration: ppo's first deviation, or that of sac and td3", 1e-4, 10)
    final_spread: float = _setting(0.005, "ppo's last deviation of the levels", 1e-4, 10)
    entropy_bonus: float = _setting(0.0, "the weight of the policy's entropy in the loss of ppo and ppo-mlp", 0, 10)
    discount: float = _setting(0.99, "on each later step of an episode; 0 ignores the future", 0, 1)
    leakage_penalty: float = _setting(Penalties.leakage_penalty, "the reward's weight on leakage")
    energy_penalty: float = _setting(Penalties.energy_penalty, "the reward's weight on an energy shortfall")
    violation_penalty: float = _setting(Penalties.violation_penalty, "the reward's first charge for infeasibility")
    final_violation_penalty: float = _setting(24.0, "its last; a score charges the whole rate")
    action_form: str = _setting(
        "box",
        "for the stock algorithms: box, joint (their default where it is the scenario's), beams, or (ppo-mlp) discrete",
    )
    observation_form: str = _setting("features", "for the stock algorithms: features, raw or feedback")
    revisions: int = _setting(1, "with feedback: the steps that the policy takes on an instance", 1, MOST_REVISIONS)
    training_revisions: int = _setting(1, "the same while it learns; for stock algorithms, as many", 1, MOST_REVISIONS)
    checkpoints: int = _setting(20, "times that the run is validated and saved", 1, 10_000)
    validation_draws: int = _setting(512, "draws that choose the best checkpoint", 1, 100_000)
    oracle_draws: int = _setting(
        16, "of those, how many `fast` solves for the share of the oracle; 0 for none, as always in episodes"
    )


NAMES = tuple(key.name for key in dataclasses.fields(Settings))


def make_settings(
    given: Mapping[str, Any], *, sequential: bool = False, mixed: bool = False, form: str = "box"
) -> Settings:
    """`given` over its algorithm's defaults, checked. The default algorithm is `ppo`, or on `mixed` `unfolded`.

    `form` is the scenario's default action form, which an algorithm takes if it can.
    """
    values = known_keys("training setting", given, NAMES)
    able = [name for name, algorithm in ALGORITHMS.items() if not mixed or algorithm.in_mixed is not None]
    algo = choice("algorithm", values.get("algo", "unfolded" if mixed else "ppo"), ALGORITHMS)
    algorithm = ALGORITHMS[algo]
    if algo not in able:
        raise InputError(
            f"{algo} learns in an environment of one size, but the deployments of mixed have many; "
            f"use {' or '.join(able)}"
        )
    if sequential and algorithm.in_episodes is None:
        raise InputError(f"{algo} learns each block on its own, but this scenario is sequential; use ppo")
    further = algorithm.in_episodes if sequential else algorithm.in_mixed if mixed else None
    usual = {"action_form": form} if form in algorithm.action_forms else {}
    if str(values.get("observation_form")).lower() == FEEDBACK:
        further = {**(further or {}), **algorithm.with_feedback}
    values = {**usual, **algorithm.defaults, **(further or {}), **values, "algo": algo}
    values = dataclasses.asdict(Settings()) | {"training_revisions": values.get("revisions", 1)} | values
    options = {"algo": (algo,), "action_form": algorithm.action_forms, "observation_form": algorithm.observation_forms}
    whole("steps", values["steps"], algorithm.least_steps)
    for key in dataclasses.fields(Settings):
        if key.name in options:
            values[key.name] = choice(f"{key.name} for {algo}", values[key.name], options[key.name])
        elif key.type is bool:
            boolean(key.name, values[key.name])
        else:
            check = whole if key.type is int else number
            values[key.name] = check(key.name, values[key.name], *key.metadata["range"])
    settings = Settings(**values)
    if algorithm.defaults.get("shield") and not settings.shield:
        raise InputError(f"{algo} always has the shield; without it, the algorithm is ppo")
    if settings.observation_form != FEEDBACK and max(settings.revisions, settings.training_revisions) > 1:
        raise InputError(f'revisions need the observation form "feedback", not "{settings.observation_form}"')
    if settings.observation_form == FEEDBACK and sequential:
        raise InputError('the observation form "feedback" revises one block, but this scenario is sequential')
    if algorithm.repairs and settings.shield:
        raise InputError(f"{algo} repairs its own designs, so it does not train behind the shield")
    if algorithm.compares_actions and settings.repeats < 2:
        raise InputError(f"{algo} compares actions on one draw, so repeats must be at least 2")
    for name in ("envs", "batch_size"):
        if values[name] % settings.repeats:
            raise InputError(f"repeats ({settings.repeats}) must divide {name} ({values[name]})")
    return settings


def idle_settings(given: Mapping[str, Any], settings: Settings, *, sequential: bool) -> dict[str, str]:
    """The `given` settings that the run never reads, each with the words that follow "has no effect"."""
    idle = dict.fromkeys(_UNREAD.get(settings.algo, ()), f"on {settings.algo}")
    if not (sequential or settings.training_revisions > 1):
        idle.setdefault("discount", "unless the scenario is sequential or the policy revises")
    if sequential and settings.oracle_draws:
        idle["oracle_draws"] = "on a sequential scenario"
    return {name: why for name, why in idle.items() if name in given}


def settings_for(scenario: Scenario | Mixed, given: Mapping[str, Any]) -> Settings:
    form = "box" if isinstance(scenario, Mixed) else usual_form(scenario)
    return make_settings(given, sequential=scenario.sequential, mixed=isinstance(scenario, Mixed), form=form)
