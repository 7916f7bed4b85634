import json
from argparse import ArgumentParser, Namespace
from typing import Any

from irs_env._base import InputError
from irs_env._exact import Outcome, evaluate
from irs_env._system import require_finite
from train._console import flags, report
from train._tables import terminal_table

_FIELDS = (
    *("sum_rate", "rates", "leakage", "secrecy_rates", "reflecting", "received_w", "harvested_w"),
    *("power_margin_w", "energy_margin_w", "leakage_margin_bits", "feasible"),
)


def configure(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    flags.add_channels(parser, required=True)
    text = "a .npz or .mat file of designs, or one for each array"
    parser.add_argument("--designs", action="extend", nargs="+", required=True, metavar="FILE", help=text)
    parser.add_argument("--json", action="store_true", help="print every figure of every instance as JSON")


def _broken(outcome: Outcome, index: int) -> list[str]:
    return [kind for kind, broken in outcome.violations.items() if broken[index]]


def _row(outcome: Outcome, index: int) -> dict[str, Any]:
    broken = _broken(outcome, index)
    return {
        "instance": index,
        "sum-rate": f"{outcome.sum_rate[index]:.4f}",
        "most leakage": f"{outcome.leakage[index].max(initial=0):.4f}",
        "reflecting": outcome.reflecting[index],
        "energy margin (mW)": f"{1e3 * outcome.energy_margin_w[index]:z.3f}",
        "power margin (W)": f"{outcome.power_margin_w[index]:z.3f}",
        "verdict": f"breaks {', '.join(broken)}" if broken else "feasible",
    }


def run(options: Namespace) -> None:
    scenario, channels = flags.system_of(options, "check")
    designs = flags.read_designs(options, options.designs, channels)
    try:
        require_finite(designs.arrays())
    except InputError as error:
        raise InputError(f"{', '.join(options.designs)}: {error}") from None
    outcome, indices = evaluate(scenario, channels, designs), range(len(channels))
    if options.json:
        columns = {name: getattr(outcome, name).tolist() for name in _FIELDS}
        columns["violations"] = [_broken(outcome, index) for index in indices]
        print(json.dumps([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]))
    else:
        print(terminal_table([_row(outcome, index) for index in indices]), end="\n\n")
        report.print_outcome(outcome)
