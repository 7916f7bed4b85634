"""From `--agent` and the flags that set an agent's work to the agents that `score` and `race` run."""

import functools
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agents._loading import NAMES, agent_maker, built_in_agent, holds_policy
from irs_env._base import BuiltIn, InputError, both_spellings, whole
from irs_env._control import MOST_REVISIONS, is_shielded, revision_count, sees_feedback
from irs_env._sampling import MOST_EFFORT
from irs_env._system import Scenario
from oracle._scoring import AnySuite, MixedSuite
from train._console import flags
from train._setup import check_one_entry, runs_in


def add_work(parser: ArgumentParser, further: str = "") -> None:
    text = f"steps on each instance, up to {MOST_REVISIONS}, for an agent that sees feedback (default: its own number)"
    parser.add_argument("--revisions", type=int, metavar="N", help=text + further)
    text = f"0 to {MOST_EFFORT}, for the method quick or the agent sampler; each step doubles the work"
    parser.add_argument("--effort", type=int, metavar="N", help=text)


def check_work(options: Namespace) -> None:
    if options.shield and options.method:
        raise InputError("--shield is for --agent and --designs; a method keeps to the constraints itself")
    if options.revisions is not None:
        whole("--revisions", options.revisions, 1, MOST_REVISIONS)
        if options.method:
            raise InputError("--revisions is for --agent and --designs; a method searches as long as it needs")
    if options.effort is not None:
        whole("--effort", options.effort, 0, MOST_EFFORT)
        if not (options.method or options.agent):
            raise InputError("--effort is for --method and --agent; designs are already made")


def _runs_of(spec: str) -> list[str]:
    """A folder of seeds stands for all of them, even where a built-in agent has its name."""
    if spec.lower() in NAMES and any(map(holds_policy, Path(spec).glob("seed-*/"))):
        flags.note(f"scoring the seeds in your folder {spec}; {both_spellings(spec)}")
    elif name := built_in_agent(spec):
        return [name]
    return runs_in(spec)


def _with_work(make: Callable[[Scenario], Any], revisions: int | None, effort: int | None, scenario: Scenario) -> Any:
    agent = make(scenario)
    if revisions is not None:
        if not sees_feedback(agent):
            raise InputError('--revisions is for an agent whose observation_form is "feedback"')
        agent.revisions = revisions
    if effort is not None:
        if not hasattr(agent, "effort"):
            raise InputError("--effort is for an agent that has an attribute of that name, such as sampler")
        agent.effort = effort
    return agent


def agents_of(options: Namespace, suite: AnySuite) -> tuple[list[Any], list[Any]]:
    """What to score for each run, and its agent on the first deployment."""
    specs = [run for spec in options.agent for run in _runs_of(spec)]
    check_one_entry([spec for spec in specs if not isinstance(spec, BuiltIn)])
    mixed = isinstance(suite, MixedSuite)
    plain = [agent_maker(spec, mixed=mixed, transfer=options.transfer, shield=options.shield) for spec in specs]
    makers = [functools.partial(_with_work, make, options.revisions, options.effort) for make in plain]
    agents = [make(suite.deployments[0].scenario) for make in makers]
    if len(set(map(is_shielded, agents))) > 1:
        raise InputError(
            "only some of these agents have the shield, so they are not one entry; --shield gives it to all"
        )
    if len(counts := sorted(set(map(revision_count, agents)))) > 1:
        raise InputError(f"these agents take {counts} revisions, so they are not one entry; --revisions sets them all")
    return makers if mixed else agents, agents
