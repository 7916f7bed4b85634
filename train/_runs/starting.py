"""`train.train`, and what it returns."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from agents._loading import check_codebook, family_of, load_agent
from irs_env._base import (
    COLOURS,
    InputError,
    PathLike,
    check_writable,
    drop_unknown_backend,
    known_keys,
    panels,
    require_path,
    whole,
)
from irs_env._control import warn_of_scale
from irs_env._files import load_channels
from irs_env._system import (
    KEYS,
    MIXED,
    Channels,
    Mixed,
    Scenario,
    ScenarioLike,
    fit,
    is_mixed,
    load_scenario,
    warn_of_idle,
)
from oracle._solving import Job, Record, Runner
from train._setup import NAMES, TrainingRun, idle_settings, settings_for, split_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES = 64  # deployments, in which a key must be idle to count as idle in a mixed run


@dataclass(frozen=True, eq=False, repr=False)
class Training:
    """What `train` made, with one run for each seed. It prints how each run's best policy fared.

    Attributes:
        scenario: The `Scenario` that it trained on, or "mixed".
        folders: Each run's folder, which holds `best.safetensors`, `last.safetensors`, `run.json` and the curves.
        records: What each `run.json` holds: the settings, the seed, the versions and the history.
    """

    scenario: Scenario | str
    folders: tuple[Path, ...]
    records: tuple[Record, ...]

    def __repr__(self) -> str:
        lines = []
        for folder, record in zip(self.folders, self.records, strict=True):
            best = next(row for row in record["history"] if row["steps"] == record["best_steps"])
            metrics = [f"{best['validation/earned']:.2f} bit/s/Hz", f"{best['validation/feasible']:.1%} feasible"]
            if share := best.get("validation/share_of_oracle"):
                metrics.append(f"about {share:.2f} of the oracle")
            static = record["channels_sha256"] and record["channels_sha256"] == record.get("held_out_sha256")
            where = "the channel that it trained on" if static else "validation draws"
            lines.append(f"{folder / 'best.safetensors'}: on {where} {', '.join(metrics)}")
        return "\n".join(lines)

    def agents(self) -> list[Any]:
        """Load each run's best policy.

        Returns:
            What `agents.load_agent` gives for each seed. `oracle.score` takes the list as one entry.
        """
        return [load_agent(folder, self.scenario) for folder in self.folders]

    def rows(self) -> list[dict[str, Any]]:
        """The learning curves as a table, for `pandas.DataFrame(training.rows())`.

        Returns:
            A dict for each seed and checkpoint, with `seed`, `steps`, `seconds` and the curves' metrics. Among those,
            `validation/earned` is the mean rate in bit/s/Hz on the validation draws, with infeasible designs as zero.
        """
        return [{"seed": record["seed"], **row} for record in self.records for row in record["history"]]

    def plot(self) -> "Figure":
        """Draw each seed's rate and feasible share on the validation draws, against its steps.

        Returns:
            A Matplotlib figure.
        """
        figure, row = panels(2)
        for axes, (name, label) in zip(
            row, {"earned": "rate (bit/s/Hz)", "feasible": "feasible share"}.items(), strict=True
        ):
            for index, record in enumerate(self.records):
                points = ([each[key] for each in record["history"]] for key in ("steps", f"validation/{name}"))
                axes.plot(*points, marker=".", color=COLOURS[index % len(COLOURS)], label=f"seed {record['seed']}")
            axes.set(xlabel="steps", ylabel=f"validation {label}")
            axes.locator_params("x", nbins=5)
        row[0].legend(frameon=False)
        return figure


def _oracle_cache() -> Path | None:
    """Runs on one scenario share their validation references."""
    folder = platformdirs.user_cache_path("irs-bench") / "validation"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def _case(scenario: ScenarioLike, changes: Any, channels: Any) -> tuple[Scenario | Mixed, Channels | None]:
    changes = known_keys("scenario key", {} if changes is None else changes, KEYS)
    if channels is None:
        return Mixed(changes) if is_mixed(scenario) else load_scenario(scenario, **changes), None
    if is_mixed(scenario):
        raise InputError(f"{MIXED} draws the channels of each deployment, so it takes no channels")
    channels = load_channels(channels) if isinstance(channels, str | os.PathLike) else channels
    return fit(scenario, channels, **changes), channels


def train(
    scenario: ScenarioLike,
    out: PathLike,
    *,
    seeds: int | Sequence[int] = 0,
    changes: Mapping[str, Any] | None = None,
    channels: Channels | PathLike | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Training:
    """Train one of the built-in algorithms, validating it and saving it as it goes.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`; or "mixed" for drawn deployments.
        out: The run's folder. An unfinished run there is resumed, a finished one is returned, and another is refused.
        seeds: One seed, or a list. Several are trained into `out/seed-N`.
        changes: Scenario keys to change. On "mixed", every deployment takes them.
        channels: `Channels` or a file to train on in place of fresh draws. The last tenth is held out for validation.
        workers: How many seeds train at once. With more than one, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Whether to show progress on standard error.
        **settings: Any of the manual's training settings, such as `steps`, `learning_rate` and `algo`. That is
            "ppo" (the default), "ppo-shielded", "ppo-feedback", "unfolded", "sampler", or the stock "ppo-mlp",
            "sac" or "td3".

    Returns:
        A `Training`.
    """
    require_path("the run's folder", out)
    if "seed" in settings:
        raise InputError("train takes seeds=, which is one seed or a list")
    listed: Any = seeds if isinstance(seeds, list | tuple | range) and seeds else [seeds]
    seeds = sorted({whole("seed", seed) for seed in listed})
    solving = Runner(workers, scheduler, _oracle_cache(), progress)
    check_writable(out)
    (trained_on, channels), given = _case(scenario, changes, channels), known_keys("training setting", settings, NAMES)
    checked = settings_for(trained_on, given)
    samples = trained_on.for_validation(_SAMPLES) if isinstance(trained_on, Mixed) else [trained_on]
    check_codebook(family_of(checked.blueprint()), samples[0])
    for name, why in idle_settings(given, checked, sequential=trained_on.sequential).items():
        warnings.warn(f"the setting {name} has no effect {why}", stacklevel=2)
    warn_of_idle(
        scenario, known_keys("scenario key", changes or {}, KEYS), samples, given_channels=channels is not None
    )
    if not any(name.endswith("_penalty") for name in given):
        warn_of_scale(samples[0])

    draws = split_draws(checked, trained_on, channels, solving)
    folders = [Path(out, f"seed-{seed}") for seed in seeds] if seeds[1:] else [Path(out)]
    runs = [
        TrainingRun(checked, trained_on, seed, at.absolute(), *draws) for seed, at in zip(seeds, folders, strict=True)
    ]
    for run in runs:
        run.check_folder()
        if run.held_out_is_unrecorded():
            warnings.warn(
                f"{run.out} has no record of its held-out channels; they are taken to be the same", stacklevel=2
            )
    runs[0].check_neighbours(Path(out))

    drop_unknown_backend()  # Stable-Baselines3 imports Matplotlib.
    from train._runs.training import train_run  # After the checks, since TensorBoard is slow to import.

    runner = Runner(workers, scheduler, None, progress and len(runs) > 1)
    records = runner.run([Job(train_run, (run, progress)) for run in runs], "seeds")
    return Training(MIXED if isinstance(trained_on, Mixed) else trained_on, tuple(folders), tuple(records))
