import re
from pathlib import Path

import numpy as np
import pytest

from irs_env import InputError, draw_channels, draw_deployments, load_scenario

MANUAL = Path(__file__).parents[3] / "docs" / "model.md"


def test_eavesdropper_blockage_weakens_only_their_direct_links():
    clear, blocked = (draw_channels(load_scenario("blocked", eavesdropper_blockage_db=db), 3) for db in (0, 40))
    for name, array in clear.arrays().items():
        assert np.allclose(getattr(blocked, name), array / (100 if name == "h_ed" else 1), rtol=1e-12, atol=0)


def test_deployments_are_seeded_and_streams_are_apart():
    assert draw_deployments(3, 5, planar=True) == draw_deployments(8, 5, planar=True)[:3]
    streams = ("test", "validation", "suite")
    assert len({one for seed in (0, 1) for s in streams for one in draw_deployments(10, seed, stream=s)}) == 60


def test_every_second_deployment_is_planar_and_keeps_its_other_keys():
    lines, half = draw_deployments(64), draw_deployments(64, planar=True)
    assert [scenario.element_rows > 1 for scenario in half] == [False, True] * 32
    assert [scenario.replace(element_rows=1, element_spacing_wavelengths=0.5) for scenario in half] == lines
    grids = {(scenario.element_rows, scenario.element_spacing_wavelengths) for scenario in half[1::2]}
    assert grids == {(4, 0.25), (4, 0.5), (8, 0.25), (8, 0.5)}


def test_deployments_follow_the_manuals_table():
    drawn, blocked = draw_deployments(1200, planar=True)[1::2], load_scenario("blocked")
    table = dict(re.findall(r"^\| `(\w+)`[^|]*\| (.*) \|$", MANUAL.read_text().split("## `mixed`")[1], re.MULTILINE))
    assert {one.replace(**{key: getattr(blocked, key) for key in table}) for one in drawn} == {blocked}
    for key, text in table.items():
        values = np.array([getattr(scenario, key) for scenario in drawn])
        stated = [float(number) for number in re.findall(r"-?[\d.]+", text.replace("\N{MINUS SIGN}", "-"))]
        if " to " in text:
            spread = ((np.log10(values) if "^" in text else values) - stated[-2]) / (stated[-1] - stated[-2])
            assert abs(np.sort(spread) - np.linspace(0, 1, len(drawn))).max() < 0.08, key
        else:
            found, counts = np.unique(values, return_counts=True)
            assert found.tolist() == stated
            assert abs(counts / len(drawn) - 1 / len(stated)).max() < 0.07, key


@pytest.mark.parametrize("bad", [{"count": 0}, {"seed": -1}, {"stream": "train"}, {"planar": "yes"}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError):
        draw_deployments(**bad)
