"""Channels as other people's code lays them out."""

import io
import re
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from array_files import COLUMNS, KINDS, LAYOUTS, instances_last, write
from systems import changed, gaussian, random_designs, same

from irs_env import Channels, InputError, draw_channels, evaluate, load_channels, load_designs, load_scenario

CLEAN = Channels(**np.load(LAYOUTS / "clean.npz"))
DESIGNS = random_designs(load_scenario("tiny"), CLEAN, np.random.default_rng(0))
ONE_A_FILE = sorted(LAYOUTS.glob("columns_*.mat"))
SUBCARRIERS = "instances,users,antennas,instances"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def without(arrays, *names):
    return {name: array for name, array in arrays.items() if name not in names}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"instance_axis": "first"}, {"sizes": {"users": 1}}])
@pytest.mark.parametrize("count", [3, 90])
def test_a_fourth_axis_is_never_guessed_away(kind, options, count):
    h_d = gaussian(np.random.default_rng(0), count, 1, 4, 5)
    with pytest.raises(InputError, match=f"--axes h_d={SUBCARRIERS}"):
        load_channels(write(kind, {"h_d": h_d, "h_ed": h_d}), **options)
    loaded = load_channels(write(kind, {"h_d": h_d}), axes={"h_d": SUBCARRIERS})
    assert np.array_equal(loaded.h_d, [h_d[i, :, :, f] for i in range(count) for f in range(5)])
    picked = load_channels(write(kind, {"h_d": h_d}), axes={"h_d": ["instances", "users", "antennas", 2]})
    assert np.array_equal(picked.h_d, h_d[..., 2])


@pytest.mark.parametrize("axis", [0, 2, 3])
def test_a_spare_axis_of_length_one_is_dropped_where_the_rest_confirms_it(axis):
    arrays = {name: np.expand_dims(array, axis) for name, array in CLEAN.arrays().items()} | {"G": CLEAN.G}
    last = {name: np.expand_dims(array, axis) for name, array in instances_last(CLEAN).items()}
    for stored in (arrays, last):
        with pytest.warns(UserWarning, match="axes of length 1"):
            assert same(load_channels(write("npz", stored)), CLEAN)


def test_subcarriers_are_not_users_even_where_every_size_agrees():
    square = draw_channels(load_scenario("tiny", users=4, elements=4, eavesdroppers=0), 3)
    with pytest.raises(InputError, match=r"2 ways.*h_d=instances,users,antennas,0"):
        load_channels(write("npz", {"G": square.G, "h_d": square.h_d[:, None], "h_r": square.h_r[:, None]}))


def test_the_error_gives_the_axes_that_fit():
    with pytest.raises(InputError, match="do not fit") as caught:
        load_channels(ONE_A_FILE)
    offered = dict(re.findall(r"(\w+)=(\S+)", str(caught.value)))
    assert same(load_channels(ONE_A_FILE, axes=offered), CLEAN)
    assert same(load_channels(ONE_A_FILE, axes=COLUMNS, instance_axis="last"), CLEAN)


@pytest.mark.parametrize("kind", KINDS)
def test_any_order_of_named_axes_reads_back(kind):
    rng = np.random.default_rng(1)
    for _ in range(15):
        sizes = dict(zip(("antennas", "elements", "users", "eavesdroppers"), rng.integers(1, 4, 4), strict=True))
        scenario, count = load_scenario("tiny", **sizes), int(rng.integers(1, 5))
        channels = draw_channels(scenario, count)
        designs, arrays, axes = random_designs(scenario, channels, rng), {}, {}
        for record in (channels, designs):
            for name, array in record.arrays().items():
                labels = ("instances", *record.AXES[name])
                order = [1, 0, 2] if name == "Z" else rng.permutation(array.ndim)
                arrays[name], axes[name] = array.transpose(order), [labels[axis] for axis in order]
        path, part = write(kind, arrays), int(rng.integers(1, count + 1))
        assert same(load_channels(path, axes=axes, instances=part), channels[:part])
        assert same(load_designs(path, channels[:part], axes=axes, instances=part), designs[:part])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [4, 7, 15])
