import ast
import subprocess
import sys

import pytest
from systems import ROOT

MAY_IMPORT = {"irs_env": set(), "oracle": {"irs_env"}, "agents": {"irs_env"}, "train": {"irs_env", "oracle", "agents"}}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.partition(".")[0] for name in names}
    assert imported & MAY_IMPORT.keys() == MAY_IMPORT[package] | {package}


@pytest.mark.parametrize(("package", "heavy"), [("irs_env", "torch cvxpy"), ("oracle", "torch")])
def test_heavy_libraries_stay_unloaded(package, heavy):
    command = [sys.executable, "-c", f"import sys, {package}; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert package in loaded and not set(heavy.split()) & set(loaded)
