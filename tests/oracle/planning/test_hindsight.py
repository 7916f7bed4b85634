import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from agents import load_agent
from irs_env import draw_episodes, evaluate, load_channels, load_scenario, save
from irs_env._control import frontier
from irs_env._system import block_alone
from oracle import compare, load_suite, score, solve
from oracle._planning.recursion import Options, best_plan
from oracle._scoring.suites import FOLDER

SMALL = "--scenario battery --set elements=6 --set antennas=3 --set eavesdroppers=1 --set irs_distance_m=12"
SMALL += " --set demand_on_blocks=2 --set demand_off_blocks=90"


def played(episode, plan, capacity, efficiency):
    charge = earned = 0.0
    for (rates, net), option in zip(episode, plan, strict=True):
        if charge + net[option] < 0:
            return -1
        charge = min(charge + net[option] * (efficiency if net[option] > 0 else 1), capacity)
        earned += rates[option]
    return earned


@pytest.mark.parametrize("seed", range(12))
def test_the_recursion_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    capacity, efficiency = rng.uniform(0.5, 3) * (seed > 0), rng.uniform(0.5, 1)
    scenario = load_scenario("battery", battery_capacity_j=capacity, charge_efficiency=efficiency, block_s=1)
    episode = [Options(np.sort(rng.random(4)), rng.random() - np.r_[0, 2 * np.sort(rng.random(3))]) for _ in range(6)]
    best = max(played(episode, plan, capacity, efficiency) for plan in itertools.product(range(4), repeat=6))
    assert played(episode, best_plan(scenario, episode), capacity, efficiency) == pytest.approx(best)


def test_an_allowance_is_spent_and_not_exceeded():
    scenario, channels = load_scenario("battery"), draw_episodes("battery")[0][0]
    rates = []
    for elements in (0, 3, 16):
        alone = block_alone(scenario, channels, np.array([False, True]), elements * 1.5e-3)
        solution = solve(*alone, "fast")
        net = evaluate("blocked", alone[1], solution.designs).energy_margin_w[0] / 1.5e-3
        assert -elements - 1e-6 <= net < 1 - elements
        rates.append(solution.rates[0])
    assert 0 < rates[0] < rates[1] < rates[2]


def test_the_suite_is_large_enough_small_enough_and_sound():
    suite = load_suite("battery-v0")
    assert len(suite.channels) >= 1000 and (FOLDER / "battery-v0.npz").stat().st_size < 12e6
    assert suite.scenario == load_scenario("battery") and suite.outcome_of(suite.reference).feasible.all()
    assert (suite.outcome_of(suite.reference).earned <= suite.upper_bounds).all()
    reference, per_block = score(suite, suite.reference), score(suite, suite.per_block)
    assert (reference.score, reference.gap_closed, per_block.gap_closed) == pytest.approx((1, 1, 0))
    assert (
        reference.hindsight
        and per_block.score < 0.8
        and evaluate("blocked", suite.channels, suite.per_block).feasible.all()
    )


def test_intervals_resample_episodes():
    suite = load_suite("battery-v0")
    w = suite.reference.w * (np.arange(len(suite.channels)) >= 8 * 64)[:, None, None]
    half = score(
        suite, type(suite.reference)(theta=suite.reference.theta * w.any((1, 2))[:, None], w=w, Z=suite.reference.Z)
    )
    # Nearly a binomial share of 16 episodes, where 1,024 blocks would give ±0.05.
    assert half.interval[1] - half.interval[0] > 0.4
    low, high = compare(score(suite, suite.reference), half)[1]
    assert high - low > 0.4


def test_planning_beats_spending_at_once_and_nothing_beats_hindsight(monkeypatch):
    frontiers = {}

    def shared(scenario, links, demand):
        """The three agents choose from the same designs of each block."""
        key = links.direct.tobytes(), demand.tobytes()
        if key not in frontiers:
            frontiers[key] = frontier(scenario, links, demand)
        return frontiers[key]

    monkeypatch.setattr("agents._baselines.spending.frontier", shared)
    suite = load_suite("battery-v0")
    scores = [score(suite, load_agent(name, "battery")) for name in ("spend-all", "heuristic", "planner")]
    assert all(each.feasible_share == 1 and not each.hindsight and not each.beats_reference for each in scores)
    assert 0 < scores[0].gap_closed < scores[1].gap_closed < scores[2].gap_closed < 1


def test_a_private_suite_goes_from_a_secret_to_the_board(cli, undrawn, monkeypatch):
    monkeypatch.setattr("oracle._planning.hindsight._ROUNDS", ((0,),))  # test_planning.py runs them all.
    Path("secret.txt").write_text("a secret of some length")
    cli(f"suite build {SMALL} --episodes 2 --secret-file secret.txt --out own.npz --workers 1")
    suite = load_suite("own.npz")
    cli("suite export own.npz --out channels.mat")
    assert len(load_channels("channels.mat")) == 128
    save("designs.mat", suite.reference)
    entries = {"file": "--designs designs.mat --kind policy", "fast": "--method fast", "spend": "--agent spend-all"}
    found = {
        name: json.loads(cli(f"score --suite own.npz {flags} --json --workers 1 --out results/{name}.npz").out)
        for name, flags in entries.items()
    }
    assert [each["hindsight"] for each in found.values()] == [True, False, False]
    assert found["file"]["score"] == 1 > max(found["fast"]["score"], found["spend"]["score"])
    lead = f"{1 - found['fast']['score']:+.4f}  difference"
    assert lead in cli("compare results/file.npz results/fast.npz --suite own.npz").out
    out = cli("leaderboard results --suite own.npz --out board").out
    assert out.count("hindsight") == 1 and "Gap closed" in out


@pytest.mark.parametrize(
    "line",
    [
        "solve --scenario battery --out d.npz",
        "act --scenario battery --agent heuristic --out d.npz",
        "check --scenario battery --channels c.npz --designs c.npz",
        "sweep --scenario blocked --key battery_capacity_j --values 0 0.001 --out s.csv",
        "demo --scenario battery",
        "train --scenario battery --algo unfolded --out run",
        "train --scenario battery --channels c.npz --out run",
        "suite build --scenario battery --prove --out s.npz",
        "suite build --scenario battery --channels c.npz --out s.npz",
        "score --suite battery-v0 --designs c.npz --shield",
    ],
)
def test_a_command_that_cannot_take_episodes_says_so(line, cli):
    save("c.npz", draw_episodes("battery")[0])
    assert "sequential" in cli(line, code=2).err
