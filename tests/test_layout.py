"""import-linter holds the imports' direction. It cannot tell which of them wait until they are needed."""

import ast
import re
import subprocess
import sys
from collections import Counter

from systems import ROOT

from irs_env._base import VERSION
from train.cli import _COMMANDS

PACKAGES = ("irs_env", "oracle", "agents", "train")
HEAVY = {"torch", "stable_baselines3", "tensorboard", "cvxpy", "scipy.stats", "matplotlib", "h5py", "distributed"}
PROGRAM = """
import contextlib, sys
from train.cli import main

for line in sys.argv[1:]:
    with contextlib.suppress(SystemExit):
        main(line.split())
print(*sys.modules)
"""


def printed_and_loaded(*lines):
    """By these command lines, in one new process."""
    out = subprocess.run([sys.executable, "-c", PROGRAM, *lines], capture_output=True, text=True, check=True).stdout
    printed, _, loaded = out.rstrip().rpartition("\n")
    return printed, set(loaded.split())


def test_the_help_and_the_version_load_no_library():
    printed, loaded = printed_and_loaded("--help", "--version")
    assert "leaderboard" in printed and printed.endswith(f"irs-bench {VERSION}")
    assert not loaded & {"irs_env", "numpy", "numba", "gymnasium", "scipy", *HEAVY}


def test_the_packages_and_each_commands_help_load_no_heavy_library():
    printed, loaded = printed_and_loaded(*(f"{command} --help" for command in _COMMANDS))
    assert printed.count("usage:") == len(_COMMANDS) and {"irs_env", "oracle", "agents"} < loaded
    assert not loaded & {"scipy.special", "scipy.linalg", *HEAVY}


def test_scoring_the_shipped_policy_loads_no_heavy_library():
    printed, loaded = printed_and_loaded("score --suite tiny-v0 --agent ppo")
    assert "95% interval" in printed and not loaded & HEAVY


SOURCES = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))


def imports_of(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return plain | {node.module for node in nodes if isinstance(node, ast.ImportFrom)}


def test_no_folder_has_more_than_twelve_modules():
    counts = Counter(path.parent for path in [*SOURCES, *(ROOT / "benchmarks").rglob("*.py")])
    assert not {folder: count for folder, count in counts.items() if count > 12}


def test_one_folder_knows_numba():
    users = {path.parent for path in SOURCES if any(m.startswith(("numba", "llvmlite")) for m in imports_of(path))}
    assert users == {ROOT / "irs_env/_compiled"}


def test_no_two_classes_share_a_name():
    """But for `autograd.Outcome`, which is `Outcome` in tensors."""
    names = Counter(name for path in SOURCES for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text("utf-8")))
    assert [name for name, count in names.items() if count > 1] == ["Outcome"]