def test_g_may_vary_with_the_subcarrier_alone(kind, count):
    rng = np.random.default_rng(0)
    G, h_d, h_r = gaussian(rng, 1, 6, 4, 5), gaussian(rng, 3, 1, 4, 5), gaussian(rng, 3, 1, 6, 5)
    axes = {
        "h_d": SUBCARRIERS,
        "h_r": "instances,users,elements,instances",
        "G": "instances,elements,antennas,instances",
    }
    loaded = load_channels(write(kind, {"G": G, "h_d": h_d, "h_r": h_r}), axes=axes, instances=count)
    assert np.array_equal(loaded.G, [G[0, ..., i % 5] for i in range(count)])
    assert np.array_equal(loaded.h_r, [h_r[i // 5, ..., i % 5] for i in range(count)])
    with pytest.raises(InputError, match="do not fit"):
        load_channels(write(kind, {"G": G, "h_d": h_d, "h_r": h_r.swapaxes(0, 3)}), axes=axes)


def test_unconjugated_channels_carry_what_their_formula_says():
    assert same(load_channels(LAYOUTS / "unconjugated.mat", unconjugated=True, instance_axis="last"), CLEAN)
    G, h_d, h_r = CLEAN.G, CLEAN.h_d, CLEAN.h_r
    scenario, designs = load_scenario("tiny", csi_error=0), changed(DESIGNS, Z=0 * DESIGNS.Z)
    heard = abs((h_d + (h_r * designs.theta[:, None]) @ G) @ designs.w.mT) ** 2
    wanted = np.einsum("ikk->ik", heard)
    rates = np.log2(1 + wanted / (heard.sum(2) - wanted + scenario.noise_w))
    for reflected in ({"h_r": h_r}, {"G_cu": h_r[..., None] * G[:, None]}):
        loaded = load_channels(write("npz", {"G": G, "h_d": h_d} | reflected), unconjugated=True)
        np.testing.assert_allclose(evaluate(scenario, loaded, designs).rates, rates, rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_one_g_serves_every_instance(kind):
    shared = changed(CLEAN, G=CLEAN.G[[0, 0, 0]])
    for arrays in (CLEAN.arrays() | {"G": CLEAN.G[0]}, CLEAN.arrays() | {"G": CLEAN.G[:1]}):
        assert same(load_channels(write(kind, arrays)), shared)
    assert same(load_channels(write(kind, instances_last(CLEAN) | {"G": CLEAN.G[0]}), instance_axis="last"), shared)
    path = write(kind, CLEAN.arrays() | {"h_ed": CLEAN.h_ed[0]})
    with pytest.raises(InputError, match="do not fit"):
        load_channels(path)
    assert same(
        load_channels(path, axes={"h_ed": "eavesdroppers,antennas"}), changed(CLEAN, h_ed=CLEAN.h_ed[[0, 0, 0]])
    )


@pytest.mark.parametrize("kind", KINDS)
def test_one_user_with_a_row_for_each_instance(kind):
    channels = draw_channels(load_scenario("tiny", users=1, eavesdroppers=0), 70)
    path = write(kind, {"G": channels.G[0], "h_d": channels.h_d[:, 0], "h_r": channels.h_r[:, 0]})
    channels = changed(channels, G=channels.G[[0] * 70])
    if kind == "npz":
        with pytest.raises(InputError, match=r"users is 70, past the limit.*--axes"):
            load_channels(path)
    for options in [{"axes": {"h_d": "instances,antennas"}}, *[{}] * (kind != "npz")]:
        with pytest.warns(UserWarning, match="70 instances"):
            assert same(load_channels(path, **options), channels)


def test_absent_direct_links_are_zero_with_a_warning():
    with pytest.warns(UserWarning, match="no h_d .*direct links are zero"):
        loaded = load_channels(LAYOUTS / "no_direct.npz")
    assert same(loaded, Channels(G=CLEAN.G, h_r=CLEAN.h_r, h_d=0 * CLEAN.h_d))
    with pytest.warns(UserWarning, match="no h_ed"):
        assert same(load_channels(write("v7", without(CLEAN.arrays(), "h_ed"))), changed(CLEAN, h_ed=0 * CLEAN.h_ed))


@pytest.mark.parametrize(
    ("name", "array"), [("Hd", CLEAN.h_d), ("h_direct", np.ones(7)), ("hd_1", CLEAN.h_d[:, 0]), ("D", CLEAN.h_d.T)]
)
def test_what_could_be_the_direct_links_is_not_passed_over(name, array):
    path = write("npz", without(CLEAN.arrays(), "h_d") | {name: array})
    with pytest.raises(InputError, match=f"--rename h_d={name}"):
        load_channels(path)
    assert same(load_channels(path, names={"h_d": None}), changed(CLEAN, h_d=0 * CLEAN.h_d))


def test_absent_noise_is_zero():
    path = write("npz", CLEAN.arrays() | without(DESIGNS.arrays(), "Z"))
    for channels in (CLEAN, None):
        assert same(load_designs(path, channels), changed(DESIGNS, Z=0 * DESIGNS.Z))
    for name in ("z", "V"):
        with pytest.raises(InputError, match=f"--rename Z={name}"):
            load_designs(write("npz", without(DESIGNS.arrays(), "Z") | {name: DESIGNS.Z}), CLEAN)


@pytest.mark.parametrize("kind", ["npz", "v7.3"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_part_of_a_file_is_read_without_the_rest(kind, order):
    h_d = gaussian(np.random.default_rng(0), 20_000, 2, 8)
    path = write(kind, {"h_d": h_d if order == "C" else np.asfortranarray(np.moveaxis(h_d, 0, -1))})
    options = {"instance_axis": "first" if order == "C" else "last", "instances": 2}
    tracemalloc.start()
    loaded, peak = load_channels(path, **options), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(loaded.h_d, h_d[:2]) and peak < h_d.nbytes / 5


def test_the_start_of_a_file_past_the_limits_can_be_read():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": (10**8, 2, 4)})
    with zipfile.ZipFile("f.npz", "w") as archive:
        archive.writestr("h_d.npy", header.getvalue() + CLEAN.h_d.tobytes())
    with pytest.raises(InputError, match=r"past the limit.*--instances"):
        load_channels("f.npz")
    assert np.array_equal(load_channels("f.npz", instances=3).h_d, CLEAN.h_d)


def test_a_folder_of_instances_is_stacked_in_counting_order():
    Path("runs").mkdir()
    channels = draw_channels("tiny", 12)
    channels = changed(channels, G=channels.G[[0] * 12])
    write("v7", {"G": channels.G[0]}, "runs/surface")
    for index in range(11):
        part = channels[index] if index < 10 else channels[10:]
        write("v7", without(instances_last(part), "G"), f"runs/run_{index}")
    with pytest.raises(InputError, match=r"h_d is in both .*run_0.mat and .*run_1.mat.*--stack"):
        load_channels("runs")
    with pytest.warns(UserWarning, match="run_10.*instance axis last") as caught:
        assert same(load_channels("runs", stack=True), channels) and len(caught) == 1
    write("v7", {"snr": np.ones(1)}, "runs/settings")
    with pytest.warns(UserWarning, match=r"no channels in .*settings.mat"):
        assert same(load_channels("runs", stack=True, instances=11, instance_axis="last"), channels[:11])
    write("v7", without(instances_last(channels[0]), "G", "h_ed"), "runs/run_3")
    with pytest.raises(InputError, match="h_d is in 11 files, but h_ed is in 10"):
        load_channels("runs", stack=True)


def test_files_may_use_one_name_or_none():
    paths = [write("v7", {"H": array}, name.lower()) for name, array in without(CLEAN.arrays(), "G").items()]
    np.save("G.npy", CLEAN.G)
    names = {name: f"{name.lower()}.mat:H" for name in without(CLEAN.arrays(), "G")}
    assert same(load_channels([*paths, "G.npy"], names=names), CLEAN)


@pytest.mark.parametrize(
    ("paths", "options", "message"),
    [
        ([], {}, "give a file"),
        (["c.npz", "./c.npz"], {}, "given twice"),
        (["c.npz", LAYOUTS / "columns_G.mat"], {}, "G is in both"),
        (["c.npz", LAYOUTS / "no_Z.npz"], {}, "nothing in .*no_Z.npz is used"),
        ("c.npz", {"instances": 4}, "holds 3 instances, not the 4"),
        ("c.npz", {"instances": 0}, "at least 1"),
        ("c.npz", {"unconjugated": "no"}, "true or false"),
        ("c.npz", {"axes": {"H": "users"}}, "our name for an array"),
        ("c.npz", {"axes": {"h_d": "instances,user,antennas"}}, "did you mean 'users'"),
        ("c.npz", {"axes": {"h_d": "users,antennas"}}, r"names 2 axes of h_d, which is \(3, 2, 4\)"),
        ("c.npz", {"axes": {"h_d": "instances,2,antennas"}}, "count from 0"),
        ("c.npz", {"axes": {"h_d": "instances,antennas,users"}}, "do not fit"),
        ("c.npz", {"axes": {"G_cu": "users,elements,antennas"}}, "G_cu is missing"),
        (LAYOUTS / "three_users.npz", {"sizes": {"eavesdroppers": 2}}, "holds 0 eavesdroppers"),
        (LAYOUTS / "columns_h_r.mat", {"instance_axis": "last"}, "G is missing"),
    ],
)
def test_bad_options_name_their_cause(paths, options, message):
    write("npz", CLEAN.arrays(), "c")
    with pytest.raises(InputError, match=message):
        load_channels(paths, **options)
