from pathlib import Path

import numpy as np
import pytest
from systems import same

from irs_env import InputError, IRSEnv, IRSVectorEnv, draw_channels, draw_episodes, evaluate, load_scenario
from irs_env._system import draw_normals, fit, grid_of, links_from, positions
from irs_env._system.surface import correlation_root
from train._sweeps.running import common_draws

WAVELENGTH = 299_792_458 / 2.4e9


def planar(rows, columns, spacing=0.5, **keys):
    return load_scenario(
        "tiny", elements=rows * columns, element_rows=rows, element_spacing_wavelengths=spacing, **keys
    )


def element_places(s):
    step, columns = s.element_spacing_wavelengths * WAVELENGTH, s.elements // s.element_rows
    offsets = [(step * column, 0, step * row) for row in range(s.element_rows) for column in range(columns)]
    return np.add(offsets, (s.irs_distance_m, s.irs_offset_m, s.irs_height_m))


def closed_form(scenario):
    places = element_places(scenario)
    x = 2 * np.pi / WAVELENGTH * np.linalg.norm(places[:, None] - places, axis=2)
    return np.divide(np.sin(x), x, out=np.ones_like(x), where=x > 0)


@pytest.mark.parametrize("grid", [(5, 10, 0.5), (8, 16, 0.25), (1, 30, 0.05), (3, 1, 0.7)])
def test_the_root_is_symmetric_and_squares_to_the_closed_form(grid):
    root = correlation_root(grid_of(planar(*grid)))
    assert np.allclose(root, root.T, atol=1e-12)
    assert np.allclose(root @ root, closed_form(planar(*grid)), atol=1e-10)


def test_eigenvalues_of_a_grid_at_half_a_wavelength():
    values = np.linalg.eigvalsh(correlation_root(grid_of(planar(5, 10)))) ** 2
    assert (round(values[0], 4), round(values[-1], 3)) == (0.0089, 2.484)


@pytest.mark.parametrize("grid", [(3, 4, 0.25), (2, 5, 0.5), (1, 8, 0.2), (1, 8, 0.5), (1, 8, 1.0)])
def test_drawn_channels_have_the_correlation(grid):
    scenario = planar(*grid, irs_rician_factor=0, user_radius_m=0, irs_offset_m=0, irs_distance_m=0)
    channels, expected = draw_channels(scenario, 8000), closed_form(scenario)
    vectors = [channels.G[..., 0], channels.G[..., 3], channels.h_r[:, 0], channels.h_r[:, 1], channels.h_re[:, 0]]
    joint = np.concatenate([vector / np.sqrt((abs(vector) ** 2).mean()) for vector in vectors], axis=1)
    assert abs(joint.T @ joint.conj() / len(joint) - np.kron(np.eye(5), expected)).max() < 0.05


def test_the_grid_changes_neither_the_direct_links_nor_the_mean_gains():
    line, grid = (draw_channels(s, 2000) for s in (planar(1, 12), planar(3, 4, 0.25)))
    assert np.array_equal(line.h_d, grid.h_d)
    assert np.array_equal(line.h_ed, grid.h_ed)
    for name in ("G", "h_r", "h_re"):
        assert np.linalg.norm(getattr(grid, name)) / np.linalg.norm(getattr(line, name)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("grid", "height"), [((1, 6, 0.5), 0), ((1, 6, 0.3), 900), ((4, 3, 0.25), 2500), ((2, 5), -3e3)]
)
def test_the_line_of_sight_follows_the_exact_distances(grid, height):
    far = {"irs_distance_m": 2000, "irs_offset_m": 1500, "user_distance_m": 6000, "user_radius_m": 2000}
    scenario = planar(*grid, **far, irs_height_m=height, irs_rician_factor=1e12)
    normals = draw_normals(scenario, 1, np.random.default_rng(0))
    links, elements = links_from(scenario, normals), element_places(scenario)
    antennas = np.array([(0, m * WAVELENGTH / 2, 0) for m in range(scenario.antennas)])

    def response(array, point):
        distances = np.linalg.norm(array - point, axis=1)
        return np.exp(-2j * np.pi * (distances - distances[0]) / WAVELENGTH)

    def amplitude(point, gain_db):
        loss = (np.linalg.norm(elements[0] - point) / 10) ** -1.1
        return WAVELENGTH / (40 * np.pi) * loss * 10 ** (gain_db / 20)

    expected = np.outer(response(elements, antennas[0]), response(antennas, elements[0]).conj())
    assert abs(links.G[0] / amplitude(antennas[0], 20) - expected).max() < 2e-3
    for via, place in zip(links.via[0], positions(scenario, normals)[0], strict=True):
        point = np.array([place.real, place.imag, 0])
        assert abs(via / amplitude(point, 0) - response(elements, point)).max() < 2e-3


