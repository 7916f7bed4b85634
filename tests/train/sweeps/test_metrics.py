"""A sweep's other metrics, against the same designs rated directly."""

import numpy as np
import pytest

import train
from agents import load_agent
from irs_env import InputError, draw_channels, evaluate, load_scenario, run_agent, simulate


def most_leakage(outcome):
    return outcome.leakage.max(axis=(1, 2))


def test_each_metric_has_its_column_and_its_panel():
    scenario = load_scenario("tiny", csi_error_model="gaussian", user_blockage_db=0, outage_probability=0.5)
    metrics = ["true-rate", "outage", "secrecy-rate", "least-rate", most_leakage]
    sweep = train.sweep(scenario, "csi_error", [0.01], ["heuristic"], metric=metrics, draws=3, seed=2)
    channels = draw_channels(scenario, 3, seed=2)
    designs = run_agent(scenario, channels, load_agent("heuristic", scenario))[0]
    outcome, truth = evaluate(scenario, channels, designs), simulate(scenario, channels, designs, seed=2)
    expected = {
        "true_rate": truth.sum_rate,
        "outage": truth.outage,
        "secrecy_rate": outcome.secrecy_rates.sum(axis=1),
        "least_rate": outcome.rates.min(axis=1),
        "most_leakage": most_leakage(outcome),
    }
    (row,) = sweep.rows()
    for axes, (column, values) in zip(sweep.plot().axes, expected.items(), strict=True):
        assert row[column] == pytest.approx(np.mean(values)) == axes.lines[0].get_ydata()[0]
    assert row["true_rate"] > row["rate"] and "most_leakage" in str(sweep)


def test_the_command_takes_metrics(cli):
    line = "sweep --scenario tiny --schemes surface-off --draws 2 --workers 1 --out s.csv --key elements --values 0 2"
    assert "true_rate" in cli(f"{line} --metric rate true-rate").out


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("secrecy", "did you mean 'secrecy-rate'"),
        (lambda outcome: outcome.rates, r"a number for each draw, \(2,\), not \(2, 2\)"),
        ({"rate": most_leakage}, "has a column rate already"),
        ([], "at least one"),
    ],
)
def test_a_bad_metric_is_refused_before_anything_runs(metric, message):
    def never(scenario):
        raise AssertionError

    with pytest.raises(InputError, match=message):
        train.sweep("tiny", "elements", [2], {"never": never}, metric=metric, draws=2)
