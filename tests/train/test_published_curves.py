import csv
from pathlib import Path

import pytest

import train
from irs_env import InputError
from train._curves import CURVES


def lines_of(figure, colour=None):
    return [line.get_xydata().tolist() for line in figure.axes[0].lines if colour in (None, line.get_color())]


def labels_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_figure_holds_the_files_numbers():
    rows = list(csv.DictReader((CURVES / "blocked.csv").read_text("utf-8").splitlines()))
    figure = train.plot_curves("Blocked", entries=["ppo"], against="seconds")
    aim, *seeds = lines_of(figure)
    assert labels_of(figure) == ["the optimiser fast", "ppo"]
    assert aim[0][1] == next(float(row["rate"]) for row in rows if row["entry"] == "fast")
    own = [[float(row["seconds"]), float(row["rate"])] for row in rows if row["entry"] == "ppo"]
    assert len(seeds) > 1 and [point for seed in seeds for point in seed] == own
    assert 0.8 * aim[0][1] < own[-1][1] < aim[0][1]


def test_own_curves_of_every_kind_lie_on_top():
    settings = {"steps": 64, "checkpoints": 2, "validation_draws": 2, "oracle_draws": 0, "steering": False}
    training = train.train("tiny", "run", algo="unfolded", seeds=[0, 1], progress=False, **settings)
    Path("mine.csv").write_bytes("\ufeffSteps, Rate,note\r\n20,2.5,b\r\n10, 1.5,a\r\n\r\n30,,c\r\n".encode())
    own = {"_$a": training, "folder": "run", "file": Path("mine.csv"), "pair": ([10, 20], (1.5, 2.5))}
    figure = train.plot_curves("tiny", own)
    trained = [[[row["steps"], row["validation/earned"]] for row in run["history"]] for run in training.records]
    assert lines_of(figure, "black") == [*trained, *trained, *[[[10, 1.5], [20, 2.5]]] * 2]
    assert labels_of(figure)[:4] == list(own) and "ppo-shielded" in labels_of(figure)
    heights = {colour: line.zorder for line in figure.axes[0].lines if (colour := line.get_color())}
    assert heights.pop("black") > max(heights.values())
    figure.savefig("curves.png")
    assert labels_of(train.plot_curves("battery", ([1], [1]), entries=[])) == ["yours"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs the columns"),
        ("steps;rate\n1;2,5\n", "parted by commas"),
        ("steps,rate\n1,2,5\n", "line 2 has more cells"),
        ("steps,rate\n1,2\n2,high\n", "line 3: its rate"),
        ("steps,rate\nnan,2\n", "finite"),
        ("steps,rate\n", "no point"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, message):
    Path("mine.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        train.plot_curves("tiny", "mine.csv")


@pytest.mark.parametrize(
    ("task", "keywords", "message"),
    [
        ("practical", {}, "shadowed"),
        ("tiny", {"entries": ["ppp"]}, "'ppo'"),
        ("tiny", {"own": ([1, 2], [1])}, "one length"),
        ("tiny", {"own": ([1], [1]), "against": "seconds"}, "a rate and seconds above 0"),
        ("tiny", {"own": [(10, 1.5), (20, 2.5)]}, "must rise"),
        ("tiny", {"own": ([10**400], [1])}, "a curve is"),
        ("tiny", {"own": "."}, "holds no run"),
        ("tiny", {"own": "missing.csv"}, "missing.csv"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(task, keywords, message):
    with pytest.raises(InputError, match=message):
        train.plot_curves(task, **keywords)
