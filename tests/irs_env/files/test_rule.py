"""The rule that picks a reading: our marker, the user's flags, the documented layout, or the only one that fits."""

import collections
import re
import warnings

import numpy as np
import pytest
import scipy.io
from array_files import INPUTS, KINDS, instances_last, write
from layouts import draw_layout, is_documented
from systems import gaussian, random_designs, same

from irs_env import Channels, InputError, draw_channels, load_channels, load_designs, load_scenario, save

CLEAN = Channels(**np.load(INPUTS / "clean.npz"))
SQUARE = draw_channels(load_scenario("tiny", antennas=3, elements=3, users=3, eavesdroppers=3), 3)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def heard(path, **options):
    """The channels, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return load_channels(path, **options), [str(warning.message) for warning in caught]


def offered(message):
    """The options of each reading that a message gives flags for."""
    found = re.findall(r"--instance-axis (\w+)|--axes ((?:\w+=[\w,+]+ ?)+)", str(message))
    return [
        {"instance_axis": order} if order else {"axes": dict(pair.split("=") for pair in axes.split())}
        for order, axes in found
    ]


def holds(channels, truth):
    return all(np.array_equal(getattr(channels, name), array) for name, array in truth.items())


def test_drawn_layouts_are_read_rightly_or_refused():
    rng, counts = np.random.default_rng(0), collections.Counter()
    for _ in range(2000):
        truth, stored, kind, options, _, _ = drawn = draw_layout(rng, ["npz"] * 15 + ["v6"] * 14 + ["v7.3"])
        path, case = write(kind, stored), ({name: array.shape for name, array in stored.items()}, drawn[2:])
        order = options.get("instance_axis")
        try:
            channels, said = heard(path, **options)
        except InputError as error:
            counts["refused"] += 1
            # Only MATLAB's dropped axes can make one documented layout look like another.
            assert kind != "npz" or not is_documented(stored, kind, truth, order), case
            readings = [load_channels(path, **flags) for flags in offered(error)]
            assert len(readings) > 1 and not same(*readings[:2]), case
            assert any(holds(reading, truth) for reading in readings) or "among others" in str(error), case
            continue
        documented = is_documented(stored, kind, channels.arrays(), order)
        counts["right" if holds(channels, truth) else "a documented layout of other sizes"] += 1
        assert documented or (holds(channels, truth) and said), case
        if said and rng.random() < 0.2:  # The first flags that a warning gives confirm what was read.
            assert same(load_channels(path, **options | offered(said[0])[0]), channels), case
    assert counts["right"] > 1600 and len(counts) == 3, counts


@pytest.mark.parametrize("options", [{}, {"instance_axis": "first"}])
@pytest.mark.parametrize("kind", KINDS)
def test_one_user_and_one_g_follow_the_table(kind, options):
    loaded = load_channels(write(kind, dict(np.load(INPUTS / "one_user.npz"))), **options)
    assert same(loaded, Channels(G=CLEAN.G, h_d=CLEAN.h_d[:, :1], h_r=CLEAN.h_r[:, :1]))


def test_matrices_are_one_instance_and_say_what_else_they_could_be():
    path = write("npz", {"G": CLEAN.G[0], "h_d": CLEAN.h_d[:, 0], "h_r": CLEAN.h_r[:, 0]})
    channels, (said,) = heard(path)
    assert channels.h_d.shape == (1, 5, 4) and "5 instances" in said
    one, five = (load_channels(path, **flags) for flags in offered(said))
    assert same(one, channels) and np.array_equal(five.h_d, CLEAN.h_d[:, :1])
    with pytest.raises(InputError, match="2 ways"):
        load_channels(path, instance_axis="first")


def test_a_column_for_each_user_is_offered_beside_a_column_for_each_instance():
    path, stored = INPUTS / "columns.mat", scipy.io.loadmat(INPUTS / "columns.mat")
    for options in ({}, {"instance_axis": "last"}):
        with pytest.raises(InputError, match="2 ways") as caught:
            load_channels(path, **options)
        instances, users = (load_channels(path, **flags) for flags in offered(caught.value))
        assert np.array_equal(instances.h_r[:, 0], stored["h_r"].T) and np.array_equal(users.h_r[0], stored["h_r"].T)
    assert same(heard(path, sizes={"users": 1})[0], instances)


@pytest.mark.parametrize("kind", ["npz", "v7"])
def test_so_are_columns_with_the_instances_first(kind):
    truth = {"G": CLEAN.G[[0] * 5], "h_d": CLEAN.h_d, "h_r": CLEAN.h_r}
    path = write(kind, {"G": CLEAN.G[0], "h_d": CLEAN.h_d.mT, "h_r": CLEAN.h_r.mT})
    with pytest.raises(InputError) if kind == "npz" else pytest.warns(UserWarning) as caught:
        load_channels(path)
    assert holds(load_channels(path, **offered(caught.value if kind == "npz" else caught[0].message)[1]), truth)


def test_a_warning_offers_every_order_of_the_axes_that_fits():
    _, (said,) = heard(write("npz", {"G": CLEAN.G[0], "h_d": CLEAN.h_d[:, 0].T, "h_r": CLEAN.h_r[:, 0].T[:, None]}))
    assert "5 instances" in said and "5 users" in said


@pytest.mark.parametrize("kind", KINDS)
def test_where_either_order_fits_the_table_wins_and_a_flag_wins_over_it(kind):
    channels, said = heard(write(kind, SQUARE.arrays()))
    assert same(channels, SQUARE) and ["--instance-axis last" in text for text in said] == [True] * (kind != "npz")
    assert same(load_channels(write(kind, instances_last(SQUARE)), instance_axis="last"), SQUARE)


def test_many_draws_of_matlab_are_not_antennas():
    h_d = gaussian(np.random.default_rng(0), 2, 4, 600)
    with pytest.warns(UserWarning, match="instance axis last"):
        assert np.array_equal(load_channels(write("v7", {"h_d": h_d})).h_d, np.moveaxis(h_d, -1, 0))
    with pytest.raises(InputError, match=r"antennas is 600.*h_d=users,antennas,instances"):
        load_channels(write("npz", {"h_d": h_d}))


@pytest.mark.parametrize("axis", [0, 1, 2, 3])
def test_a_spare_axis_is_dropped_once_the_flags_leave_one_reading(axis):
    path = write("npz", {"h_d": np.expand_dims(CLEAN.h_d, axis)})
    options = {"instance_axis": "first"} | ({"sizes": {"users": 2}} if axis == 1 else {})
    with pytest.warns(UserWarning, match="5 instances, 4 antennas, 2 users"):
        assert np.array_equal(load_channels(path, **options).h_d, CLEAN.h_d)
    with pytest.raises(InputError, match="ways") as caught:
        load_channels(path)
    assert np.array_equal(load_channels(path, **offered(caught.value)[0]).h_d, CLEAN.h_d)


def test_the_command_line_announces_in_one_line(cli):
    line = f"act --scenario tiny --agent random --out d.npz --channels {INPUTS / 'rows.npz'} --instance-axis first"
    said = [text for text in cli(line).err.splitlines() if "compiling" not in text]
    assert len(said) == 2 and re.fullmatch(r"irs-bench: .*pass --axes h_d=instances,users,0,antennas", said[1])


def test_what_an_error_offers_for_any_order_of_axes_loads_and_is_one_of_several():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(40):
        path = write("npz", {name: array.transpose(rng.permutation(3)) for name, array in CLEAN.arrays().items()})
        try:
            assert same(heard(path)[0], CLEAN)
        except InputError as error:
            refused += 1
            assert "several" in str(error)
            assert any([same(load_channels(path, **flags), CLEAN) for flags in offered(error)])
    assert refused > 30


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    "options",
    [
        {"instance_axis": "last"},
        {"instance_axis": "none"},
        {"axes": {"h_d": "users,antennas,instances", "w": "users,antennas,instances"}},
        {"unconjugated": True},
    ],
)
def test_our_marker_wins_over_every_flag(suffix, options):
    scenario = load_scenario("tiny", elements=0, eavesdroppers=0)
    channels = draw_channels(scenario, 7)
    designs = random_designs(scenario, channels, np.random.default_rng(0))
    save(f"f{suffix}", channels, designs)
    with pytest.warns(UserWarning, match="is not applied"):
        assert same(load_channels(f"f{suffix}", **options), channels)
    if "unconjugated" not in options:
        with pytest.warns(UserWarning, match="is not applied"):
            assert same(load_designs(f"f{suffix}", **options), designs)
    with pytest.raises(InputError, match=r"holds 2 users, but the sizes given are 7 users$"):
        load_channels(f"f{suffix}", sizes={"users": 7}, **options)


def test_our_marker_is_for_the_arrays_that_are_as_we_wrote_them():
    marker = {"irs_bench_format": np.ones(1)}
    assert same(load_channels(write("v7", instances_last(CLEAN) | marker), instance_axis="last"), CLEAN)
    path = write("v7", instances_last(SQUARE) | marker)
    assert same(load_channels(path, instance_axis="last", names={"irs_bench_format": None}), SQUARE)
    paths = [write("npz", {"G": SQUARE.G} | marker), write("v7", instances_last(SQUARE) | {"G": np.zeros(0)})]
    assert same(load_channels(paths, instance_axis="last"), SQUARE)
    save("ours.npz", CLEAN)
    second = load_channels("ours.npz", axes={"h_d": "instances,1,antennas", "h_r": "instances,1,elements"})
    assert np.array_equal(second.h_r, CLEAN.h_r[:, 1:])


def test_the_two_parts_of_sionnas_default_output():
    channels, (said,) = heard(INPUTS / "two_parts.npz")
    assert len(channels) == 2 and "real and imaginary parts" in said
    assert same(load_channels(INPUTS / "two_parts.npz", **offered(said)[0]), CLEAN[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_an_axis_of_parts_is_offered_and_joined(kind, axis):
    channels = Channels(G=CLEAN.G, h_d=CLEAN.h_d[:, [0, 1, 0]], h_r=CLEAN.h_r[:, [0, 1, 0]])
    path = write(kind, {name: np.stack([array.real, array.imag], axis) for name, array in channels.arrays().items()})
    with pytest.raises(InputError, match="parts") as caught:
        load_channels(path)
    flags = offered(caught.value)[0]
    assert same(load_channels(path, **flags), channels) and same(
        load_channels(path, instances=2, **flags), channels[:2]
    )


def test_parts_that_share_an_axis_or_are_fields():
    h_d = CLEAN.h_d
    for name, array in (("parts+antennas", np.dstack([h_d.real, h_d.imag])), ("antennas+parts", h_d.view(float))):
        with pytest.warns(UserWarning, match="no imaginary part"):
            load_channels(write("npz", {"h_d": array}))
        loaded = load_channels("f.npz", axes={"h_d": f"instances,users,{name}"}, instances=3)
        assert np.array_equal(loaded.h_d, h_d[:3])
    assert np.array_equal(load_channels(write("npz", {"h_d": h_d.view([("re", float), ("im", float)])})).h_d, h_d)
    for axes, message in (("instances,parts,antennas", "complex already"), ("parts,users,antennas", "length 2")):
        with pytest.raises(InputError, match=message):
            load_channels("f.npz", axes={"h_d": axes})


@pytest.mark.parametrize(("real", "imaginary"), [("{}_real", "{}_imag"), ("{}_re", "{}_im"), ("Re_{}", "Im_{}")])
def test_parts_in_two_arrays_are_joined_and_never_dropped(real, imaginary):
    for name, array in SQUARE.arrays().items():
        np.save(real.format(name), array.real)
        np.save(imaginary.format(name), array.imag)
    names = {name: f"{real.format(name)}+{imaginary.format(name)}" for name in SQUARE.arrays()}
    assert same(load_channels(".", names=names), SQUARE)
    with pytest.raises(InputError, match=re.escape(f"--rename h_ed={names['h_ed']}")):
        load_channels(".", names={name: names[name] for name in ("G", "h_d", "h_r")})


def test_real_beams_are_announced_but_not_real_phases_or_zeros():
    designs = {"w": CLEAN.h_d, "theta": np.ones((5, 6)), "Z": np.zeros((5, 4, 4))}
    load_designs(write("npz", designs), CLEAN)
    load_channels(write("npz", CLEAN.arrays() | {"h_d": np.zeros((5, 2, 4)), "G": np.ones((6, 4))}))
    with pytest.warns(UserWarning, match="w: read as real"):
        load_designs(write("npz", designs | {"w": CLEAN.h_d.real}), CLEAN)
