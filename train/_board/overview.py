"""The board's opening: the order of the suites, what each tests, and one table of entries against suites."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from irs_env._files import describe
from irs_env._system import SIZES
from oracle._scoring import SHIPPED, AnySuite, MixedSuite, below_bound, size_of
from train._board.results import KINDS
from train._tables import Bold

Row = dict[str, Any]
Cell = tuple[str, Any]  # its text, and the value that it sorts by

ORDER = (
    "The hardest suites come first: drawn deployments, then shadowed, then the others by the score of their best "
    "one-pass policy, lowest first."
)
LEGEND = (
    "Bold marks each suite's best entry of each kind. † has the shield, ‡ has hindsight, § has revisions, and – was "
    "not entered."
)
_MARKS = {"shield": "†", "hindsight": "‡"}
_TESTS = {
    "mixed": "One method for every deployment: sizes, blockage, limits and the surface's shape all vary.",
    "shadowed": "Secrecy through the surface: the eavesdroppers are blocked too, so signal and noise share it.",
    "practical": "Secrecy through a planar surface of lossy elements, with Gaussian CSI errors.",
    "battery": "Planning ahead: harvested energy can be saved for bursts of demand.",
    "multiuser": "Sharing a large surface and the power among four users who interfere.",
    "tiny": "How near the true optimum a method gets: for these six one-bit elements, it is proven within 1%.",
    "paper": "The paper's own parameters, where the direct links are strong and the beams decide.",
    "blocked": "Pointing the surface at blocked users, while enough elements harvest to power it.",
}


class Standings(NamedTuple):
    """A suite's results."""

    suite: AnySuite
    rows: list[Row]  # by kind, and then best first


def _family(suite: AnySuite) -> str | None:
    return suite.name.rpartition("-")[0] if suite.name in SHIPPED else None


def difficulty(standings: Standings) -> tuple[bool, bool, float, str]:
    """The key that sorts by `ORDER`. A suite with no policy comes after those with one."""
    suite, policies = standings.suite, [row["score"] for row in standings.rows if row["kind"] == "policy"]
    return not isinstance(suite, MixedSuite), _family(suite) != "shadowed", max(policies, default=math.inf), suite.name


def purpose(suite: AnySuite) -> str:
    """A line on what the suite tests, its size, and how good its reference is."""
    if isinstance(suite, MixedSuite):
        tests = _TESTS["mixed"]
    else:
        sizes = describe({axis: getattr(suite.scenario, axis) for axis in SIZES})
        tests = _TESTS.get(_family(suite) or "", f"Not a published suite: {sizes}.")
    return f"{tests} It has {size_of(suite)}. Its reference is {below_bound(suite):.1%} below a proven upper bound."


def _cell(row: Row | None) -> Cell:
    if row is None:
        return "–", None
    # The marks go first, so that the digits of a column line up.
    text = "".join(mark for aid, mark in _MARKS.items() if row[aid]) + "§" * (row["revisions"] > 1)
    text += f"{row['score']:.3f}"
    return Bold(text) if row["rank"] == 1 else text, row["score"]


def overview(board: Sequence[Standings]) -> tuple[list[str], list[list[Cell]]]:
    """The headings and the rows. Within a kind, entries go by their score on the first suite, then on the next."""
    columns = [{(row["kind"], row["name"]): row for row in standings.rows} for standings in board]

    def place(entry: tuple[str, str]) -> tuple[Any, ...]:
        ranks = (column[entry]["rank"] if entry in column else math.inf for column in columns)
        return list(KINDS).index(entry[0]), *ranks, entry[1]

    rows = [
        [(name, name), (kind, kind), *(_cell(column.get((kind, name))) for column in columns)]
        for kind, name in sorted({entry for column in columns for entry in column}, key=place)
    ]
    return ["Entry", "Kind", *(standings.suite.name for standings in board)], rows
