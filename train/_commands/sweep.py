import dataclasses
from argparse import ArgumentParser, Namespace
from pathlib import Path

from agents._loading import BASELINES, built_in_agent
from irs_env._base import InputError, check_writable, choice, known_keys, whole, write_text
from irs_env._system import KEYS, load_scenario
from oracle._solving import METHODS
from train._console import flags, unused
from train._figures import save_figure
from train._sweeps import NAMED, Series, Sweep, run_sweep, sweep_figure
from train._tables import csv_table, terminal_table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help=f"one of the paper's figures: {', '.join(NAMED)}")
    flags.add_scenario(parser)
    parser.add_argument("--key", help="the scenario key to vary, in place of a name")
    parser.add_argument("--values", nargs="+", type=flags.value_of, metavar="X", help="its values")
    parser.add_argument("--schemes", nargs="+", metavar="NAME", help="methods of `solve`, or agents (default fast)")
    parser.add_argument("--draws", type=int, default=16, metavar="N", help="for each point (default 16)")
    parser.add_argument("--seed", type=int, default=0, help="their seed (default 0)")
    parser.add_argument("--out", required=True, metavar="FILE", help="a .csv file; a .png and a .pdf go beside it")
    flags.add_transfer(parser)
    flags.add_runner(parser)


def _sweep(options: Namespace) -> Sweep:
    if options.name and not options.key:
        sweep = NAMED[choice("sweep", options.name, NAMED)]
    elif options.key and options.values and not options.name:
        sweep = Sweep(choice("scenario key", options.key.replace("-", "_"), KEYS), (), [Series("fast")])
    else:
        raise InputError(f"give either a name ({', '.join(NAMED)}) or --key with --values")
    series = [Series(built_in_agent(scheme, METHODS) or scheme) for scheme in options.schemes or ()] or sweep.series
    changes = known_keys("scenario key", flags.scenario_changes(options), KEYS)
    for key in changes.keys() & {sweep.key, *(key for one in series for key in one.changes)}:
        raise InputError(f"the sweep varies {key}, so --set cannot fix it")
    return dataclasses.replace(
        sweep, values=options.values or sweep.values, series=series, changes={**sweep.changes, **changes}
    )


def run(options: Namespace) -> None:
    sweep, out = _sweep(options), Path(options.out)
    check_writable(out, (".csv",))
    base, draws = load_scenario(options.scenario), whole("draws", options.draws, 2)
    unused.keys(options, flags.scenario_changes(options), sweep.scenarios(base))
    if all(series.scheme.lower() in (*METHODS, *BASELINES) for series in sweep.series):
        unused.transfer(options, [])
    with flags.resumable(options, options.out) as runner:
        rows = run_sweep(sweep, base, draws, options.seed, options.transfer, runner)
        write_text(out, csv_table(rows))
        for suffix in (".png", ".pdf"):
            save_figure(out.with_suffix(suffix), sweep_figure(sweep, rows))
    table = [
        {
            "scheme": row["scheme"],
            sweep.key: row[sweep.key],
            "rate": f"{row['rate']:.3f}",
            "95% interval": f"{row['rate_low']:.3f} to {row['rate_high']:.3f}",
            "feasible": f"{row['feasible_share']:.0%}",
        }
        for row in rows
    ]
    print(terminal_table(table), f"wrote {out}, .png and .pdf", sep="\n\n")
