"""Cascades say all that the receivers hear. Only the harvest needs G."""

from pathlib import Path

import numpy as np
import pytest

import irs_env
import oracle
from agents import load_agent
from irs_env import Channels, InputError

FILE = Path(__file__).parents[2] / "cases" / "inputs" / "no_G.npz"
WIRED = {"self_powered": False, "csi_error": 0, "phase_bits": "continuous", "max_power_dbm": 30}


def test_cascades_alone_serve_a_surface_that_is_not_self_powered():
    channels = irs_env.load_channels(FILE)
    assert oracle.solve(WIRED, channels, "fast").rates == pytest.approx([3.21955, 2.06545], abs=1e-4)
    for suffix in (".npz", ".mat"):
        irs_env.save(f"again{suffix}", channels[1])
        again = irs_env.load_channels(f"again{suffix}")
        assert again.G is None and np.array_equal(again.G_cu, channels.G_cu[1:])


def test_G_changes_no_rate_there():
    scenario = irs_env.load_scenario("tiny", self_powered=False)
    whole = irs_env.draw_channels(scenario, 2, seed=3)
    G_cu, G_ce = (h.conj()[..., None] * whole.G[:, None] for h in (whole.h_r, whole.h_re))
    bare = Channels(h_d=whole.h_d, h_ed=whole.h_ed, G_cu=G_cu, G_ce=G_ce)
    designs = irs_env.run_agent(scenario, bare, load_agent("heuristic", scenario))[0]
    earned = irs_env.evaluate(scenario, bare, designs).earned
    assert earned.all() and earned == pytest.approx(irs_env.evaluate(scenario, whole, designs).earned)
    assert np.isfinite(irs_env.IRSEnv(scenario, channels=bare).reset(seed=0)[0]).all()
    with pytest.raises(InputError, match="G is missing"):
        Channels(h_d=whole.h_d, h_ed=whole.h_ed, G_cu=G_cu, h_re=whole.h_re)


def test_a_harvest_without_G_is_refused():
    channels = irs_env.load_channels(FILE)
    for use in (oracle.solve, irs_env.observe, lambda scenario, given: irs_env.IRSEnv(scenario, channels=given)):
        with pytest.raises(InputError, match=r"G is missing.*self_powered"):
            use("paper", channels)
