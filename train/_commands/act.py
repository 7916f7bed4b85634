from argparse import ArgumentParser, Namespace

import numpy as np

from agents._loading import SEEDED, built_in_agent, load_agent
from irs_env._control import run_agent
from irs_env._exact import evaluate
from train import _unused
from train._commands import _options, _report
from train._tables import duration


def configure(parser: ArgumentParser) -> None:
    _options.add_scenario(parser)
    parser.add_argument("--agent", required=True, help=_options.AGENT_HELP)
    _options.add_designs_out(parser)
    _options.add_transfer(parser)
    _options.add_shield(parser)
    _options.add_draws(parser, 8)


def run(options: Namespace) -> None:
    _options.check_designs_out(options)
    seeded = (built_in_agent(options.agent) or "").lower() in SEEDED
    scenario, channels = _options.system_of(options, "act", seeded=seeded)
    agent = load_agent(options.agent, scenario, seed=options.seed, transfer=options.transfer, shield=options.shield)
    _unused.transfer(options, [agent])
    designs, seconds = run_agent(scenario, channels, agent)
    _options.save_designs(options, channels, designs)
    _report.print_outcome(evaluate(scenario, channels, designs))
    print(f"median {duration(float(np.median(seconds)))} a decision; wrote {options.out}")
