"""Files of other formats are named, with the way out; and the manual's ray-tracer recipes, on stand-ins."""

import bz2
import io
import lzma
import re
import tarfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import safetensors.numpy
import torch
from systems import ROOT, gaussian

import irs_env
from irs_env import InputError, load_channels, load_scenario
from irs_env._base import read_toml

H_D = gaussian(np.random.default_rng(0), 5, 2, 4)


def zipped(path, member):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, "x")


def tarred(path):
    with tarfile.open(path, "w") as archive:
        archive.addfile(tarfile.TarInfo("a.mat"), io.BytesIO())


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda path: torch.save({"h_d": torch.tensor(H_D)}, path), "PyTorch.*numpy.savez"),
        (lambda path: torch.save(torch.ones(2), path, _use_new_zipfile_serialization=False), "PyTorch.*numpy.savez"),
        (lambda path: safetensors.numpy.save_file({"h_d": H_D.real.copy()}, path), "safetensors.*numpy.savez"),
        (lambda path: zipped(path, "data/a.mat"), "zip archive.*unpack"),
        (lambda path: zipped(path, "[Content_Types].xml"), "Excel.*numpy.savez"),
        (tarred, "tar archive; unpack"),
        (lambda path: path.write_bytes(bz2.compress(b"x")), "bzip2; unpack"),
        (lambda path: path.write_bytes(lzma.compress(b"x")), "xz; unpack"),
        (lambda path: path.write_text('{"h_d": [1]}'), "JSON.*numpy.savez"),
        (lambda path: path.write_text("1,2\n3,4", "utf-16"), "text.*numpy.savez"),
        (lambda path: path.write_text("<!DOCTYPE html>"), "web page"),
    ],
)
@pytest.mark.parametrize("name", ["f.pt", "f.mat"])
def test_a_format_is_told_from_its_content(save, message, name):
    save(Path(name))
    with pytest.raises(InputError, match=f"{name}: this is .*{message}"):
        load_channels(name)


def test_octaves_hdf5():
    with h5py.File("f.mat", "w") as file:
        file["h_d/type"], file["h_d/value"] = np.bytes_("complex matrix"), H_D.T
        file["h_d"].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    with pytest.raises(InputError, match=r"Octave's HDF5 format.*save -v7"):
        load_channels("f.mat")


@pytest.mark.parametrize("comment", ["é", "距離表", "Мощность", "… ß"])
def test_a_comment_may_be_in_any_code_page(comment):
    page = {"距離表": "shift_jis", "Мощность": "cp1251"}.get(comment, "cp1252")
    Path("s.toml").write_bytes(f'# {comment}\r\nbase = "tiny" # {comment}\r\nusers = 3 #{comment}'.encode(page))
    assert load_scenario("s.toml") == load_scenario("tiny", users=3)
    Path("s.toml").write_bytes(f'# {comment}\nbase = "{comment}"'.encode(page))
    with pytest.raises(InputError, match=r"line 2.*save it as UTF-8"):
        load_scenario("s.toml")


def test_pasted_toml_is_read_and_its_strings_are_kept():
    Path("s.toml").write_text("```toml\na\xa0=\u2009'x\xa0#' # it's\n\xa0b = \"\\\"\xa0\"\xa0\n```\n", "utf-8")
    assert read_toml("s.toml") == {"a": "x\xa0#", "b": '"\xa0'}


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_recipes_give_each_link_its_own_gain():
    names = {"np": np, "irs_env": irs_env}
    for block in re.findall(r"```python\n(def .*?)```", (ROOT / "docs/files.md").read_text("utf-8"), re.DOTALL):
        exec(block, names)
    rng = np.random.default_rng(0)
    true = {"h_d": gaussian(rng, 3, 1, 4, 5), "G": gaussian(rng, 1, 6, 4, 5), "h_r": gaussian(rng, 3, 1, 6, 5)}
    parameters = SimpleNamespace(ofdm=SimpleNamespace(subcarriers=64))
    links = {name: (SimpleNamespace(compute_channels=lambda _, a=a: a / 8), parameters) for name, a in true.items()}
    channels = names["from_deepmimo"](links)
    assert np.array_equal(channels.h_r[7], true["h_r"][1, ..., 2].conj())
    assert np.array_equal(channels.G[7], true["G"][0, ..., 2])
    links = {name: SimpleNamespace(cfr=lambda *_, a=a, **__: a[:, :, None, :, None]) for name, a in true.items()}
    assert np.array_equal(names["from_sionna"](links, range(5)).h_d[2], true["h_d"][:, 0, :, 2].conj())
