import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file
from systems import ROOT

from agents import load_agent
from agents._learning import unfolded
from irs_env import draw_channels, draw_deployments, evaluate, load_channels, load_designs, load_scenario, run_agent
from train._runs import training

QUICK = "train --scenario mixed --oracle-draws 0 --validation-draws 2 --quiet --workers 1"


def record(folder):
    return json.loads(Path(folder, "run.json").read_text())


def test_a_run_meets_many_deployments_resumes_and_loads_anywhere(cli, monkeypatch):
    met, rate_selections, save_checkpoint = [], unfolded.rate_selections, training.save_checkpoint
    monkeypatch.setattr(unfolded, "rate_selections", lambda one, *rest: met.append(one) or rate_selections(one, *rest))
    line = f"{QUICK} --steps 192 --checkpoints 2 --set max_power_dbm=39 --out"
    cli(line, "whole")
    prelude, met[:] = met[:2], met[2:]
    assert prelude == [load_scenario("shadowed", max_power_dbm=39)] * 2
    assert [scenario.element_rows > 1 for scenario in met] == [False, True] * 4
    assert len({(s.antennas, s.elements, s.users) for s in met}) > 4 and {s.max_power_dbm for s in met} == {39}
    held = [one for stream in ("validation", "test", "suite") for one in draw_deployments(8, stream=stream)]
    assert not {one.csi_error for one in met} & {one.csi_error for one in held}

    def interrupted(path, learner, stored):
        if stored["history"][1:]:
            raise KeyboardInterrupt
        save_checkpoint(path, learner, stored)

    with monkeypatch.context() as patch:
        patch.setattr(training, "save_checkpoint", interrupted)
        cli(line, "broken", code=130)
    cli(line, "broken")
    np.testing.assert_equal(load_file("whole/last.safetensors"), load_file("broken/last.safetensors"))

    earned = []
    for seed, drawn in enumerate(draw_deployments(2, stream="validation", planar=True)):
        scenario = drawn.replace(max_power_dbm=39)
        channels = draw_channels(scenario, seed=seed, stream="validation")
        designs = run_agent(scenario, channels, load_agent("whole/last.safetensors", scenario))[0]
        earned.append(evaluate(scenario, channels, designs).earned[0])
    assert record("whole")["history"][-1]["validation/earned"] == pytest.approx(np.mean(earned))
    assert 1 + record("whole")["history"][-1]["validation/geometric_mean"] == pytest.approx(
        np.sqrt(np.prod(np.add(earned, 1)))
    )
    assert "8 feasible" in cli("act --scenario tiny --agent whole --out d.npz").out
    assert "fixed = " in cli(line.replace("=39", "=38"), "whole", code=2).err
    assert "distribution = mixed" in cli(line.replace("mixed", "paper --algo unfolded"), "whole", code=2).err


def test_the_leading_plan_weighs_most_whatever_a_deployment_earns():
    gradients = []
    for scale in (1, 10):
        rates = torch.tensor([4.0, 3.6, 1.0, 0.0], requires_grad=True)
        unfolded._weighted_share(scale * rates, 0.1).backward()
        gradients.append(rates.grad.numpy())
    np.testing.assert_allclose(*gradients, rtol=1e-4)
    assert gradients[0][0] == pytest.approx(np.e * gradients[0][1], rel=1e-4) and gradients[0].min() > 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        *(
            (f"--algo {algo}", "one size.*use ppo-feedback or unfolded")
            for algo in ("ppo", "ppo-shielded", "ppo-mlp", "sac", "td3")
        ),
        ("--channels c.npz", "takes no --channels"),
        ("--set elements=52", "suit every deployment of mixed.*multiple of element_rows"),
        ("--set user_weights=[1,2]", "suit every deployment of mixed.*2 entries"),
        ("--set battery_capacity_j=1", "sequential"),
    ],
)
def test_what_cannot_train_across_deployments_is_refused(flags, message, cli):
    assert re.search(message, cli(f"{QUICK} {flags} --out run", code=2).err)
    assert not Path("run").exists()


def test_a_released_run_opens_whole(cli):
    shutil.copytree(ROOT / "tests/released/mixed-run-v3", ".", dirs_exist_ok=True)
    stored, scenario = record("run"), load_scenario("tiny")
    Path("run/run.json").unlink()
    cli("train --config training.toml --quiet")
    assert record("run") == stored and stored["format_version"] == 3
    made = run_agent(scenario, load_channels("designs.npz"), load_agent("run", scenario))[0]
    np.testing.assert_allclose(made.w, load_designs("designs.npz").w, atol=1e-3)
