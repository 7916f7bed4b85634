import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from train._board import write_board
from train._console import flags


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("results", type=Path, help="a folder of files from `irs-bench score --out`")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write leaderboard.md with its pictures, .csv and .html here"
    )
    flags.add_own_suites(parser)
    parser.epilog = "The exit status is 1 if any result is rejected."


def run(options: Namespace) -> int:
    board = write_board(options.results, options.out, suites=options.suite)
    if board.rows():
        print(board, end="\n\n")
        if options.out:
            print(f"wrote {options.out / 'leaderboard.md'}, .csv and .html")
    for reason in board.rejected:
        print(f"rejected {reason}", file=sys.stderr)
    print(f"{len(board.rows())} verified, {len(board.rejected)} rejected")
    return 1 if board.rejected else 0
