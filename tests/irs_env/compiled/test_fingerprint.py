"""A kernel's key follows all that its machine code depends on, and nothing else."""

import hashlib
from pathlib import Path

import numba
import pytest

from irs_env._compiled import decorators, fingerprint

SOURCE = """
import numpy as np
from irs_env._compiled import jit

FACTOR = 2.0
TABLE = np.arange(3)

@jit
def inner(x):
    return FACTOR * x + TABLE[1]

@jit
def outer(x):
    return inner(x) + 1
"""


def key(source=SOURCE, path="kernels.py", kind=numba.float64):
    names = {"__name__": "kernels"}
    exec(compile(source, path, "exec"), names)
    return fingerprint.fingerprint(names["outer"].step, (kind,))


def test_another_install_or_a_comment_keeps_the_key():
    assert key(f"# A comment.\n{SOURCE}\nUNREAD = 1", "elsewhere/kernels.py") == key()


@pytest.mark.parametrize(
    ("old", "new"), [("2.0", "2.5"), ("arange(3)", "arange(1, 4)"), ("* x", "/ x"), ("+ 1", "+ 2")]
)
def test_an_edit_to_anything_that_it_reaches_changes_the_key(old, new):
    assert key(SOURCE.replace(old, new)) != key()


def test_so_do_types_options_and_numbas_settings(monkeypatch):
    keys = [key(), key(kind=numba.float32)]
    monkeypatch.setitem(decorators._OPTIONS, "fastmath", True)
    keys.append(key())
    monkeypatch.setattr(numba.config, "OPT", type(numba.config.OPT)(0))
    keys.append(key())
    assert len(set(keys)) == 4


def test_the_compilers_own_files_count():
    for name in ("decorators", "lanes"):
        text = Path(decorators.__file__).with_name(f"{name}.py").read_bytes()
        assert hashlib.sha256(text).hexdigest() in fingerprint._COMPILER
