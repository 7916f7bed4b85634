"""Telling the user when a local search may have missed a better design."""

from collections.abc import Sequence

ADVICE = "a better design may exist: try the method best with --restarts 50"
_SAME = 0.01  # Starts that end within this share of a rate count as having found it.
_WIDE = 0.03  # between the best start and the third best
_SETTLED = 0.003  # A round of restarts that gains less than this share lays the doubt to rest,
_FEWEST_RESTARTS = 20  # if it is at least this long.


def doubt(rate: float, ends: Sequence[float]) -> str | None:
    """The note for a result, given the rates that its independent starts led to."""
    if len(ends) < 2 or not rate > 0:
        return None
    gaps = sorted(1 - max(end, 0) / rate for end in ends)
    if gaps[1] > _SAME:
        return f"only one of {len(ends)} starts found this rate, and the next ended {gaps[1]:.0%} below; {ADVICE}"
    if len(gaps) > 2 and gaps[2] > _WIDE:
        return f"the best three of {len(ends)} starts ended {gaps[2]:.0%} apart; {ADVICE}"
    return None


def after_round(notes: list[str], before: float, after: float, restarts: int) -> list[str]:
    """`notes` once a round of restarts has moved the rate from `before` to `after`."""
    others = [note for note in notes if "--restarts" not in note]
    if after > (1 + _SETTLED) * before:
        return [*others, "the last restarts still found better designs; try more --restarts"]
    return others if restarts >= _FEWEST_RESTARTS else notes
