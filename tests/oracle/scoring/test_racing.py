import dataclasses
import json

import numpy as np
import pytest
from systems import ROOT

import agents
import oracle
from irs_env import InputError
from oracle._scoring import racing

MIXED = ROOT / "tests/released/v3/mixed.npz"


@pytest.fixture(scope="module")
def efforts():
    scores = [oracle.score("tiny-v1", method="quick", effort=effort) for effort in (0, 3)]
    return [dataclasses.replace(score, seconds=seconds) for score, seconds in zip(scores, (0.001, 0.016), strict=True)]


@pytest.mark.parametrize(
    ("seconds", "share", "words"), [(0.0005, 0, "quicker"), (0.002, 0.25, ""), (0.016, 1, ""), (1, 1, "slower")]
)
def test_the_rival_is_interpolated_in_the_logarithm_of_time(efforts, seconds, share, words):
    entry = dataclasses.replace(oracle.score("tiny-v1", oracle.load_suite("tiny-v1").sca), seconds=seconds)
    race = racing.at_equal_time(entry, efforts)
    assert race.rival == pytest.approx((1 - share) * efforts[0].score + share * efforts[1].score)
    assert race.lead == pytest.approx(entry.score - race.rival) and race.interval[0] < race.lead < race.interval[1]
    assert words in race.note and bool(words) == bool(race.note) and race.note in repr(race)
    if share in (0, 1):
        assert race.interval == pytest.approx(oracle.compare(entry, efforts[share])[1])


def test_all_take_turns_and_earn_their_own_scores(monkeypatch):
    order, real = [], racing.solve

    def timed(scenario, channels, method, effort):
        order.append(effort)
        return dataclasses.replace(
            real(scenario, channels, method, effort=effort), seconds=[4.0**effort], upper_bounds=0
        )

    agent, acting = agents.load_agent("heuristic", "tiny"), racing.run_agent
    monkeypatch.setattr(racing, "solve", timed)
    monkeypatch.setattr(racing, "run_agent", lambda *given: (order.append("entry") or acting(*given)[0], [2.0]))
    race = oracle.race("tiny-v1", agent)
    turns = np.array(order[-20 * 4 :], str).reshape(20, 4)
    assert (np.sort(turns) == ["0", "1", "2", "entry"]).all() and len(set(turns[:, 0])) == 4
    assert race.entry.score == oracle.score("tiny-v1", agent).score
    assert race.efforts[1].score == oracle.score("tiny-v1", method="quick", effort=1).score
    assert race.rival == pytest.approx((race.efforts[0].score + race.efforts[1].score) / 2)
    assert len(race.plot().axes[0].lines[0].get_xdata()) == len(race.rows()) - 1 == 3


def test_the_command_races_a_method_and_an_agent_on_a_mixed_suite(cli, tmp_path):
    report = json.loads(cli(f"race --suite {MIXED} --method quick --effort 0 --json --quiet").out)
    assert report["rows"][0]["score"] == report["rows"][1]["score"] and report["lead"] <= 1e-12
    printed = cli(f"race --suite {MIXED} --agent random --shield --plot {tmp_path}/race.svg --quiet").out
    assert "paired 95% interval" in printed and (tmp_path / "race.svg").exists()


@pytest.mark.parametrize(
    ("suite", "settings", "words"),
    [
        ("battery-v0", {"method": "fast"}, "sequential"),
        ("tiny-v1", {}, "either an agent"),
        ("tiny-v1", {"entry": "heuristic"}, "load_agent"),
        ("tiny-v1", {"entry": []}, "empty"),
        ("tiny-v1", {"entry": "fast", "effort": 1}, "only quick"),
        ("tiny-v1", {"entry": object(), "time_limit": 1}, "is for a method"),
        ("blocked-v1", {"method": "global"}, "use best"),
    ],
)
def test_what_cannot_be_raced_is_refused(suite, settings, words):
    with pytest.raises(InputError, match=words):
        oracle.race(suite, **settings)


def test_designs_are_refused():
    with pytest.raises(InputError, match="cannot be timed"):
        oracle.race("tiny-v1", oracle.load_suite("tiny-v1").sca)
