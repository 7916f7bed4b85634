import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from deployments import small_deployments
from systems import ROOT, changed, same

from agents import load_agent
from irs_env import InputError, draw_deployments, evaluate, run_agent, save
from oracle import MixedSuite, compare, load_suite, score
from oracle._scoring import save_suite
from oracle._scoring.building import draw_mixed, solve_mixed_suite, solve_suite
from oracle._scoring.suites import SHIPPED, mixed_suite
from oracle._solving import Job, Runner, solving_jobs

STORED = ROOT / "tests/released/v3/mixed.npz"


@pytest.fixture(scope="module")
def suite():
    return load_suite(STORED)


def rates(one, designs):
    return evaluate(one.scenario, one.channels, designs).earned


def silent(designs):
    return changed(designs, w=0 * designs.w)


@dataclasses.dataclass(frozen=True)
class Watching(Runner):
    batches: list = dataclasses.field(default_factory=list)

    def run(self, jobs, label):
        self.batches.append([job.key() for job in jobs])
        return super().run(jobs, label)


def test_building_runs_all_deployments_at_once_and_resumes():
    runner, given = Watching(keep="kept"), [(scenario, channels[0]) for scenario, channels in small_deployments()[::2]]
    built = solve_mixed_suite("mine", given, runner, restarts=2)
    jobs = [
        job for one in built.deployments for job in solving_jobs(one.scenario, one.channels, "best", for_suite=True)
    ]
    assert runner.batches[0] == [job.key() for job in jobs] and len(runner.batches[1]) >= len(jobs) == 2

    kept = {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}
    for one, (scenario, channels) in zip(built.deployments, given, strict=True):
        assert one.scenario == scenario and np.array_equal(one.channels.G, channels.G.astype(np.complex64))
        alone = solve_suite("alone", scenario, one.channels, Runner(keep="kept"), restarts=2)
        assert same(alone.reference, one.reference) and rates(alone, alone.reference).all()
    assert solve_mixed_suite("mine", given, runner, restarts=2).hash == built.hash
    assert kept == {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}

    save_suite("mine.npz", built)
    loaded = load_suite("mine.npz")
    assert loaded.hash == built.hash and all(map(same, loaded.reference, built.reference))
    assert np.load("mine.npz")["d1_G"].dtype == np.complex64


def doubled(value, report):
    return {"value": 2 * value}


def test_groups_of_jobs_run_as_one_batch_and_get_their_own_records():
    runner = Watching()
    groups = [[Job(doubled, (value,)) for value in values] for values in ([1, 2], [], [100])]
    assert runner.run_groups(groups, "") == [[{"value": 2}, {"value": 4}], [], [{"value": 200}]]
    assert len(runner.batches) == 1


def test_drawn_deployments_share_no_random_numbers():
    drawn = draw_mixed(6, 2, seed=3)
    assert [scenario for scenario, _ in drawn] == draw_deployments(6, 3, stream="suite", planar=True)
    assert [scenario.element_rows > 1 for scenario, _ in drawn] == [False, True] * 3
    # With equal keys and no line of sight, shared normals would give equal phases.
    alike = {"antennas": 8, "elements": 64, "users": 2, "eavesdroppers": 1, "irs_rician_factor": 0, "element_rows": 1}
    alike["element_spacing_wavelengths"] = 0.5
    G = np.array([channels.G.ravel() for seed in (0, 1) for _, channels in draw_mixed(4, 2, seed, alike)])
    assert abs(np.corrcoef(G) - np.eye(8)).max() < 0.15


def test_each_deployment_counts_alike(suite):
    # They differ in their numbers of instances and in their rates, so a ratio of means would be far from a third.
    for lost in range(3):
        designs = [silent(part) if index == lost else part for index, part in enumerate(suite.reference)]
        scored = score(suite, designs)
        assert scored.score == pytest.approx(2 / 3) and scored.shares.tolist() == [index != lost for index in range(3)]
    assert scored.by("antennas") == {2: (0.5, 2), 3: (1, 1)} and scored.by("users") == {1: (1, 1), 2: (0.5, 2)}
    assert scored.by("user_weights") == {1: (1, 2), (2, 1): (0, 1)}
    assert scored.earned.shape == (1, 5) and scored.seconds is None and not scored.hindsight


