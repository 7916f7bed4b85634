import errno
import gzip
import io
import os
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from array_files import write
from systems import case, random_designs, same

from irs_env import Channels, InputError, draw_channels, load_channels, load_designs, load_scenario, save
from irs_env._base.paths import atomic

pytestmark = pytest.mark.filterwarnings("ignore:.*(confirm|read as real):UserWarning")  # test_rule.py holds those.
SCENARIO = load_scenario("tiny", eavesdroppers=3)
CHANNELS = draw_channels(SCENARIO, 5)


def mapped(change, record=CHANNELS):
    return {name: change(array) for name, array in record.arrays().items()}


@pytest.mark.parametrize("kind", ["npz", "v7", "v7.3"])
class TestLayouts:
    def test_instance_axis_first_last_or_absent(self, kind):
        assert same(load_channels(write(kind, CHANNELS.arrays())), CHANNELS)
        assert same(load_channels(write(kind, mapped(lambda array: np.moveaxis(array, 0, -1)))), CHANNELS)
        assert same(load_channels(write(kind, mapped(lambda array: array[0]))), CHANNELS[0])

    @pytest.mark.parametrize("vector", [np.ravel, np.transpose, np.asarray])
    def test_row_and_column_vectors(self, kind, vector):
        single = draw_channels(load_scenario("tiny", users=1))
        arrays = mapped(lambda array: vector(array[0]), single) | {"G": single.G[0]}
        assert same(load_channels(write(kind, arrays)), single)

    def test_other_names(self, kind):
        arrays = CHANNELS.arrays()
        arrays["H_bs_ris"] = arrays.pop("G")
        assert same(load_channels(write(kind, arrays), names={"G": "H_bs_ris"}), CHANNELS)

    def test_single_precision(self, kind):
        loaded = load_channels(write(kind, mapped(lambda array: array.astype(np.complex64))))
        np.testing.assert_allclose(loaded.G, CHANNELS.G, rtol=1e-6)

    def test_a_truncated_file_is_named(self, kind):
        path = Path(write(kind, CHANNELS.arrays()))
        path.write_bytes(path.read_bytes()[:-900])
        with pytest.raises(InputError, match="truncated"):
            load_channels(path)


def test_dropped_trailing_axes_and_real_arrays():
    single = draw_channels(load_scenario("tiny", antennas=1, eavesdroppers=3), 5)
    assert same(load_channels(write("v7", single.arrays())), single)
    assert np.array_equal(load_channels(write("v7", mapped(np.real))).h_r, CHANNELS.h_r.real)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    "sizes", [{}, {"elements": 0}, {"eavesdroppers": 0}, {"antennas": 1, "users": 1, "elements": 1}]
)
@pytest.mark.parametrize("count", [1, 4])
def test_our_own_files_round_trip(suffix, sizes, count):
    scenario = load_scenario("tiny", **sizes)
    channels = draw_channels(scenario, count)
    designs = random_designs(scenario, channels, np.random.default_rng(0))
    save(f"f{suffix}", channels, designs)
    assert same(load_channels(f"f{suffix}"), channels)
    assert same(load_designs(f"f{suffix}", channels), designs)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"G": CHANNELS.G * np.nan}, "G holds NaN"),
        ({"G": CHANNELS.G[:, :5]}, r"do not fit.*G is \(5, 5, 4\)"),
        ({"G": np.array([{}])}, "G holds pickled objects"),
        ({"h_r": None}, "h_r .*is missing"),
        ({"h_ed": None, "H_ed": CHANNELS.h_ed}, "--rename h_ed=H_ed"),
        ({"irs_bench_format": 2}, "upgrade"),
    ],
)
def test_bad_arrays_are_refused_by_name(arrays, message):
    with pytest.raises(InputError, match=message):
        load_channels(write("npz", {k: v for k, v in (CHANNELS.arrays() | arrays).items() if v is not None}))


def test_a_pickle_is_refused():
    Path("f.npz").write_bytes(pickle.dumps(CHANNELS.arrays()))
    with pytest.raises(InputError, match="pickle"):
        load_channels("f.npz")


def test_a_huge_array_is_refused_from_its_header():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 64, 512)})
    with zipfile.ZipFile("f.npz", "w") as archive:
        archive.writestr("h_d.npy", header.getvalue())
    with pytest.raises(InputError, match="past the limit"):
        load_channels("f.npz")


def test_records_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        case("corners_tiny")[0].G[0] = 0
    assert Channels(h_d=np.ones((2, 1, 3))).sizes["elements"] == 0


def test_a_failed_write_leaves_the_old_file():
    Path("f").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic("f") as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("f", "old")]


def test_a_failed_write_names_the_file(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot write d.npz: No space left") as caught:
        save("d.npz", CHANNELS)
    assert caught.value.errno == errno.ENOSPC and not os.listdir()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"# Created by Octave 9.2.0\n# name: h_d\n# type: complex matrix\n", "Octave's text format.*save -v7"),
        (b"Octave-1-L\0\3\0\0\0h_d", "Octave's own binary format.*save -v7"),
        (gzip.compress(b"# Created by Octave"), "gzip"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"   1.0e+00   2.0e+00\n", "not a .npz or .mat file.*save -v7"),
        (b"MATLAB 5.0 MAT-file", "truncated"),
    ],
    ids=["Octave text", "Octave binary", "gzip", "LFS", "ASCII", "header"],
)
def test_other_kinds_of_file_are_named(content, message):
    Path("f.mat").write_bytes(content)
    with pytest.raises(InputError, match=f"f.mat.*{message}"):
        load_channels("f.mat")


@pytest.mark.parametrize(
    ("error", "message"),
    [(MemoryError(), "f.npz: there is not enough free memory"), (OSError(errno.EIO, "I/O"), "cannot read f.npz: I/O")],
)
def test_a_sound_file_is_not_called_damaged(error, message, monkeypatch):
    def failing(*arguments, **keywords):
        raise error

    save("f.npz", CHANNELS)
    monkeypatch.setattr(np.lib.format, "read_array", failing)
    with pytest.raises(InputError, match=message):
        load_channels("f.npz")
