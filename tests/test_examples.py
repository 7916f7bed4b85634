"""Each example runs at a small size, with its cell of parameters replaced, and must show what its text says."""

import re
import sys
from pathlib import Path

import jupytext
import nbclient
import pytest
from systems import ROOT

import train

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
SMALL = {
    "2_train_your_policy": "STEPS, REVISIONS = 24_576, 16",
    "3_your_optimiser": "COUNTS = [20]",
    "4_exact_gradient": "STEPS, DRAWS = 100, 3",
    "5_your_channels": "INSTANCES = 2",
    "6_paper_figure": "ELEMENTS, DRAWS = [3, 8], 2",
    "7_measured_elements": "ELEMENTS, DRAWS = [16], 2",
}


def notebook(name):
    book = jupytext.read(ROOT / "examples" / f"{name}.py")
    for cell in book.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = SMALL[name]
    return book


def run(name):
    names = {"__name__": "__main__"}
    exec(compile(jupytext.writes(notebook(name), "py:percent"), name, "exec"), names)
    return names


def test_first_steps():
    found = run("1_first_steps")
    assert found["reward"] < 0 < found["info"]["sum_rate"] < found["solution"].upper_bounds[0]
    assert Path("decision.png").stat().st_size


def test_train_your_policy(monkeypatch):
    monkeypatch.setattr("oracle._scoring.racing.MOST_EFFORT", 1)  # The higher efforts would take most of the time.
    found = run("2_train_your_policy")
    assert found["rates"][-1] > found["rates"][0] + 0.5 and found["low"] > 0
    assert found["race"].entry.score == pytest.approx(found["trained"].score)
    assert Path("curve.png").stat().st_size and Path("race.png").stat().st_size
    result = train.load_result("results/mine.npz")
    assert result.scored.score == found["race"].entry.score and result.declared.lead[0] == found["race"].lead
    assert (result.declared.track, result.declared.learned_from) == ("open", "reward")
    assert result.declared.training_steps == found["model"].num_timesteps
    assert "My PPO" in Path("board/leaderboard.html").read_text("utf-8")


def test_your_optimiser():
    found = run("3_your_optimiser")
    assert 0.5 < found["mine"].score < found["algorithm"].score


def test_exact_gradient():
    found = run("4_exact_gradient")
    assert found["untrained"] + 0.5 < found["trained"] <= found["optimised"]


def test_your_channels():
    found = run("5_your_channels")
    assert found["scored"].suite.scenario.elements == 16 and 0 < found["scored"].score <= 1


def test_paper_figure_in_a_jupyter_kernel(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":" if sys.platform != "win32" else ";")
    book = nbclient.execute(notebook("6_paper_figure"), kernel_name="python3")
    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    assert "Hu et al., annealed start" in "".join(output.get("text", "") for output in outputs)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    assert Path("elements.csv").read_text("utf-8").count("\nOurs,") == 2 and Path("elements-column.pdf").exists()
    assert not [path for path in Path().glob("*.pdf") if b"/Type3" in path.read_bytes()]


def test_measured_elements():
    found = run("7_measured_elements")
    designed, naive = found["sweep"].rows()
    assert naive["rate"] < designed["rate"] < designed["true_rate"]
    assert found["truth"].outage[0] <= 0.05 and Path("map.png").exists() and Path("measured.pdf").exists()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_an_example_is_tested_listed_and_uses_no_private_name(example):
    assert any(name.startswith(f"test_{example.stem[2:]}") for name in globals())
    assert f"(examples/{example.name})" in (ROOT / "README.md").read_text("utf-8")
    assert not re.findall(r"(?:\.|import )_[a-z]\w*", example.read_text("utf-8"))
