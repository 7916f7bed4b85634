from argparse import ArgumentParser, Namespace

from irs_env._base import FIGURE_SUFFIXES, InputError, check_writable, duration, save_figure
from irs_env._sampling import MOST_EFFORT
from oracle._solving import ALGORITHM_METHODS, METHODS, USUAL_EFFORT, Solution, solve
from train._console import flags
from train._tables import terminal_table


def configure(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    parser.add_argument("--method", default="best", help=f"{', '.join(METHODS)} (default best)")
    text = f"of quick, from 0 to {MOST_EFFORT} (default {USUAL_EFFORT}); each step about doubles its time"
    parser.add_argument("--effort", type=int, metavar="N", help=text)
    flags.add_designs_out(parser)
    parser.add_argument("--start", metavar="FILE", help="designs for a local method to begin from, such as a policy's")
    flags.add_restarts(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each instance")
    parser.add_argument("--plot", metavar="FILE", help="draw Algorithm 1's history as .png, .pdf or .svg")
    flags.add_draws(parser, 4)
    flags.add_runner(parser)


def _print(solution: Solution, *, bounds: bool) -> None:
    rows = [
        {
            "instance": index,
            "sum-rate": f"{solution.rates[index]:.4f}",
            **({"upper bound": f"{solution.upper_bounds[index]:.4f}"} if bounds else {}),
            "time": duration(solution.seconds[index]),
            **{stage: f"{rate:.4f}" for stage, rate in stages.items()},
        }
        for index, stages in enumerate(solution.stages)
    ]
    print(terminal_table(rows), end="\n\n")
    for index, notes in enumerate(solution.notes):
        for note in notes:
            print(f"instance {index}: {note}")


def run(options: Namespace) -> None:
    flags.check_designs_out(options)
    flags.check_not_an_input(options.out, options.start)
    if options.plot:
        check_writable(options.plot, FIGURE_SUFFIXES)
        if options.method.lower() not in ALGORITHM_METHODS:
            raise InputError(f"--plot draws Algorithm 1's history, which only {', '.join(ALGORITHM_METHODS)} have")
    scenario, channels = flags.system_of(options, "solve", seeded=bool(options.restarts))
    start = flags.read_designs(options, options.start, channels) if options.start else None
    settings = {name: getattr(options, name) for name in ("effort", "restarts", "seed", "time_limit")}
    with flags.resumable(options, options.out) as runner:
        solution = solve(scenario, channels, options.method, start=start, **settings, **vars(runner))
        flags.save_designs(options, channels, solution.designs)
        if options.plot:
            save_figure(options.plot, solution.plot())
    _print(solution, bounds=options.method.lower() != "quick")  # The bound would take far longer than that solve.
    print(f"mean {solution.rates.mean():.4f} bit/s/Hz; wrote {options.out}")
