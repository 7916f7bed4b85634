import pytest

from irs_env import draw_channels, load_scenario
from oracle import solve
from oracle._solving import doubts
from oracle._solving.doubts import after_round, doubt

HARD = load_scenario("shadowed", antennas=4, elements=24, users=1, eavesdroppers=3, irs_distance_m=3)


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ([10, 9.95, 9.8, 1], None),
        ([10], None),
        ([10, 9.5, 9.5], "only one of 3 starts found this rate, and the next ended 5% below"),
        ([10, -40], "100% below"),
        ([9.99, 10, 8], "the best three of 3 starts ended 20% apart"),
    ],
)
def test_the_note_says_how_the_starts_disagree(ends, words):
    note = doubt(10, ends)
    assert note is None if words is None else words in note and "--restarts" in note


def test_only_a_long_round_without_gain_ends_the_doubt():
    notes = ["a failure", doubt(10, [10, 5])]
    assert after_round(notes, 10, 10, 5) == notes
    assert after_round(notes, 10, 10.01, 50) == ["a failure"]
    assert "still found better" in after_round(notes, 10, 10.5, 50)[-1]


def test_a_lone_start_is_doubted_in_python_and_by_the_command(cli, monkeypatch):
    monkeypatch.setattr(doubts, "_SAME", 1e-6)  # Two starts seldom end on the very same surface.
    assert "only one of" in solve(HARD, draw_channels(HARD), "fast").notes[0][0]
    sizes = "--set antennas=4 --set elements=24 --set users=1 --set eavesdroppers=3 --set irs_distance_m=3"
    printed = cli(f"solve --scenario shadowed {sizes} --instances 1 --method fast --workers 1 --out d.npz").out
    assert "instance 0: only one of" in printed and "--restarts" in printed


def test_a_result_near_the_bound_is_not_doubted():
    assert solve("blocked", draw_channels("blocked", 2), "fast").notes == [[], []]