def test_the_interval_resamples_whole_deployments(suite):
    many = mixed_suite("many", [suite.deployments[0]] * 30)
    designs = [silent(part) if index % 3 == 0 else part for index, part in enumerate(many.reference)]
    scored = score(many, designs)
    assert scored.interval == pytest.approx(scipy.stats.binom.interval(0.95, 30, 2 / 3) / np.float64(30), abs=0.034)
    difference, (low, high) = compare(score(many, many.reference), scored)
    assert (difference, low, high) == pytest.approx((1 / 3, 1 - scored.interval[1], 1 - scored.interval[0]), abs=0.034)
    assert compare(scored, scored) == (0, (0, 0))


@pytest.mark.parametrize("name", ["heuristic", "unfolded-blocked", "ppo-shielded-blocked"])
@pytest.mark.filterwarnings("ignore:.*may earn little")  # These deployments are far smaller than the policies' own.
def test_one_agent_serves_every_deployment(suite, name):
    shares = []
    for one in suite.deployments:
        made = run_agent(one.scenario, one.channels, load_agent(name, one.scenario, transfer=True))[0]
        shares.append(rates(one, made).mean() / rates(one, one.reference).mean())
    scored = score(suite, load_agent(name, "mixed"))
    assert scored.shares == pytest.approx(shares) and scored.score == pytest.approx(np.mean(shares))
    assert scored.score > 0.1 and scored.seconds > 0


def test_a_class_of_the_scenario_is_an_entry_on_any_suite(suite):
    seen = []

    class Mine:
        def __init__(self, scenario):
            seen.append(scenario)
            self.design = load_agent("heuristic", scenario).design

    assert score(suite, Mine).score == score(suite, load_agent("heuristic", "mixed")).score
    assert seen == [one.scenario for one in suite.deployments]
    assert score(suite.deployments[1], Mine).score == pytest.approx(score(suite, Mine).shares[1])


def test_a_folder_and_a_list_of_seeds_are_entries(suite):
    for index, designs in enumerate(suite.sca):
        save(f"mine/run_{index:02}.{'mat' if index else 'npz'}", designs)
    scored = score(suite, ["mine", [silent(part) for part in suite.sca]])
    assert scored.sca_share == pytest.approx(0.5) and scored.earned.shape == (2, 5)
    shutil.copy("mine/run_01.mat", "mine/other1.mat")
    with pytest.raises(InputError, match=r"both other1\.mat and run_01\.mat for deployment 1"):
        score(suite, "mine")
    Path("mine/other1.mat").rename("mine/run_03.mat")
    with pytest.raises(InputError, match=r"run_03\.mat is for deployment 3"):
        score(suite, "mine")
    Path("mine/run_00.npz").unlink()
    with pytest.raises(InputError, match=r"no file for deployment 0.*from 0 to 2"):
        score(suite, "mine")


def test_what_cannot_serve_every_deployment_is_refused(suite):
    save("d.npz", suite.sca[0])
    for entry, message in (
        (load_agent("heuristic", "tiny"), "class or function"),
        (suite.sca[0], "class or function"),
        (suite.sca[:2], "the list holds 2"),
        (suite.sca[::-1], "deployment 0: "),
        ("d.npz", "not a folder"),
        (lambda observation: observation[0], "deployment 0: a class or function is called with the scenario"),
        (lambda scenario: load_agent("ppo", scenario), "deployment 0: the shipped ppo"),
        ([], "nothing to score"),
    ):
        with pytest.raises(InputError, match=message):
            score(suite, entry)


def test_a_changed_suite_is_refused():
    arrays = dict(np.load(STORED))
    header = json.loads(arrays["irs_bench_suite"].tobytes())
    first, *rest = header["deployments"]
    louder = first | {"scenario": first["scenario"] | {"max_power_dbm": 50}}
    for labels, replaced in (
        ({}, {"d2_reference_w": 0.9 * arrays["d2_reference_w"]}),
        ({"name": "another"}, {}),
        ({"deployments": header["deployments"][:2]}, {}),
        ({"deployments": [louder, *rest]}, {}),
    ):
        text = np.frombuffer(json.dumps(header | labels).encode(), np.uint8)
        np.savez("edited.npz", **arrays | replaced | {"irs_bench_suite": text})
        with pytest.raises(InputError, match="does not match its hash"):
            load_suite("edited.npz")


def test_every_mixed_reference_scores_again():
    for suite in map(load_suite, [STORED, *(name for name in SHIPPED if name.startswith("mixed"))]):
        scored = score(suite, suite.reference)
        assert isinstance(suite, MixedSuite) and scored.feasible_share == 1 and not scored.beats_reference
        assert (scored.score, *scored.interval) == pytest.approx((1, 1, 1)) and scored.sca_share >= 1 - 1e-6
        assert (scored.earned <= np.concatenate([one.upper_bounds for one in suite.deployments])).all()
