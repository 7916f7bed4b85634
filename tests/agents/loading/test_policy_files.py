import pickle

import numpy as np
import pytest
import torch

from agents import load_agent
from agents._loading import read_tensors, write_tensors
from agents._loading.names import SHIPPED
from irs_env import InputError, draw_channels, load_scenario, observe


def test_loading_a_torch_policy_leaves_gpus_and_the_random_stream_alone(cli, monkeypatch):
    cli("train --scenario tiny --algo td3 --steps 32 --oracle-draws 0 --validation-draws 4 --quiet --out run")
    started = []
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda *_, **__: torch.device("cuda"))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "get_rng_state", started.append)
    monkeypatch.setattr(torch.cuda, "set_rng_state", lambda *_: None)
    before = torch.get_rng_state()
    load_agent("run", "tiny")
    assert not started and torch.equal(before, torch.get_rng_state())
    with torch.random.fork_rng():  # The pretended GPU is one that torch would start.
        assert started
    with pytest.raises(InputError, match="does not fit this scenario; it was built for 6 elements"):
        load_agent("run", load_scenario("tiny", elements=7))


@pytest.mark.parametrize("change", [{"count.0.bias": np.zeros(1, np.float32)}, {"extra": np.zeros(1, np.float32)}])
def test_weights_of_another_network_are_refused(change):
    tensors, header = read_tensors(SHIPPED["ppo-tiny"], "policy")
    write_tensors("other.safetensors", tensors | change, "policy", header)
    with pytest.raises(InputError, match="does not fit"):
        load_agent("other.safetensors", "tiny")


def test_a_policy_can_be_sent_to_a_worker():
    agent, observations = load_agent("ppo", "tiny"), observe("tiny", draw_channels("tiny", 3))
    assert np.array_equal(pickle.loads(pickle.dumps(agent)).act(observations), agent.act(observations))
