"""`train.sweep`, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from irs_env._base import PathLike, check_writable, counted, require_path, save_figure, whole, write_text
from irs_env._exact import Outcome
from irs_env._system import Channels, ScenarioLike, load_scenario, warn_of_idle
from oracle._solving import Record, Runner
from train._sweeps.experiments import Experiment, experiment_of, with_algorithm
from train._sweeps.figure import sweep_figure
from train._sweeps.metrics import METRICS, RATE, Metric, metrics_of, try_out
from train._sweeps.running import COLUMNS, common_draws, own_draws, run_points
from train._tables import csv_table, terminal_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OwnMetric = Callable[[Outcome], ArrayLike]


class Sweep:
    """What `sweep` measured: each scheme's mean rate at each value of one scenario key. It prints as a table."""

    def __init__(
        self, experiment: Experiment, rows: list[Record], metrics: Sequence[Metric] = (METRICS[RATE],)
    ) -> None:
        self._experiment = experiment
        self._metrics = metrics
        self._rows = rows

    def __repr__(self) -> str:
        sizes = f"{counted(len(self._experiment.series), 'scheme')} at {counted(len(self._experiment.values), 'value')}"
        return f"Sweep({sizes} of {self._experiment.key})"

    def __str__(self) -> str:
        key, table = self._experiment.key, []
        for row in self._rows:
            rates = {"rate": f"{row['rate']:.3f}", "95% interval": f"{row['rate_low']:.3f} to {row['rate_high']:.3f}"}
            table.append({"scheme": row["scheme"], key: row[key], **rates, "feasible": f"{row['feasible_share']:.0%}"})
            table[-1] |= {each.column: f"{row[each.column]:.4g}" for each in self._metrics if each.column != RATE}
        return terminal_table(table)

    def rows(self) -> list[dict[str, Any]]:
        """The sweep as a table, for `pandas.DataFrame(sweep.rows())`.

        Returns:
            A dict for each scheme and value, with `scheme`, the key, `draws`, `seed` and these means over the draws:
            `rate` (bit/s/Hz, with infeasible designs as zero), `unzeroed_rate` (with broken constraints ignored),
            `feasible_share`, `beam_share` and `noise_share` (of the power budget), and `reflecting` (elements).
            The rates and the power shares have the ends of a 95% interval too, as in `rate_low` and `rate_high`.
            So has each further metric, whose column is its name with _ for -.
        """
        return [dict(row) for row in self._rows]

    def plot(self) -> "Figure":
        """Draw each scheme's mean with its 95% interval. Each metric has a panel.

        If the rate is the only one and any design is infeasible, a second panel ignores that.

        Returns:
            A Matplotlib figure.
        """
        return sweep_figure(self._experiment, self._metrics, self._rows)

    def save(self, path: PathLike) -> None:
        """Write the rows as CSV, and the figure beside them as PNG and PDF.

        Args:
            path: A .csv file.
        """
        require_path("the file to save to", path)
        check_writable(path, (".csv",))
        write_text(path, csv_table(self._rows))
        for suffix in (".png", ".pdf"):
            save_figure(Path(path).with_suffix(suffix), self.plot())


def sweep(
    scenario: ScenarioLike,
    key: str | None = None,
    values: Sequence[Any] | None = None,
    schemes: Sequence[PathLike] | Mapping[str, Any] | None = None,
    *,
    figure: str | None = None,
    metric: str | OwnMetric | Sequence[str | OwnMetric] | Mapping[str, OwnMetric] = RATE,
    changes: Mapping[str, Any] | None = None,
    channels: Callable[..., Channels] | None = None,
    draws: int = 16,
    algorithm_draws: int | None = None,
    seed: int = 0,
    transfer: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    keep: PathLike | None = None,
    progress: bool = False,
) -> Sweep:
    """Vary one scenario key, and rate optimisers and agents at each of its values on the same random draws.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. It cannot be sequential.
        key: The scenario key to vary, such as "elements".
        values: Its values.
        schemes: What to rate, by default "fast". A list names methods of `oracle.solve`, or agents as
            `agents.load_agent` takes them. A dict gives each a label, and also takes your own agents. One that depends
            on the key should be a class or function that makes the agent from the scenario.
        figure: In place of `key`, one of the paper's figures, which has its own values and schemes: "distance",
            "distance-users", "elements", "leakage", "leakage-shares" or "csi-error".
        metric: What to plot: "rate", "true-rate", "outage", "secrecy-rate", "least-rate", or your own function from an
            `irs_env.Outcome` to a number for each draw. A list gives a panel for each, and a dict labels your own.
        changes: Other scenario keys to change at every point.
        channels: Your own channel model, as a function `(generator, count, scenario) -> Channels`. It may leave out
            the scenario if no changed key shapes the channels. Each point's generator starts from the same state.
        draws: Instances for each point.
        algorithm_draws: How many of those the slow methods get, which run Algorithm 1. By default, all.
            With it, every one of the paper's figures includes that algorithm.
        seed: Of the draws.
        transfer: Whether a policy, named or loaded, may be run on other scenarios than it was trained for.
        workers: The number of local processes. With more than one, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask cluster to run on instead.
        keep: A folder for finished instances, which are then never solved again. Your own agents always run.
        progress: Whether to show progress on standard error.

    Returns:
        A `Sweep`.
    """
    runner, base = Runner(workers, scheduler, keep, progress), load_scenario(scenario)
    experiment = experiment_of(figure, key, values, schemes, changes)
    metrics = metrics_of(metric, {*COLUMNS, experiment.key})
    draws, seed = whole("draws", draws, 2), whole("seed", seed)
    if figure is not None and algorithm_draws is not None and not schemes:
        experiment = with_algorithm(experiment)
    fewer = draws if algorithm_draws is None else whole("algorithm_draws", algorithm_draws, 2, draws)
    scenarios = experiment.scenarios(base)
    warn_of_idle(scenario, experiment.keys_set(changes), scenarios, given_channels=False)
    if channels is None:
        drawn = common_draws(scenarios, draws, seed)
    else:
        keys = [experiment.key, *experiment.changes, *(name for one in experiment.series for name in one.changes)]
        once = {one: own_draws(channels, keys, one, draws, seed) for one in dict.fromkeys(scenarios)}
        drawn = [once[one] for one in scenarios]
    cases = list(zip(scenarios, drawn, strict=True))
    try_out(metrics, *cases[0])
    rows = run_points(experiment, cases, runner, metrics=metrics, algorithm_draws=fewer, seed=seed, transfer=transfer)
    return Sweep(experiment, rows, metrics)
