"""One training run: stretches of learning, each followed by validation and a checkpoint.

Each stretch is seeded afresh, so a resumed run ends with the policy that an unbroken one would.
"""

import dataclasses
import functools
import math
import time
from collections.abc import Callable
from pathlib import Path

import filelock
import numpy as np
from threadpoolctl import threadpool_limits

from agents._trained import Blueprint, one_thread, read_tensors, record_run, save_policy, trained, write_tensors
from irs_env._base import InputError, progress_bar, write_json
from oracle._solving import Record, Report
from train._plans import ALGORITHMS, Plan
from train._runs.baselines3 import ElementLearner, FeedbackLearner, MlpLearner, SacLearner, Td3Learner
from train._runs.curves import Curves
from train._runs.learner import Learner, State, Stretch
from train._runs.unfolded import UnfoldedLearner

LEARNERS: dict[str, Callable[[Plan, int], Learner]] = {
    "ppo": ElementLearner,
    "ppo-shielded": ElementLearner,
    "ppo-feedback": FeedbackLearner,
    "unfolded": UnfoldedLearner,
    "ppo-mlp": MlpLearner,
    "sac": SacLearner,
    "td3": Td3Learner,
}


def _seed(plan: Plan, stretch: int) -> int:
    return int(np.random.SeedSequence([plan.seed, stretch]).generate_state(1)[0])


def _stretches(plan: Plan) -> list[Stretch]:
    size, count = plan.settings.envs * plan.blocks, plan.settings.checkpoints
    rollouts = math.ceil(plan.settings.steps / size)
    ends = sorted({math.ceil(rollouts * (i + 1) / count) * size for i in range(count)})
    return [Stretch(end, end / max(ends[-1], 1), _seed(plan, number)) for number, end in enumerate(ends, 1)]


def save_checkpoint(path: Path, learner: Learner, record: Record) -> None:
    tensors, header = learner.state()
    write_tensors(path, tensors, "checkpoint", {"format_version": record["format_version"], "record": record, **header})


def restore_checkpoint(path: Path, learner: Learner) -> Record:
    """Returns the record that was saved with it."""
    tensors, header = read_tensors(path, "checkpoint")
    learner.restore(State(tensors, header))
    return header["record"]


def _validate_and_save(plan: Plan, learner: Learner, record: Record, steps: int, seconds: float) -> dict[str, float]:
    """Writes the last policy, and the best if that is this one. Returns the figures on the validation draws."""
    settings, best = plan.settings, plan.out / "best.safetensors"
    blueprint = Blueprint(**{key.name: getattr(settings, key.name) for key in dataclasses.fields(Blueprint)})
    if ALGORITHMS[settings.algo].acts_shielded:
        blueprint = dataclasses.replace(blueprint, shield=True)
    training = {"seed": plan.seed, "steps": steps, "seconds": round(seconds, 1)}
    agent_for = functools.partial(trained, blueprint, weights=learner.weights(), training=training)
    agent, figures = agent_for(plan.validation.scenario), plan.validation.figures(agent_for)
    key = "validation/geometric_mean" if "validation/geometric_mean" in figures else "validation/earned"
    if figures[key] > max((row.get(key, -1) for row in record["history"]), default=-1):
        save_policy(best, agent, plan.scenario)
        record["best_steps"] = steps
    else:
        record_run(best, training)
    save_policy(plan.out / "last.safetensors", agent, plan.scenario)
    return figures


def _learn(plan: Plan, progress: bool) -> Record:
    learner = LEARNERS[plan.settings.algo](plan, _seed(plan, 0))
    checkpoint = plan.out / "checkpoint.safetensors"
    record = restore_checkpoint(checkpoint, learner) if checkpoint.exists() else plan.record()
    write_json(plan.out / "run.json", record)
    history, stretches = record["history"], _stretches(plan)
    done, seconds = (history[-1]["steps"], history[-1]["seconds"]) if history else (0, 0.0)

    bar = progress_bar(
        desc=f"{plan.settings.algo}, seed {plan.seed}",
        total=stretches[-1].end,
        initial=done,
        unit="step",
        unit_scale=True,
        disable=not progress,
    )
    with bar:
        curves = Curves(plan.out / "tensorboard", done + 1)
        for stretch in stretches[len(history) :]:
            started = time.perf_counter()
            figures = learner.learn(stretch, lambda steps: bar.update(steps - bar.n))
            seconds += time.perf_counter() - started

            figures |= _validate_and_save(plan, learner, record, stretch.end, seconds)
            kept = {name: value for name, value in figures.items() if name.startswith(("training/", "validation/"))}
            history.append({"steps": stretch.end, "seconds": seconds, **kept})
            curves.add(figures, stretch.end)
            save_checkpoint(checkpoint, learner, record)
            write_json(plan.out / "run.json", record)
            bar.set_postfix_str(
                f"earns {figures['validation/earned']:.2f}, feasible {figures['validation/feasible']:.0%}"
            )
    return record


def train_run(plan: Plan, progress: bool, report: Report = lambda text: None) -> Record:
    """Train, or go on from the last checkpoint in `plan.out`. Returns what run.json holds."""
    plan.out.mkdir(parents=True, exist_ok=True)
    try:
        with threadpool_limits(1), one_thread(), filelock.FileLock(plan.out / ".lock", timeout=0):
            plan.check_folder()
            return _learn(plan, progress)
    except filelock.Timeout:
        raise InputError(f"another process is training in {plan.out}") from None
