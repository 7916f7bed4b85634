import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from irs_env._base import InputError
from irs_env._control import shield_designs
from irs_env._system import Designs, refuse_sequential
from oracle._scoring import AnySuite, MixedSuite, SuiteDesigns, design_files, joined, load_suite, score
from train._board import save_result
from train._console import declaring, entries, flags, report, unused

_OF_DESIGNS = ("decision_seconds", "shield", "revisions")  # Scoring sees these of an agent.


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--suite", required=True, help=flags.SUITE_HELP)
    entry = parser.add_mutually_exclusive_group(required=True)
    entry.add_argument("--agent", action="extend", nargs="+", help=f"{flags.AGENT_HELP}; one for each training seed")
    text = ".npz or .mat, or for a mixed suite a folder of them; one for each training seed"
    entry.add_argument("--designs", action="extend", nargs="+", metavar="FILE", help=text)
    entry.add_argument("--method", help="one of `irs-bench solve`'s")
    parser.add_argument("--json", action="store_true", help="print the metrics as JSON")
    flags.add_transfer(parser)
    flags.add_shield(parser)
    entries.add_work(parser, "; with --designs, it declares them")
    group = declaring.add_flags(parser)
    group.add_argument("--decision-seconds", type=float, metavar="S", help="for --designs, which cannot be timed")
    flags.add_reading(parser)
    flags.add_runner(parser)


def _designs(options: Namespace, suite: AnySuite, path: str) -> SuiteDesigns:
    files = design_files(suite, path) if isinstance(suite, MixedSuite) else [Path(path)]
    parts: list[Designs] = []
    for file, one in zip(files, suite.deployments, strict=True):
        if options.shield:
            refuse_sequential(one.scenario, "--shield with --designs", "give --agent, which can follow the battery")
        designs = flags.read_designs(options, file, one.channels, summary=not parts)
        parts.append(shield_designs(one.scenario, one.channels, designs) if options.shield else designs)
    return joined(suite, parts)


def _warn_of_unused(options: Namespace, agents: list[Any]) -> None:
    unused.reading(options)
    unused.transfer(options, agents)
    if not options.method:
        unused.flags(options, ["workers", "scheduler"], "without --method; other entries are scored in this process")


def run(options: Namespace) -> None:
    suite = load_suite(options.suite)
    if options.decision_seconds is not None and not options.designs:
        raise InputError("--decision-seconds is for --designs; agents and methods are timed here")
    entries.check_work(options)
    declaring.check_out(options)
    if options.out:
        flags.check_not_an_input(options.out, *options.designs or ())
    with flags.agents_print_aside(), flags.resumable(options, options.out) as runner:
        runs, agents = entries.agents_of(options, suite) if options.agent else ([], [])
        _warn_of_unused(options, agents)
        unseen = {name: getattr(options, name) for name in _OF_DESIGNS if options.designs}
        declared = declaring.declared(options, agents, len(agents or options.designs or [options.method]), **unseen)
        if options.method:
            scored = score(suite, method=options.method, effort=options.effort, **vars(runner))
        else:
            scored = score(suite, runs or [_designs(options, suite, path) for path in options.designs])
        if options.out:
            save_result(options.out, scored, **declared)
    seen = scored.declared or {}
    shielded = seen.get("shield", options.shield)
    revisions = seen.get("revisions", options.revisions or 1)
    if options.json:
        print(json.dumps(report.metrics_of(scored) | {"shield": shielded, "revisions": revisions}))
    else:
        report.print_score(scored, shielded=shielded, revisions=revisions)
