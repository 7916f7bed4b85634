"""The flags with which `score` and `race` write a result file."""

from argparse import ArgumentParser, Namespace
from typing import Any

from irs_env._base import check_writable
from irs_env._control import AGENT_FORMS
from oracle._scoring import SIGNALS, facts_of_agents, facts_of_method
from train._board import KINDS, declaration_of
from train._console import flags, unused

_DECLARED = ("name", "kind", "action_form", "learned_from", "seeds", "training_steps", "training_seconds", "control")


def add_flags(parser: ArgumentParser) -> Any:
    """Returns their group."""
    group = parser.add_argument_group("a result file for the leaderboard (what scoring can see is recorded anyway)")
    group.add_argument("--out", metavar="FILE", help="the .npz file to write")
    group.add_argument("--name", help="the entry's name (default: the file's)")
    group.add_argument("--kind", choices=KINDS, help="policy: one action; optimiser: searches or chooses among several")
    group.add_argument("--action-form", choices=AGENT_FORMS, help="of a policy whose actions scoring does not see")
    group.add_argument("--learned-from", choices=SIGNALS, help="the reward, its gradient, solved instances or nothing")
    group.add_argument("--seeds", type=int, action="extend", nargs="+", metavar="N", help="each run's training seed")
    text = "the budget of one seed, in rewards, gradients or labels"
    group.add_argument("--training-steps", type=flags.value_of, metavar="N", help=text)
    group.add_argument("--training-seconds", type=float, metavar="S", help="the time that one seed took")
    text = "it is a baseline or an ablation, which the board folds away"
    group.add_argument("--control", action="store_true", default=None, help=text)
    return group


def check_out(options: Namespace) -> None:
    if options.out:
        check_writable(options.out, (".npz",))
        flags.check_not_the_suite(options)


def declared(options: Namespace, agents: list[Any], runs: int, **further: Any) -> dict[str, Any]:
    """`save_result`'s keywords, checked now and not after a long run."""
    given = {name: getattr(options, name) for name in _DECLARED} | further
    if not options.out:
        unused.flags(options, [*_DECLARED, "decision_seconds"], "without --out, since it goes in the result file")
        return given
    known = facts_of_method(options.method, options.effort) if options.method else {}
    declaration_of(options.out, facts_of_agents([[agent] for agent in agents]) if agents else known, given, runs)
    return given
