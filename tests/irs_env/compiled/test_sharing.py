"""The cache among other processes, and on file systems without locks."""

import os
import subprocess
import sys
from pathlib import Path

import filelock
import numba
import pytest

from irs_env import InputError
from irs_env._base import locked
from irs_env._compiled import ahead, jit


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))


def doubled(x):
    return 2 * x


@pytest.mark.parametrize("failure", [NotImplementedError(), filelock.Timeout("lock")], ids=["raises", "waits"])
def test_work_goes_on_at_once_where_nothing_can_be_locked(failure, monkeypatch):
    waits = []

    def fail(lock, *arguments, **settings):
        waits.append(lock.timeout)
        raise failure

    monkeypatch.setattr(filelock.BaseFileLock, "acquire", fail)
    with locked(Path(".lock"), 0) as free:
        assert free
    assert jit(doubled)(2) == 4 and set(waits) == {0}
    waits.clear()
    assert jit(doubled)(2) == 4 and not waits  # A hit takes no lock.


def test_a_real_rival_is_still_seen():
    with filelock.FileLock(".lock"), locked(Path(".lock"), 0) as free:
        assert not free
    with locked(Path(".lock"), 0) as free:
        assert free and set(os.listdir()) <= {".lock"}


def test_disabling_numba_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match="NUMBA_DISABLE_JIT"):
        jit(doubled)(2)


def test_the_helper_needs_a_second_core_that_it_may_use(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {3}, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *arguments, **settings: pytest.fail("a helper was started"))
    ahead.compile_ahead()


def test_the_helper_imports_as_its_parent_does_and_ends_with_it(monkeypatch, tmp_path):
    Path("irs_env.py").write_text("import os, time; os.write(1, os.environ['PYTHONPATH'].encode()); time.sleep(600)")
    start, helpers = subprocess.Popen, []

    def watched(command, **settings):
        helpers.append(start(command, **settings | {"stdout": subprocess.PIPE}))
        return helpers[0]

    monkeypatch.setattr(subprocess, "Popen", watched)
    monkeypatch.setattr(ahead, "all_cores", lambda: 2)
    monkeypatch.setattr(ahead.atexit, "register", lambda function: None)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setenv("PYTHONPATH", "mine")
    ahead.compile_ahead()
    with helpers[0] as helper:
        try:
            assert helper.stdout.read(4) == b"mine"
            helper.stdin.close()  # as the system does when the parent is killed
            assert helper.wait(60) == 0
        finally:
            helper.kill()
