"""HDF5 that MATLAB did not write."""

import h5py
import numpy as np
import pytest
from array_files import INPUTS, write
from systems import random_designs, same

from irs_env import draw_channels, load_channels, load_designs, load_scenario

TINY = load_scenario("tiny")
DRAWN = draw_channels(TINY, 5)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def plain(arrays, header=b""):
    with h5py.File("f.h5", "w", userblock_size=512 * bool(header)) as file:
        file.update(arrays)
    with open("f.h5", "r+b") as stream:
        stream.write(header)
    return "f.h5"


@pytest.mark.parametrize("options", [{}, {"axes": {"h_d": "instances,users,antennas"}}, {"instances": 3}])
def test_it_is_read_as_h5py_shows_it(options):
    with h5py.File(INPUTS / "plain.h5") as file:
        h_d = file["h_d"][: options.get("instances")]
    with pytest.warns(UserWarning, match="h5py's order.*8 instances, 4 antennas"):
        assert np.array_equal(load_channels(INPUTS / "plain.h5", **options).h_d, h_d)
    assert np.array_equal(load_channels(INPUTS / "plain.h5", sizes={"antennas": 4}, **options).h_d, h_d)


def test_so_are_groups_designs_and_files_with_a_header_of_their_own():
    designs = random_designs(TINY, DRAWN, np.random.default_rng(0))
    path = plain({f"run/{name}": array for name, array in (DRAWN.arrays() | designs.arrays()).items()}, b"my notes")
    assert same(load_channels(path, sizes={"users": 2}), DRAWN) and same(load_designs(path, DRAWN), designs)


def test_so_is_an_array_that_h5py_added_to_matlabs_file():
    path = write("v7.3", {name: array for name, array in DRAWN.arrays().items() if name != "h_d"})
    with h5py.File(path, "r+") as file:
        file["h_d"] = DRAWN.h_d
    assert same(load_channels(path, sizes={"users": 2}), DRAWN)


def test_it_is_reversed_if_only_that_fits_or_its_header_says_so():
    stored = {name: array.T for name, array in DRAWN.arrays().items()}
    with pytest.warns(UserWarning, match="only with their axes reversed"):
        assert same(load_channels(plain(stored), instances=2), DRAWN[:2])
    for header in (b"MATLAB 7.3 MAT-file", b"HDF5-based Julia Data Format"):
        assert same(load_channels(plain(stored, header)), DRAWN)
