import json
from argparse import ArgumentParser, Namespace

from oracle._scoring import compare
from train._board import load_result
from train._console import flags


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("first", help="a result file from `irs-bench score --out`")
    parser.add_argument("second", help="another, on the same suite")
    flags.add_own_suites(parser)
    parser.add_argument("--json", action="store_true", help="print the metrics as JSON")


def run(options: Namespace) -> None:
    first, second = (load_result(path, suites=options.suite) for path in (options.first, options.second))
    difference, (low, high) = compare(first.scored, second.scored)
    if options.json:
        print(json.dumps({"difference": difference, "interval": [low, high]}))
        return
    for result in (first, second):
        print(f"{result.scored.score:7.4f}  {result.declared.name}")
    verdict = "holds zero" if low <= 0 <= high else "excludes zero"
    print(f"{difference:+7.4f}  difference; the paired 95% interval, {low:+.4f} to {high:+.4f}, {verdict}")
