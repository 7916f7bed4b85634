import functools
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents._loading import NAMES, agent_maker, built_in_agent, holds_policy
from irs_env._base import BuiltIn, InputError, both_spellings, check_writable, whole
from irs_env._control import MOST_REVISIONS, is_shielded, revision_count, sees_feedback, shield_designs
from irs_env._system import Designs, Scenario, refuse_sequential
from oracle._scoring import AnySuite, MixedSuite, SuiteDesigns, declared_by, design_files, joined, load_suite, score
from train._board import KINDS, declaration_of, save_result
from train._console import flags, report, unused
from train._setup import check_one_entry, runs_in

_DECLARED = ("name", "kind", "seeds", "training_steps", "training_seconds", "decision_seconds")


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
    text = f"steps on each instance, up to {MOST_REVISIONS}, for an agent that sees feedback (default: its own number)"
    parser.add_argument("--revisions", type=int, metavar="N", help=f"{text}; with --designs, it declares them")
    group = parser.add_argument_group("a result file for the leaderboard (our own policies declare themselves)")
    group.add_argument("--out", metavar="FILE", help="the .npz file to write")
    group.add_argument("--name", help="the entry's name (default: the file's)")
    group.add_argument("--kind", choices=KINDS, help="policy: one pass; optimiser: searches on each instance")
    group.add_argument("--seeds", type=int, action="extend", nargs="+", metavar="N", help="each run's training seed")
    group.add_argument("--training-steps", type=flags.value_of, metavar="N", help="the budget of one seed")
    group.add_argument("--training-seconds", type=float, metavar="S", help="likewise")
    group.add_argument("--decision-seconds", type=float, metavar="S", help="for --designs, which cannot be timed")
    flags.add_reading(parser)
    flags.add_runner(parser)


def _runs_of(spec: str) -> list[str]:
    """A folder of seeds stands for all of them, even where a built-in agent has its name."""
    if spec.lower() in NAMES and any(map(holds_policy, Path(spec).glob("seed-*/"))):
        flags.note(f"scoring the seeds in your folder {spec}; {both_spellings(spec)}")
    elif name := built_in_agent(spec):
        return [name]
    return runs_in(spec)


def _with_revisions(make: Callable[[Scenario], Any], revisions: int, scenario: Scenario) -> Any:
    agent = make(scenario)
    if not sees_feedback(agent):
        raise InputError('--revisions is for an agent whose observation_form is "feedback"')
    agent.revisions = revisions
    return agent


def _agents(options: Namespace, suite: AnySuite) -> tuple[list[Any], list[Any]]:
    """What to score for each run, and its agent on the first deployment."""
    specs = [run for spec in options.agent for run in _runs_of(spec)]
    check_one_entry([spec for spec in specs if not isinstance(spec, BuiltIn)])
    mixed = isinstance(suite, MixedSuite)
    makers = [agent_maker(spec, mixed=mixed, transfer=options.transfer, shield=options.shield) for spec in specs]
    if options.revisions:
        makers = [functools.partial(_with_revisions, make, options.revisions) for make in makers]
    agents = [make(suite.deployments[0].scenario) for make in makers]
    if len(set(map(is_shielded, agents))) > 1:
        raise InputError(
            "only some of these agents have the shield, so they are not one entry; --shield gives it to all"
        )
    if len(counts := sorted(set(map(revision_count, agents)))) > 1:
        raise InputError(f"these agents take {counts} revisions, so they are not one entry; --revisions sets them all")
    return makers if mixed else agents, agents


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
    if not options.out:
        unused.flags(options, _DECLARED, "without --out, since it goes in the result file")


def run(options: Namespace) -> None:
    suite = load_suite(options.suite)
    if options.decision_seconds is not None and not options.designs:
        raise InputError("--decision-seconds is for --designs; agents and methods are timed here")
    if options.shield and options.method:
        raise InputError("--shield is for --agent and --designs; a method keeps to the constraints itself")
    if options.revisions is not None:
        whole("--revisions", options.revisions, 1, MOST_REVISIONS)
        if options.method:
            raise InputError("--revisions is for --agent and --designs; a method searches as long as it needs")
    if options.out:
        check_writable(options.out, (".npz",))
        flags.check_not_the_suite(options)
        flags.check_not_an_input(options.out, *options.designs or ())
    with flags.agents_print_aside(), flags.resumable(options, options.out) as runner:
        entries, agents = _agents(options, suite) if options.agent else ([], [])
        _warn_of_unused(options, agents)
        options.shield = options.shield or any(map(is_shielded, agents))
        options.revisions = revision_count(agents[0]) if agents else options.revisions or 1
        declared = {name: getattr(options, name) for name in (*_DECLARED, "shield", "revisions")}
        if options.out:  # Now, and not after a long run.
            known = declared_by(agents) if agents else {"kind": "optimiser"} if options.method else {}
            declaration_of(options.out, known, declared, len(agents or options.designs or [options.method]))
        if options.method:
            scored = score(suite, method=options.method, **vars(runner))
        else:
            scored = score(suite, entries or [_designs(options, suite, path) for path in options.designs])
        if options.out:
            save_result(options.out, scored, **declared)
    if options.json:
        print(json.dumps(report.metrics_of(scored) | {"shield": options.shield, "revisions": options.revisions}))
    else:
        report.print_score(scored, shielded=options.shield, revisions=options.revisions)
