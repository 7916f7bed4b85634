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


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with threadpool_limits(1):
        yield


@pytest.fixture
def cli(capsys):
    """Runs a command line and, unless `code` says otherwise, expects success."""

    def run(line, *more, code=0):
        capsys.readouterr()
        finished = Finished(main([*line.split(), *map(str, more)]), *capsys.readouterr())
        assert finished.code == code, finished.err
        return finished

    return run
