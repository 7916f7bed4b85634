import pickle
import shutil
import subprocess
import sys

import pytest
from systems import changed

from agents import load_agent
from agents._loading import read_tensors, write_tensors
from agents._loading.names import SHIPPED
from agents._loading.ranges import RANGES_FILE, digest_of
from irs_env import draw_channels, draw_episodes, evaluate, load_scenario, observe, run_agent
from irs_env._base import read_json

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RANGES = read_json(RANGES_FILE)


def own_scenario(name, **changes):
    return load_scenario(read_tensors(SHIPPED[name], "policy")[1]["scenario"], **changes)


def earned(agent, scenario, channels):
    return evaluate(scenario, channels, run_agent(scenario, channels, agent)[0]).earned.mean()


@pytest.mark.parametrize("name", RANGES)
def test_a_shipped_policy_warns_just_outside_its_measured_range(name):
    assert RANGES[name]["weights"] == digest_of(read_tensors(SHIPPED[name], "policy")[0]), "run benchmarks/elements.py"
    low, high = RANGES[name]["elements"]
    for elements in (low, high):
        load_agent(name, own_scenario(name, elements=elements))
    for elements in (low - 1, high + 1):
        with pytest.warns(UserWarning, match=f"from {low} to {high}; with {elements} "):
            load_agent(name, own_scenario(name, elements=elements))


@pytest.mark.parametrize(("family", "fails_at"), [("ppo", 200), ("ppo-shielded", 500)])
def test_a_policy_holds_at_the_ends_of_its_range_and_warns_where_it_fails(family, fails_at):
    def rate(elements):
        scenario = load_scenario("blocked", elements=elements)
        return earned(load_agent(family, scenario), scenario, draw_channels(scenario, 16))

    usual = rate(50)
    assert min(map(rate, RANGES[f"{family}-blocked"]["elements"])) > 0.7 * usual
    with pytest.warns(UserWarning, match="little or nothing"):
        assert rate(fails_at) < 0.2 * usual


def test_a_copy_keeps_the_range_and_other_weights_have_none():
    shutil.copy(SHIPPED["ppo-blocked"], "copy.safetensors")
    load_agent("copy.safetensors", load_scenario("blocked", elements=60))
    weights, header = read_tensors("copy.safetensors", "policy")
    write_tensors("own.safetensors", weights | {"count.2.bias": weights["count.2.bias"] + 0.1}, "policy", header)
    load_agent("own.safetensors", "blocked")
    with pytest.warns(UserWarning, match="own.safetensors was trained with 50 elements and was not measured"):
        load_agent("own.safetensors", load_scenario("blocked", elements=60))


@pytest.mark.parametrize(
    ("arrays", "db", "message"),
    [
        (["G"], -6, r"the supply to each element -[567] dB"),
        (["h_r", "h_re"], 20, r"users' paths through the surface \+(19|20|21) dB"),
        (["h_ed"], 30, r"\(the eavesdroppers' direct paths \+[23]\d dB"),
    ],
)
def test_channels_of_another_strength_get_one_warning(arrays, db, message):
    channels = draw_channels("blocked", 8)
    channels = changed(channels, **{name: getattr(channels, name) * 10 ** (db / 20) for name in arrays})
    agent = pickle.loads(pickle.dumps(load_agent("ppo", "blocked")))  # As a worker gets it.
    with pytest.warns(UserWarning, match=message) as caught:
        run_agent("blocked", channels, agent)
    assert len(caught) == 1


@pytest.mark.parametrize("name", [name for name in RANGES if name.startswith("ppo")])
def test_a_policys_own_draws_get_no_warning(name):
    for elements in RANGES[name]["elements"]:
        scenario = own_scenario(name, elements=elements)
        agent = load_agent(name, scenario)
        if scenario.sequential:
            channels, demand = draw_episodes(scenario)
            run_agent(scenario, channels, agent, demand=demand)
        else:
            observations = observe(scenario, draw_channels(scenario, 32))
            for batch in (observations[0], observations[1], observations):
                agent.act(batch)
        assert agent._check._count and not agent._check._warned


def test_a_policy_for_many_deployments_warns_of_sizes_that_none_had():
    weights, header = read_tensors(SHIPPED["unfolded-tiny"], "policy")
    mixed = {"format_version": 3, "scenario": {"distribution": "mixed", "fixed": {"users": 2}}}
    write_tensors("mixed.safetensors", weights, "policy", header | mixed)
    load_agent("mixed.safetensors", "blocked")
    for changes, message in (({"elements": 129}, "48 to 128 elements; with 129"), ({"users": 3}, "with 2 users")):
        with pytest.warns(UserWarning, match=message):
            load_agent("mixed.safetensors", load_scenario("blocked", **changes))


def test_the_command_warns_in_one_line():
    line = "act --scenario tiny --set elements=2 --agent ppo --instances 1 --out d.npz"
    program = f"from train.cli import main; main({line.split()})"
    error = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stderr
    assert "irs-bench: warning: the ppo policy in tiny.safetensors was trained with 6" in error and ".py" not in error
