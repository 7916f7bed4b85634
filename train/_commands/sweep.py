from argparse import ArgumentParser, Namespace

from agents._loading import BASELINES
from irs_env._base import InputError, check_writable
from irs_env._system import load_scenario
from oracle._solving import METHODS
from train._console import flags, unused
from train._sweeps import METRICS, NAMED, experiment_of, sweep


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help=f"one of the paper's figures: {', '.join(NAMED)}")
    flags.add_scenario(parser)
    parser.add_argument("--key", help="the scenario key to vary, in place of a name")
    parser.add_argument("--values", nargs="+", type=flags.value_of, metavar="X", help="its values")
    parser.add_argument("--schemes", nargs="+", metavar="NAME", help="methods of `solve`, or agents (default fast)")
    text = f"what to plot, a panel for each: {', '.join(METRICS)} (default rate)"
    parser.add_argument("--metric", nargs="+", default="rate", metavar="NAME", help=text)
    parser.add_argument("--draws", type=int, default=16, metavar="N", help="for each point (default 16)")
    text = "of those, how many Algorithm 1's slow methods get (default: all); it also adds `sca` to a named sweep"
    parser.add_argument("--algorithm-draws", type=int, metavar="N", help=text)
    parser.add_argument("--seed", type=int, default=0, help="their seed (default 0)")
    parser.add_argument("--out", required=True, metavar="FILE", help="a .csv file; a .png and a .pdf go beside it")
    flags.add_transfer(parser)
    flags.add_runner(parser)


def run(options: Namespace) -> None:
    if bool(options.name) == bool(options.key) or (options.key and not options.values):
        raise InputError(f"give either a name ({', '.join(NAMED)}) or --key with --values")
    asked = {"figure": options.name, "key": options.key, "values": options.values, "schemes": options.schemes}
    experiment = experiment_of(**asked, changes=(changes := flags.scenario_changes(options)))
    check_writable(options.out, (".csv",))
    unused.keys(options, experiment.keys_set(changes), experiment.scenarios(load_scenario(options.scenario)))
    if all(series.scheme.lower() in (*METHODS, *BASELINES) for series in experiment.series):
        unused.transfer(options, [])
    settings = {name: getattr(options, name) for name in ("metric", "draws", "algorithm_draws", "seed", "transfer")}
    with flags.resumable(options, options.out) as runner:
        found = sweep(options.scenario, **asked, changes=changes, **settings, **vars(runner))
        found.save(options.out)
    print(found, f"wrote {options.out}, .png and .pdf", sep="\n\n")
