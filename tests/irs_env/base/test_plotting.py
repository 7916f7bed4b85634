import os
import subprocess
import sys
from pathlib import Path

import pytest

NOTEBOOKS = "module://matplotlib_inline.backend_inline"


def printed(program, backend):
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"MPLBACKEND": backend}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_command_draws_under_a_notebooks_backend():
    line = "sweep --scenario tiny --key elements --values 2 3 --schemes random --draws 2 --workers 1 --out s.csv"
    assert printed(f"from train.cli import main; print(main({line.split()}))", NOTEBOOKS)[-1] == "0"
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("backend", "kept"), [("not-installed", "None"), ("svg", "svg")])
def test_an_environment_renders_and_only_an_unknown_backend_is_dropped(backend, kept):
    program = """
import os, irs_env
env = irs_env.IRSEnv("tiny", render_mode="rgb_array")
env.reset(seed=0)
print(env.render().ndim, os.environ.get("MPLBACKEND"))
import matplotlib
print(matplotlib.get_backend())
"""
    axes, inherited, used = printed(program, backend)
    assert (axes, inherited, used == backend) == ("3", kept, kept == backend)
