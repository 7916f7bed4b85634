import json
from argparse import ArgumentParser, Namespace

from irs_env._base import FIGURE_SUFFIXES, check_writable, save_figure
from oracle._scoring import load_suite, race
from train._board import save_result
from train._console import declaring, entries, flags, unused


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--suite", required=True, help=flags.SUITE_HELP)
    entry = parser.add_mutually_exclusive_group(required=True)
    entry.add_argument("--agent", action="extend", nargs="+", help=f"{flags.AGENT_HELP}; one for each training seed")
    entry.add_argument("--method", help="one of `irs-bench solve`'s")
    entries.add_work(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="of the method, for each instance")
    flags.add_transfer(parser)
    flags.add_shield(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw score against time as .png, .pdf or .svg")
    parser.add_argument("--json", action="store_true", help="print the metrics as JSON")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    declaring.add_flags(parser)


def run(options: Namespace) -> None:
    suite = load_suite(options.suite)
    entries.check_work(options)
    declaring.check_out(options)
    if options.plot:
        check_writable(options.plot, FIGURE_SUFFIXES)
    with flags.agents_print_aside():
        runs, agents = entries.agents_of(options, suite) if options.agent else (None, [])
        unused.transfer(options, agents)
        declared = declaring.declared(options, agents, len(agents) or 1)
        settings = {"effort": None if agents else options.effort, "time_limit": options.time_limit}
        result = race(suite, runs, method=options.method, **settings, progress=not options.quiet)
    if options.out:
        save_result(options.out, result.entry, **declared)
    if options.json:
        metrics = {name: getattr(result, name) for name in ("lead", "interval", "rival", "note")}
        print(json.dumps({"suite": suite.name, **metrics, "rows": result.rows()}))
    else:
        print(result)
    if options.plot:
        save_figure(options.plot, result.plot())
