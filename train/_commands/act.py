from argparse import ArgumentParser, Namespace

import numpy as np

from agents._loading import SEEDED, built_in_agent, load_agent
from irs_env._base import duration
from irs_env._control import run_agent
from irs_env._exact import evaluate
from train._console import flags, report, unused


def configure(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    parser.add_argument("--agent", required=True, help=flags.AGENT_HELP)
    flags.add_designs_out(parser)
    flags.add_transfer(parser)
    flags.add_shield(parser)
    flags.add_draws(parser, 8)


def run(options: Namespace) -> None:
    flags.check_designs_out(options)
    seeded = (built_in_agent(options.agent) or "").lower() in SEEDED
    scenario, channels = flags.system_of(options, "act", seeded=seeded)
    agent = load_agent(options.agent, scenario, seed=options.seed, transfer=options.transfer, shield=options.shield)
    unused.transfer(options, [agent])
    designs, seconds = run_agent(scenario, channels, agent)
    flags.save_designs(options, channels, designs)
    report.print_outcome(evaluate(scenario, channels, designs))
    print(f"median {duration(float(np.median(seconds)))} a decision; wrote {options.out}")
