"""Training settings: one record that serves the flags, TOML files and the run's log."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from agents._family import Blueprint
from agents._loading import family_of
from irs_env._base import InputError, boolean, choice, known_keys, number, whole
from irs_env._control import MOST_REVISIONS, PULLS_FORM, Penalties, usual_form
from irs_env._observing import FEEDBACK
from irs_env._system import Mixed, Scenario
from train._setup.algorithms import ACROSS_DEPLOYMENTS, ALGORITHMS


def _setting(default: Any, text: str, low: float = 0, high: float = 1e12) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high)})


@dataclass(frozen=True)
class Settings:
    algo: str = _setting("ppo", f"one of {', '.join(ALGORITHMS)}")
    shield: bool = _setting(False, "train behind the shield, which the policy then keeps")
    steps: int = _setting(4_000_000, "environment steps, or for unfolded and sampler draws")
    envs: int = _setting(1024, "environments stepped at once; a rollout of PPO is one episode of each", 2, 65_536)
    repeats: int = _setting(16, "actions tried on each draw, whose mean reward is ppo's baseline", 1)
    batch_size: int = _setting(256, "samples in a gradient step", 2, 65_536)
    learning_rate: float = _setting(3e-3, "Adam's first rate; ppo's falls to a twentieth", 1e-9, 1)
    width: int = _setting(64, "units in a hidden layer; with 0, sampler fits only its constants", 0, 4096)
    steering: bool = _setting(True, "unfolded's; without it decisions are far quicker, but it fails on shadowed")
    first_spread: float = _setting(0.08, "exploration: the noise's deviation, for ppo and sampler at first", 1e-4, 10)
    final_spread: float = _setting(0.005, "ppo's last deviation of the levels", 1e-4, 10)
    entropy_bonus: float = _setting(0.0, "the weight of the policy's entropy in the loss of ppo and ppo-mlp", 0, 10)
    discount: float = _setting(0.99, "on each later step of an episode; 0 ignores the future", 0, 1)
    leakage_penalty: float = _setting(Penalties.leakage_penalty, "the reward's weight on leakage")
    energy_penalty: float = _setting(Penalties.energy_penalty, "the reward's weight on an energy shortfall")
    violation_penalty: float = _setting(Penalties.violation_penalty, "the reward's first charge for infeasibility")
    final_violation_penalty: float = _setting(24.0, "its last; a score charges the whole rate")
    action_form: str = _setting(
        "box",
        "for the stock algorithms: box, joint (their default where it is the scenario's), beams, (ppo-mlp) discrete, "
        "or pulls, with which they learn shadowed",
    )
    observation_form: str = _setting("features", "for the stock algorithms: features, raw or feedback")
    revisions: int = _setting(1, "with feedback: the steps that the policy takes on an instance", 1, MOST_REVISIONS)
    training_revisions: int = _setting(1, "the same while it learns; as many, or 16 with pulls", 1, MOST_REVISIONS)
    checkpoints: int = _setting(20, "times that the run is validated and saved", 1, 10_000)
    validation_draws: int = _setting(512, "draws that choose the best checkpoint", 1, 100_000)
    oracle_draws: int = _setting(
        16, "of those, how many `fast` solves for the share of the oracle; 0 for none, as always in episodes"
    )

    def blueprint(self) -> Blueprint:
        """Of the policy that they train."""
        stated = Blueprint(**{key.name: getattr(self, key.name) for key in dataclasses.fields(Blueprint)})
        return dataclasses.replace(stated, shield=self.shield or ALGORITHMS[self.algo].acts_shielded)


NAMES = tuple(key.name for key in dataclasses.fields(Settings))


def make_settings(
    given: Mapping[str, Any], *, sequential: bool = False, mixed: bool = False, form: str = "box"
) -> Settings:
    """`given` over its algorithm's defaults, checked. The default algorithm is `ppo`, or on `mixed` `unfolded`.

    `form` is the scenario's default action form, which an algorithm takes if it can.
    """
    values = known_keys("training setting", given, NAMES)
    algo = choice("algorithm", values.get("algo", "unfolded" if mixed else "ppo"), ALGORITHMS)
    algorithm = ALGORITHMS[algo]
    if mixed and algorithm.in_mixed is None:
        raise InputError(
            f"{algo} learns in an environment of one size, but the deployments of mixed have many; "
            f"use {' or '.join(ACROSS_DEPLOYMENTS)}"
        )
    if sequential and algorithm.in_episodes is None:
        raise InputError(f"{algo} learns each block on its own, but this scenario is sequential; use ppo")
    further = algorithm.in_episodes if sequential else algorithm.in_mixed if mixed else None
    usual = {"action_form": form} if form in algorithm.action_forms else {}
    if weighs := str(values.get("action_form")).lower() == PULLS_FORM:
        further = {**(further or {}), **algorithm.with_pulls}
    elif str(values.get("observation_form")).lower() == FEEDBACK:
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
    whole("width", settings.width, family_of(settings.blueprint()).least_width)
    if algorithm.defaults.get("shield") and not settings.shield:
        raise InputError(f"{algo} always has the shield; without it, the algorithm is ppo")
    if weighs and (settings.observation_form != FEEDBACK or settings.training_revisions == 1):
        raise InputError('the form "pulls" needs the observation form "feedback", and several training_revisions')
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
    idle = dict.fromkeys(ALGORITHMS[settings.algo].unread, f"on {settings.algo}")
    if settings.algo != "unfolded":
        idle["steering"] = f"on {settings.algo}"
    if not (sequential or settings.training_revisions > 1):
        idle.setdefault("discount", "unless the scenario is sequential or the policy revises")
    if sequential and settings.oracle_draws:
        idle["oracle_draws"] = "on a sequential scenario"
    return {name: why for name, why in idle.items() if name in given}


def settings_for(scenario: Scenario | Mixed, given: Mapping[str, Any]) -> Settings:
    form = "box" if isinstance(scenario, Mixed) else usual_form(scenario)
    return make_settings(given, sequential=scenario.sequential, mixed=isinstance(scenario, Mixed), form=form)
