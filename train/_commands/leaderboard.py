import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from irs_env._base import check_writable
from train._board import board_of, sections, verify_folder, write_board
from train._console import flags
from train._tables import terminal_table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("results", type=Path, help="a folder of files from `irs-bench score --out`")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write leaderboard.md, .csv and .html here")
    flags.add_own_suites(parser)
    parser.epilog = "The exit status is 1 if any result is rejected."


def run(options: Namespace) -> int:
    if options.out:
        check_writable(options.out)
    results, rejected = verify_folder(options.results, flags.own_suites(options))
    board = board_of(results)
    for suite, rows in board:
        shown = (
            "#",
            "Entry",
            "Score",
            "95% interval",
            "Gap closed",
            "Worst share",
            "Aids",
            "Feasible",
            "Decision",
        )
        for heading, table in sections(rows).items():
            texts = [{head: row[head][0] for head in shown if head in row} for row in table]
            print(f"{suite.name}: {heading.lower()}", terminal_table(texts), sep="\n", end="\n\n")
    if options.out and board:
        write_board(options.out, board)
        print(f"wrote {options.out / 'leaderboard.md'}, .csv and .html")
    for reason in rejected:
        print(f"rejected {reason}", file=sys.stderr)
    print(f"{len(results)} verified, {len(rejected)} rejected")
    return 1 if rejected else 0
