import gc
import json
from typing import NamedTuple

import pytest
from threadpoolctl import threadpool_limits

from train.cli import main


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def pytest_configure():
    gc.set_threshold(50_000)  # With torch, CVXPY and Numba loaded, a full collection takes longer than most tests.


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    """Boards and sweeps leave out their figures, which take longer than all the rest."""
    monkeypatch.setattr("train._board.pages.plot_of", lambda rows: "")
    monkeypatch.setattr("train._sweeps.sweeping.save_figure", lambda path, figure: None)


@pytest.fixture
def cli(capsys):
    """Runs a command line and, unless `code` says otherwise, expects success."""

    def run(line, *more, code=0):
        capsys.readouterr()
        finished = Finished(main([*line.split(), *map(str, more)]), *capsys.readouterr())
        assert finished.code == code, finished.err
        return finished

    return run
