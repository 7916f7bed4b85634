"""A MATLAB cell or struct for each draw."""

import h5py
import numpy as np
import pytest
from array_files import INPUTS, StructArray, write
from systems import gaussian, same

from irs_env import Channels, Designs, InputError, load_channels, load_designs

CLEAN = Channels(**np.load(INPUTS / "clean.npz"))
ARRAYS = {name: getattr(CLEAN, name) for name in ("G", "h_d", "h_r")}
CELLS = {name: list(array) for name, array in ARRAYS.items()}
DRAWS = [{name: array[index] for name, array in ARRAYS.items()} for index in range(5)]
pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.parametrize("kind", ["v7", "v7.3"])]


def cell(array, axes):
    """The first `axes` axes of `array` as a cell, which is a column if that is one axis."""
    entries = np.empty(array.shape[:axes], object)
    for index in np.ndindex(entries.shape):
        entries[index] = array[index]
    return entries.reshape(len(array), -1)


@pytest.mark.parametrize(
    "variables",
    [
        CELLS,
        {name: cell(array, 1) for name, array in ARRAYS.items()},
        CELLS | {"G": CLEAN.G[0]},
        CELLS | {"h_ed": [np.zeros((0, 0))] * 5, "notes": [np.ones(2), {"a": np.ones(3)}]},
        {"ch": StructArray(DRAWS)},
        {"ch": DRAWS},
        {"run": {"ch": CELLS}},
    ],
    ids=["rows", "columns", "one G", "others", "structs", "cell of structs", "struct of cells"],
)
def test_each_entry_is_an_instance(kind, variables):
    path = write(kind, variables)
    assert same(load_channels(path), CLEAN) and same(load_channels(path, instances=2), CLEAN[:2])


def test_files_as_they_came(kind):
    assert same(load_channels(INPUTS / "cells.mat"), CLEAN) and same(load_channels(INPUTS / "structs.mat"), CLEAN)
    path = write(kind, {"ch": StructArray({name.upper() + "1": a for name, a in draw.items()} for draw in DRAWS)})
    assert same(load_channels(path, names={name: f"ch.{name.upper()}1" for name in ARRAYS}), CLEAN)


def test_cells_beside_an_array_with_the_instance_last(kind):
    assert same(load_channels(write(kind, CELLS | {"G": np.moveaxis(CLEAN.G, 0, -1)}), instance_axis="last"), CLEAN)


def test_a_cell_for_each_user_is_named_with_axes(kind):
    path = write(kind, {"G": CLEAN.G[0], "h_d": list(CLEAN.h_d[0]), "h_r": list(CLEAN.h_r[0])})
    with pytest.warns(UserWarning, match="--axes h_d=users,0,antennas h_r=users,0,elements"):
        assert len(load_channels(path)) == 2
    assert same(load_channels(path, axes={"h_d": "users,0,antennas", "h_r": "users,0,elements"}), CLEAN[0])


@pytest.mark.parametrize("nested", [False, True])
def test_two_axes_of_cells_must_be_named(kind, nested):
    columns = CLEAN.h_d[..., None]
    path = write(kind, {"h_d": [list(users) for users in columns] if nested else cell(columns, 2)})
    with pytest.raises(InputError, match=r"several.*h_d=instances,users,antennas,0"):
        load_channels(path)
    assert np.array_equal(load_channels(path, axes={"h_d": "instances,users,antennas"}, instances=3).h_d, CLEAN.h_d[:3])


def test_designs_in_structs(kind):
    rng = np.random.default_rng(0)
    designs = Designs(theta=gaussian(rng, 5, 6), w=gaussian(rng, 5, 2, 4), Z=gaussian(rng, 5, 4, 4))
    entries = StructArray({name: array[index] for name, array in designs.arrays().items()} for index in range(5))
    assert same(load_designs(write(kind, {"out": entries}), CLEAN), designs)


@pytest.mark.parametrize(
    "odd", [np.zeros((0, 0)), CLEAN.h_d[0].T, {"a": np.ones(1)}], ids=["empty", "turned", "struct"]
)
def test_an_odd_entry_is_named(kind, odd):
    path = write(kind, CELLS | {"h_d": [*CLEAN.h_d[:3], odd, CLEAN.h_d[4]]})
    with pytest.raises(InputError, match=r"h_d differ: entry 4 .*\(2, 4\)"):
        load_channels(path)
    assert same(load_channels(path, instances=3), CLEAN[:3])


def test_an_empty_first_entry_does_not_hide_the_eavesdroppers(kind):
    draws = StructArray(draw | {"h_ed": CLEAN.h_d[0, : index and 1]} for index, draw in enumerate(DRAWS))
    with pytest.raises(InputError, match=r"ch.h_ed differ: entry 1 "):
        load_channels(write(kind, {"ch": draws}))


def test_deep_cells_and_loops_end(kind):
    deep = CLEAN.h_d[0]
    for _ in range(12):
        deep = [deep]
    path = write(kind, CELLS | {"deep": deep})
    if kind == "v7.3":
        with h5py.File(path, "r+") as file:
            file["deep"][0, 0] = file["deep"].ref
    assert same(load_channels(path), CLEAN)
    with pytest.raises(InputError, match="deep holds a MATLAB cell"):
        load_channels(path, names={"h_d": "deep"})
