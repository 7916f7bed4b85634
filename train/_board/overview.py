"""The board's opening: the order of the suites, what each tests, and the principal entries on the first two."""

from collections import defaultdict
from collections.abc import Sequence

from irs_env._files import describe
from irs_env._system import SIZES
from oracle._scoring import SHIPPED, AnySuite, MixedSuite, below_bound, size_of
from train._board.cells import NOTHING, Cell, cells_of
from train._board.declaration import TRACKS
from train._board.rows import Standings

HEADLINE_SUITES = 2
MOST_PRINCIPAL = 12
COLUMNS = ("Score", "Time", "Lead")  # of each headline suite
_TESTS = {  # in the board's order
    "shadowed": "Secrecy through the surface: the eavesdroppers are blocked too, so signal and noise share it.",
    "mixed": "One method for every deployment: sizes, blockage, limits and the surface's shape all vary.",
    "practical": "Secrecy through a planar surface of lossy elements, with Gaussian CSI errors.",
    "battery": "Planning ahead: harvested energy can be saved for bursts of demand.",
    "blocked": "Pointing the surface at blocked users, while enough elements harvest to power it.",
    "paper": "The paper's own parameters, where the direct links are strong and the beams decide.",
    "multiuser": "Sharing a large surface and the power among four users who interfere.",
    "tiny": "How near the true optimum a method gets: for these six one-bit elements, it is proven within 1%.",
}

_Entrant = tuple[str, str]  # its track and its name


def _family(suite: AnySuite) -> str | None:
    return suite.name.rpartition("-")[0] if suite.name in SHIPPED else None


def place_of(standings: Standings) -> tuple[int, str]:
    """The key that orders the suites. Users' own come last."""
    return [*_TESTS, None].index(_family(standings.suite)), standings.suite.name


def purpose(suite: AnySuite) -> str:
    """A line on what the suite tests, its size, and how good its reference is."""
    if isinstance(suite, MixedSuite):
        tests = _TESTS["mixed"]
    else:
        sizes = describe({axis: getattr(suite.scenario, axis) for axis in SIZES})
        tests = _TESTS.get(_family(suite) or "", f"Not a published suite: {sizes}.")
    return f"{tests} It has {size_of(suite)}. Its reference is {below_bound(suite):.1%} below a proven upper bound."


def _principal(headline: Sequence[Standings]) -> list[_Entrant]:
    """Each track's best and the best of the rest, by the sum of their scores, in the first suite's order."""
    scores: dict[_Entrant, list[float]] = defaultdict(lambda: [0.0] * len(headline))
    for place, (_, rows) in enumerate(headline):
        for row in rows:
            if not row["control"]:
                scores[row["track"], row["name"]][place] = row["score"]
    best_first = sorted(scores, key=lambda entrant: (-sum(scores[entrant]), entrant))
    leaders = {entrant[0]: entrant for entrant in reversed(best_first)}.values()
    chosen = sorted(best_first, key=lambda entrant: entrant not in leaders)[:MOST_PRINCIPAL]
    return sorted(chosen, key=lambda entrant: (list(TRACKS).index(entrant[0]), scores[entrant]), reverse=True)


def overview(headline: Sequence[Standings]) -> list[list[Cell]]:
    """A row for each principal entry: its name, its track, and each suite's `COLUMNS`."""
    suites = [{(row["track"], row["name"]): cells_of(row) for row in rows} for _, rows in headline]
    absent: dict[str, Cell] = dict.fromkeys(COLUMNS, (NOTHING, None))
    table = []
    for track, name in _principal(headline):
        figures = [cells.get((track, name), absent)[head] for cells in suites for head in COLUMNS]
        table.append([(name, name), (track, track), *figures])
    return table
