import errno
import runpy
import sys
import types
from pathlib import Path

import numba
import pytest

from irs_env._compiled import notice

SOURCE = """
from irs_env._compiled import jit

@jit
def doubled(x):
    return 2 * x
"""


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Each call gives a kernel that knows only what is on disk, as in a new process."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(notice, "_failures", [])
    monkeypatch.setitem(sys.modules, "kernels", types.ModuleType("kernels"))
    path = tmp_path / "package" / "folder" / "kernels.py"
    path.parent.mkdir(parents=True)
    path.write_text(SOURCE)
    return lambda: runpy.run_path(str(path), run_name="kernels")["doubled"]


def from_cache(doubled, value=1.25):
    assert doubled(value) == 2 * value
    return bool(doubled.stats.cache_hits)


def with_zeros(content):
    start = content.index(b"ELF") if b"ELF" in content else len(content) // 2  # Machine code still unpickles.
    return content[:start] + bytes(64) + content[start + 64 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-20], lambda _: b"text\n", with_zeros])
def test_a_damaged_entry_is_compiled_again_and_replaced(kernel, damage):
    assert not from_cache(kernel())
    (path,) = Path("cache").rglob("*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    assert [from_cache(kernel()), from_cache(kernel())] == [False, True]


def test_code_for_other_argument_types_is_never_run(kernel):
    assert not from_cache(kernel(), 3)
    (for_integers,) = Path("cache").rglob("*.kernel")
    assert not from_cache(kernel(), 1.25)
    (for_floats,) = set(Path("cache").rglob("*.kernel")) - {for_integers}
    for_floats.write_bytes(for_integers.read_bytes())
    assert not from_cache(kernel(), 1.25) and from_cache(kernel(), 3)


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_full_disk_costs_one_line(kernel, step, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, step, full)
        assert not from_cache(kernel()) and not from_cache(kernel())
    (line,) = capsys.readouterr().err.splitlines()
    assert "No space left" in line and not list(Path("cache").rglob("*.tmp"))
    assert [from_cache(kernel()), from_cache(kernel())] == [False, True]


def test_an_entry_that_cannot_be_opened_or_a_cache_that_cannot_be_made(kernel, monkeypatch):
    from_cache(kernel())
    (entry,) = Path("cache").rglob("*.kernel")
    entry.unlink()
    entry.mkdir()
    assert not from_cache(kernel())
    Path("file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "file")
    assert not from_cache(kernel())
