import zipfile
from pathlib import Path

import numpy as np
import pytest
from systems import PRESETS, case, changed

from agents import load_agent
from agents._loading.names import SHIPPED
from irs_env import InputError, draw_channels, evaluate, load_scenario, observe, run_agent


def outcome_of(name, scenario, channels):
    return evaluate(scenario, channels, run_agent(scenario, channels, load_agent(name, scenario))[0])


def test_the_baselines_rank_as_they_should():
    channels = draw_channels("blocked", 3)
    found = {name: outcome_of(name, "blocked", channels) for name in ("random", "surface-off", "heuristic", "search")}
    assert not found["surface-off"].reflecting.any() and found["heuristic"].feasible.all()
    assert (np.diff([outcome.earned.mean() for outcome in found.values()]) > 0).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_maximising_the_default_reward_ends_feasible(preset):
    channels, _, known = case(f"best_known_{preset}")
    outcome = outcome_of("search", preset, channels[:2])
    assert outcome.feasible.all() and outcome.sum_rate.sum() > 0.9 * known["rates"][:2].sum()


@pytest.mark.parametrize("preset", PRESETS)
def test_the_shipped_policy_beats_the_surface_off_or_matches_it(preset):
    channels = draw_channels(preset, 60)
    outcome = outcome_of("ppo", preset, channels)
    assert outcome.feasible.mean() > 0.9
    assert (
        outcome.earned.mean()
        > (0.9 if preset == "paper" else 2) * outcome_of("surface-off", preset, channels).earned.mean()
    )


@pytest.mark.parametrize("name", [name for name in SHIPPED if name.rpartition("-")[2] in PRESETS])
def test_each_shipped_policy_earns_on_its_own_preset(name):
    preset = name.rpartition("-")[2]
    assert outcome_of(name, preset, draw_channels(preset, 2)).earned.mean() > 1


def test_the_policy_follows_the_order_of_the_elements():
    channels, order = draw_channels("blocked"), np.random.default_rng(0).permutation(50)
    shuffled = changed(channels, G=channels.G[:, order], h_r=channels.h_r[..., order], h_re=channels.h_re[..., order])
    first, second = (load_agent("ppo", "blocked").act(observe("blocked", c)[0]) for c in (channels, shuffled))
    assert np.array_equal(first[:150].reshape(50, 3)[order], second[:150].reshape(50, 3))
    np.testing.assert_allclose(first[150:], second[150:], atol=1e-4)


@pytest.mark.parametrize("elements", [0, 1, 64, 500])
def test_the_policy_runs_at_any_size(elements):
    scenario = load_scenario("blocked", elements=elements)
    outcome = outcome_of("ppo", scenario, draw_channels(scenario, 4))
    assert np.isfinite(outcome.sum_rate).all() and not outcome.violations["not_finite"].any()


def test_a_policy_for_another_scenario_or_form_says_so():
    with pytest.raises(InputError, match=r"trained for another scenario.*csi_error = 0.01"):
        load_agent("ppo-blocked", "paper")
    with pytest.raises(InputError, match="form 'box', not 'discrete'"):
        load_agent("ppo", "blocked", action_form="discrete")
    with pytest.raises(InputError, match="--transfer"):
        load_agent("ppo", load_scenario("blocked", users=3))


def test_pickled_and_damaged_policies_are_refused():
    with zipfile.ZipFile("model.zip", "w") as archive:
        archive.writestr("data", "")
    Path("cut.safetensors").write_bytes(SHIPPED["ppo-tiny"].read_bytes()[:5000])
    for path, message in (("model.zip", "pickled"), ("cut.safetensors", "truncated"), ("heuristc", "'heuristic'")):
        with pytest.raises(InputError, match=message):
            load_agent(path, "tiny")