def test_a_draw_does_not_depend_on_its_batch_or_on_threads():
    scenario = planar(4, 6, 0.25)
    assert same(draw_channels(scenario, 1), draw_channels(scenario, 37)[:1])
    one, three = (IRSVectorEnv(37, scenario, threads=threads).reset(seed=1)[0] for threads in (1, 3))
    assert np.array_equal(one, three)


def test_later_blocks_keep_the_correlation():
    scenario = planar(2, 2, 0.25, irs_rician_factor=0, battery_capacity_j=1e-3)
    last = draw_episodes(scenario, 600)[0].G[63::64].swapaxes(1, 2).reshape(-1, 4)
    assert abs(last.T @ last.conj() / len(last) / (abs(last) ** 2).mean() - closed_form(scenario)).max() < 0.07


def test_the_defaults_stay_out_of_files():
    keys = {"element_rows", "element_spacing_wavelengths", "irs_height_m"}
    assert not keys & load_scenario("shadowed").to_dict().keys()
    scenario = planar(2, 3, 0.25, irs_height_m=2)
    assert load_scenario(scenario.to_dict()) == scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"element_rows": 4}, r"elements \(50\) must be a multiple of element_rows \(4\), such as 48 or 52"),
        ({"element_rows": 0}, "element_rows must be at least 1"),
        ({"element_rows": 2.5}, "element_rows must be a whole number"),
        ({"element_spacing_wavelengths": 0}, "element_spacing_wavelengths must be at least"),
        ({"element_rows": 100, "elements": 10_000}, "at most 4,096 elements"),
    ],
)
def test_a_bad_grid_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        draw_channels(load_scenario("blocked", **keys))


def test_a_grid_may_be_empty():
    assert draw_channels(planar(4, 0), 2).G.shape == (2, 0, 4)


def test_given_channels_need_not_fill_the_rows():
    Path("s.toml").write_text('base = "tiny"\nelement_rows = 3')
    seven, nine = (draw_channels(load_scenario("tiny", elements=count)) for count in (7, 9))
    for scenario in ("s.toml", planar(3, 2)):
        assert (fit(scenario, seven).element_rows, fit(scenario, nine).element_rows) == (1, 3)
        env = IRSEnv(scenario, channels=seven)
        env.reset(seed=0)
        rate = env.step(np.full(env.action_space.shape, 0.5))[4]["sum_rate"]
        assert evaluate(scenario, seven, env.design).sum_rate[0] == pytest.approx(rate)
    with pytest.raises(InputError, match=r"multiple of element_rows.*the channels'"):
        fit("tiny", seven, element_rows=3)


def test_a_sweep_cuts_columns_from_the_widest_grid():
    narrow, wide, other = common_draws([planar(3, 2, 0.25), planar(3, 5, 0.25), planar(2, 4)], 2, 0)
    assert same(wide, draw_channels(planar(3, 5, 0.25), 2))
    assert np.array_equal(narrow.G.reshape(2, 3, 2, 4), wide.G.reshape(2, 3, 5, 4)[:, :, :2])
    assert np.array_equal(narrow.h_r.reshape(2, 2, 3, 2), wide.h_r.reshape(2, 2, 3, 5)[..., :2])
    assert other.sizes["elements"] == 8


def test_the_picture_shows_the_grid():
    from matplotlib.figure import Figure

    from irs_env._episodes.render import _elements

    axes = Figure().subplots()
    _elements(axes, planar(2, 3), np.array([0, 0, 1, 0, 1j, 0]))
    assert axes.collections[1].get_offsets().tolist() == [[2, 0], [1, 1]]
    assert not axes.yaxis_inverted()
