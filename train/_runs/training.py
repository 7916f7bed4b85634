"""One training run: stretches of learning, each followed by validation and a checkpoint.

Each stretch is seeded afresh, so a resumed run ends with the policy that an unbroken one would.
"""

import functools
import math
import pkgutil
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from agents._family import Learner, State, Stretch, one_thread
from agents._loading import read_tensors, record_run, save_policy, trained, write_tensors
from irs_env._base import InputError, locked, progress_bar, write_json
from oracle._solving import Record, Report
from train._runs.curves import Curves
from train._setup import ALGORITHMS, TrainingRun


def learner_for(algo: str) -> type[Learner]:
    return pkgutil.resolve_name(ALGORITHMS[algo].learner)


def _seed(run: TrainingRun, stretch: int) -> int:
    return int(np.random.SeedSequence([run.seed, stretch]).generate_state(1)[0])


def _stretches(run: TrainingRun) -> list[Stretch]:
    size, count = run.settings.envs * run.blocks, run.settings.checkpoints
    rollouts = math.ceil(run.settings.steps / size)
    ends = sorted({math.ceil(rollouts * (i + 1) / count) * size for i in range(count)})
    return [Stretch(end, end / max(ends[-1], 1), _seed(run, number)) for number, end in enumerate(ends, 1)]


def save_checkpoint(path: Path, learner: Learner, record: Record) -> None:
    tensors, header = learner.state()
    write_tensors(path, tensors, "checkpoint", {"format_version": record["format_version"], "record": record, **header})


def restore_checkpoint(path: Path, learner: Learner) -> Record:
    """Returns the record that was saved with it."""
    tensors, header = read_tensors(path, "checkpoint")
    learner.restore(State(tensors, header))
    return header["record"]


def _validate_and_save(
    run: TrainingRun, learner: Learner, record: Record, steps: int, seconds: float
) -> dict[str, float]:
    """Writes the last policy, and the best if that is this one. Returns the metrics on the validation draws."""
    best = run.out / "best.safetensors"
    training = {"seed": run.seed, "steps": steps, "seconds": round(seconds, 1)}
    agent_for = functools.partial(trained, run.settings.blueprint(), weights=learner.weights(), training=training)
    agent, metrics = agent_for(run.validation.scenario), run.validation.metrics(agent_for)
    key = "validation/geometric_mean" if "validation/geometric_mean" in metrics else "validation/earned"
    if metrics[key] > max((row.get(key, -1) for row in record["history"]), default=-1):
        save_policy(best, agent, run.scenario)
        record["best_steps"] = steps
    else:
        record_run(best, training)
    save_policy(run.out / "last.safetensors", agent, run.scenario)
    return metrics


def _learn(run: TrainingRun, learner: Learner, progress: bool) -> Record:
    checkpoint = run.out / "checkpoint.safetensors"
    record = restore_checkpoint(checkpoint, learner) if checkpoint.exists() else run.record()
    write_json(run.out / "run.json", record)
    history, stretches = record["history"], _stretches(run)
    done, seconds = (history[-1]["steps"], history[-1]["seconds"]) if history else (0, 0.0)

    bar = progress_bar(
        desc=f"{run.settings.algo}, seed {run.seed}",
        total=stretches[-1].end,
        initial=done,
        unit="step",
        unit_scale=True,
        disable=not progress,
    )
    with bar:
        curves = Curves(run.out / "tensorboard", done + 1)
        for stretch in stretches[len(history) :]:
            started = time.perf_counter()
            metrics = learner.learn(stretch, lambda steps: bar.update(steps - bar.n))
            seconds += time.perf_counter() - started

            metrics |= _validate_and_save(run, learner, record, stretch.end, seconds)
            kept = {name: value for name, value in metrics.items() if name.startswith(("training/", "validation/"))}
            history.append({"steps": stretch.end, "seconds": seconds, **kept})
            curves.add(metrics, stretch.end)
            save_checkpoint(checkpoint, learner, record)
            write_json(run.out / "run.json", record)
            bar.set_postfix_str(
                f"earns {metrics['validation/earned']:.2f}, feasible {metrics['validation/feasible']:.0%}"
            )
    return record


def train_run(run: TrainingRun, progress: bool, report: Report = lambda text: None) -> Record:
    """Train, or go on from the last checkpoint in `run.out`. Returns what run.json holds."""
    run.out.mkdir(parents=True, exist_ok=True)
    make_learner = learner_for(run.settings.algo)  # Only libraries that are loaded can be held to one thread.
    with threadpool_limits(1), one_thread(), locked(run.out / ".lock", 0) as free:
        if not free:
            raise InputError(f"another process is training in {run.out}")
        run.check_folder()
        return _learn(run, make_learner(run, _seed(run, 0)), progress)
