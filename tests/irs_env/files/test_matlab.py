import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from array_files import LAYOUTS, instances_last, write
from systems import same

from irs_env import Channels, InputError, load_channels
from irs_env._files import open_arrays

CLEAN = Channels(**np.load(LAYOUTS / "clean.npz"))
FIELDS = {name: f"chan.{name}" for name in CLEAN.arrays()}
pytestmark = pytest.mark.filterwarnings("ignore:.*instance axis last:UserWarning")


def element(kind, data):
    return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_object(name, kind):
    texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    handle = element(6, struct.pack("<2I", 13, 0)) + element(5, struct.pack("<2I", 1, 1)) + element(1, b"")
    return element(14, element(6, struct.pack("<2I", 17, 0)) + texts + element(14, handle + element(6, bytes(4))))


def test_structs_and_strings_give_the_clean_result():
    assert same(load_channels(LAYOUTS / "with_string.mat"), CLEAN)
    assert same(load_channels(LAYOUTS / "struct.mat", names=FIELDS), CLEAN)


@pytest.mark.parametrize("compressed", [False, True])
def test_objects_are_passed_over_unless_they_have_our_names(compressed):
    def with_objects(arrays, **objects):
        variables = [matlab_object(name, kind) for name, kind in objects.items()]
        if compressed:
            variables = [struct.pack("<2I", 15, len(packed)) + packed for packed in map(zlib.compress, variables)]
        content = Path(write("v7", arrays)).read_bytes()
        Path("f.mat").write_bytes(content[:128] + b"".join(variables) + content[128:])
        return "f.mat"

    arrays = instances_last(CLEAN)
    assert same(load_channels(with_objects(arrays, log="table", when="datetime", keys="containers.Map")), CLEAN)
    del arrays["h_d"]
    with pytest.raises(InputError, match="h_d holds a MATLAB gpuArray"):
        load_channels(with_objects(arrays, h_d="gpuArray"))


@pytest.mark.parametrize("kind", ["v6", "v7", "v7.3"])
def test_fields_of_nested_structs(kind):
    filler = np.random.default_rng(0).random((300, 500))
    path = write(kind, {"run": {"before": filler, "chan": instances_last(CLEAN), "after": filler[0]}})
    assert same(load_channels(path), CLEAN)
    path = write(kind, {"run": {"before": filler, "chan": instances_last(CLEAN)}, "old": {"h_ed": CLEAN.h_ed}})
    with pytest.raises(InputError, match=r"--rename h_d=run.chan.h_d --rename G=run.chan.G"):
        load_channels(path)
    names = {name: f"run.{field}" for name, field in FIELDS.items()}
    assert same(load_channels(path, names=names), CLEAN)
    with pytest.raises(InputError, match=r"--rename h_ed=run.chan.h_ed"):
        load_channels(path, names={name: names[name] for name in ("h_d", "G", "h_r")})
    with pytest.raises(InputError, match=r"run.chan holds a MATLAB struct"):
        load_channels(path, names=names | {"G": "run.chan"})


def test_an_unrelated_struct_is_no_near_miss():
    channels = Channels(h_d=CLEAN.h_d, G=CLEAN.G, h_r=CLEAN.h_r)
    assert same(load_channels(write("v7", instances_last(channels) | {"old": instances_last(CLEAN)})), channels)


def test_objects_and_cycles_in_v73():
    with h5py.File(write("v7.3", instances_last(CLEAN) | {"#refs#": {}, "loop": {}}), "r+") as file:
        file["loop/again"] = file["loop"]
        file["note"] = np.zeros((1, 6), np.uint32)
        file["note"].attrs["MATLAB_class"] = np.bytes_("string")
    assert same(load_channels("f.mat"), CLEAN)
    with pytest.raises(InputError, match="note holds a MATLAB string"):
        load_channels("f.mat", names={"h_d": "note"})


def test_headers_agree_with_scipy_on_files_that_matlab_wrote():
    samples = sorted((Path(scipy.io.matlab.__file__).parent / "tests/data").glob("test*_[67].*.mat"))
    if not samples:
        pytest.skip("this SciPy was installed without its samples")
    for path in (path for path in samples if "hdf5" not in path.name):
        loaded = scipy.io.loadmat(path, chars_as_strings=False)
        with open_arrays(path) as file:
            assert {name for name in file.arrays if "." not in name} == {name for name in loaded if name[0] != "_"}
            for name, stored in file.arrays.items():
                if stored.holds == "numbers" and not stored.cells:
                    array = stored.read()
                    assert array.shape == stored.shape and array.dtype.kind in "biufc", (path.name, name)
