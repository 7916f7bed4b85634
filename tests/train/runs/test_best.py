"""Which checkpoint `best.safetensors` holds."""

import numpy as np
import pytest
from safetensors.numpy import load_file

import train
from train._setup.validation import Validation

QUICK = {"steps": 80, "envs": 16, "repeats": 4, "batch_size": 16, "checkpoints": 5, "width": 4, "oracle_draws": 0}


@pytest.mark.parametrize("key", ["earned", "geometric_mean"])
def test_the_best_checkpoint_is_the_first_with_the_highest_validation(key, monkeypatch):
    """The later ones beat the one before them, or the worst, or only tie. The other metrics rise throughout."""
    values = [1.0, 4.0, 2.0, 4.0, 3.0]
    policies = []

    def metrics(validation, agent_for):
        policies.append(agent_for(validation.scenario)._weights)
        rising = dict.fromkeys(("earned", "sum_rate", "feasible"), len(policies) / 5)
        return {f"validation/{name}": value for name, value in (rising | {key: values[len(policies) - 1]}).items()}

    monkeypatch.setattr(Validation, "metrics", metrics)
    training = train.train("tiny", "run", progress=False, **QUICK)
    assert training.records[0]["best_steps"] == 32
    best = load_file("run/best.safetensors")
    held = [all(np.array_equal(best[name], policy[name]) for name in best) for policy in policies]
    assert held == [False, True, False, False, False]
    np.testing.assert_equal(load_file("run/last.safetensors"), policies[-1])
