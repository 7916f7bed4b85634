import numpy as np
import pytest
from systems import changed, random_start, same

from irs_env import InputError, draw_channels, evaluate, load_designs, load_scenario, save
from oracle import load_suite, solve
from oracle._solving import methods, restarts

SMALL = load_scenario("tiny", antennas=3, elements=3, users=1, irs_distance_m=2)
CROWDED = load_scenario("multiuser", antennas=4, elements=24, users=2, eavesdroppers=0, irs_distance_m=3)


@pytest.mark.parametrize("method", ["best", "fast", "sca", "sca-plain", "ao", "sca-lifted"])
def test_a_method_lifts_a_poor_start_and_never_ends_below_a_good_one(method):
    channels = draw_channels(SMALL, 1, 1)
    poor, best = random_start(SMALL, channels, 0), solve(SMALL, channels, "fast").designs
    good = changed(best, w=best.w * (1 + 2e-7))  # inside the evaluator's tolerance, where no solver goes
    low, high = (evaluate(SMALL, channels, designs).earned[0] for designs in (poor, good))
    lifted = solve(SMALL, channels, method, start=poor)
    assert lifted.stages[0]["start"] == low and lifted.rates[0] > low + 0.1
    assert solve(SMALL, channels, method, start=good).rates[0] >= high > 0


def test_a_start_may_be_silent_or_off_the_phase_set():
    channels = draw_channels(SMALL)
    start = random_start(SMALL, channels, 0)
    for odd in (changed(start, w=0 * start.w, Z=0 * start.Z), changed(start, theta=[[0.9j, 2, 0.1]], w=99 * start.w)):
        assert all(solve(SMALL, channels, method, start=odd).rates[0] > 1 for method in ("fast", "sca"))


def test_a_start_that_does_not_fit_is_named():
    suite = load_suite("tiny-v0")
    channels, start = suite.channels[:2], suite.sca[:2]
    for settings, message in (
        ({"start": suite.sca}, "20 instances, but the channels have 2"),
        ({"start": changed(start, theta=start.theta[:, 1:])}, "5 elements, but the channels have 6"),
        ({"start": changed(start, w=np.nan * start.w)}, "start's w holds NaN"),
        ({"start": start.w}, "Designs or a file"),
        ({"start": start, "method": "global"}, "takes no start"),
        ({"restarts": 1, "method": "sca"}, "only best"),
        ({"restarts": -1}, "restarts must be at least 0"),
    ):
        with pytest.raises(InputError, match=message):
            solve("tiny", channels, **settings)


def test_the_command_starts_from_a_policys_designs(cli):
    cli("act --scenario tiny --agent ppo --instances 2 --out policy.npz")
    cli("solve --scenario tiny --channels policy.npz --start policy.npz --method sca --workers 1 --out better.npz")
    channels = draw_channels("tiny", 2)
    before, after = (evaluate("tiny", channels, load_designs(path)).earned for path in ("policy.npz", "better.npz"))
    assert (after > before).all()
    save("one.npz", load_designs("policy.npz")[0])
    assert "one.npz" in cli("solve --scenario tiny --channels policy.npz --start one.npz --out x.npz", code=2).err


def test_restarts_are_seeded_resumed_and_never_worse_with_more(monkeypatch):
    monkeypatch.setattr(restarts, "_ROUND", 4)
    monkeypatch.setattr(methods, "thorough", lambda problem, best, run: best)  # It would leave nothing to find.
    channels, made, working = draw_channels(CROWDED, 2), [], restarts.restart
    monkeypatch.setattr(restarts, "restart", lambda *arguments: made.append(None) or working(*arguments))
    found = [solve(CROWDED, channels, restarts=count, keep="kept") for count in (0, 4, 6, 12)]
    rates = np.array([solution.rates for solution in found])
    assert (np.diff(rates, axis=0) >= 0).all() and rates[-1].sum() > rates[0].sum()
    assert len(made) == 2 * (12 + 2)  # Whole rounds were kept; only the two of the unfinished one were made twice.
    assert same(solve(CROWDED, channels[1], restarts=12).designs, found[-1].designs[1])
    assert not same(solve(CROWDED, channels, restarts=12, seed=1, keep="kept").designs, found[-1].designs)


def test_restarts_go_on_from_the_own_starts_too_when_a_given_one_wins(monkeypatch):
    """The stand-in for a restart finds a far better design, but only from the worse of two."""
    channels = draw_channels(SMALL)
    good = solve(SMALL, channels, "fast").designs
    off = solve(SMALL.replace(element_power_w=1), channels, "fast").designs
    worse, middling = (restarts.rated(SMALL, channels, changed(off, w=share * off.w)) for share in (0.3, 0.6))

    def restart(problem, best, *_):
        return problem.repair(problem.from_designs(good)) if best.rate < worse["rate"] + 0.01 else best

    monkeypatch.setattr(restarts, "restart", restart)
    record = middling | {"seconds": 0, "notes": [], "stages": {restarts.OWN_STARTS: worse}}
    [found] = restarts.restart_each([(SMALL, channels)], [record], restarts.Runner(), count=1)
    assert found["rate"] == pytest.approx(evaluate(SMALL, channels, good).earned[0], abs=1e-4)
