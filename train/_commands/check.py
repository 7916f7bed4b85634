import json
from argparse import ArgumentParser, Namespace
from typing import Any

from irs_env._base import InputError, counted
from irs_env._exact import Outcome, evaluate
from irs_env._system import require_finite
from irs_env._truth import Simulation, simulate
from train._console import flags, report, unused
from train._tables import terminal_table

_FIELDS = (
    *("sum_rate", "rates", "leakage", "secrecy_rates", "reflecting", "received_w", "harvested_w"),
    *("power_margin_w", "energy_margin_w", "leakage_margin_bits", "feasible"),
)
_QUANTILES = (0.05, 0.5, 0.95)


def configure(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    flags.add_channels(parser, required=True)
    text = "a .npz or .mat file of designs, or one for each array"
    parser.add_argument("--designs", action="extend", nargs="+", required=True, metavar="FILE", help=text)
    text = "also rate each design on S sampled true channels (default 1000)"
    parser.add_argument("--simulate", type=int, nargs="?", const=1000, metavar="S", help=text)
    parser.add_argument("--seed", type=int, default=unused.Default(0), help="of those samples (default 0)")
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


def _true_columns(found: Simulation) -> dict[str, list[Any]]:
    columns = {
        "true_sum_rate": found.sum_rate.mean(axis=1),
        "true_rates": found.mean_rates,
        "true_rate_quantiles": found.rate_quantiles(_QUANTILES),
        "true_secrecy_rates": found.secrecy_rates,
        **{name: getattr(found, name) for name in ("rate_outage", "secrecy_outage", "energy_outage")},
    }
    return {name: column.tolist() for name, column in columns.items()}


def _true_rows(found: Simulation) -> list[dict[str, Any]]:
    """One for each user. The secrecy and energy outages are the instance's."""
    means, secrecy_rates, quantiles = found.mean_rates, found.secrecy_rates, found.rate_quantiles(_QUANTILES)
    return [
        {
            "instance": i,
            "user": k,
            "guaranteed": f"{found.worst_case.rates[i, k]:.3f}",
            "mean": f"{means[i, k]:.3f}",
            **{f"{share:.0%}": f"{rate:.3f}" for share, rate in zip(_QUANTILES, quantiles[i, k], strict=True)},
            "secrecy rate": f"{secrecy_rates[i, k]:.3f}",
            "rate outage": f"{found.rate_outage[i, k]:.2%}",
            "secrecy outage": f"{found.secrecy_outage[i].max(initial=0):.2%}",
            "energy outage": f"{found.energy_outage[i]:.2%}",
        }
        for i in range(len(means))
        for k in range(means.shape[1])
    ]


def run(options: Namespace) -> None:
    scenario, channels = flags.system_of(options, "check", seeded=True)
    designs = flags.read_designs(options, options.designs, channels)
    try:
        require_finite(designs.arrays())
    except InputError as error:
        raise InputError(f"{', '.join(options.designs)}: {error}") from None
    outcome, indices = evaluate(scenario, channels, designs), range(len(channels))
    if options.simulate is None:
        unused.flags(options, ["seed"], "without --simulate")
    found = None if options.simulate is None else simulate(scenario, channels, designs, options.simulate, options.seed)
    if options.json:
        columns = {name: getattr(outcome, name).tolist() for name in _FIELDS}
        columns["violations"] = [_broken(outcome, index) for index in indices]
        columns |= _true_columns(found) if found else {}
        print(json.dumps([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]))
    else:
        print(terminal_table([_row(outcome, index) for index in indices]), end="\n\n")
        report.print_outcome(outcome)
        if found:
            print(f"\n{terminal_table(_true_rows(found))}\n")
            print(f"on {counted(options.simulate, 'true channel')} each: mean {found.sum_rate.mean():.4f} bit/s/Hz")
