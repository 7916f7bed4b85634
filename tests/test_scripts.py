import os
import re
import subprocess
from pathlib import Path

import pytest
from systems import ROOT

SCRIPTS = [ROOT / ".ci/run", *sorted(path for path in (ROOT / "scripts").iterdir() if path.is_file())]
FOLDERS = "agents|benchmarks|docs|examples|irs_env|leaderboard|oracle|scripts|tests|train"


def missing(text):
    """The paths in the checkout, and the tests within them, that a script names and that do not exist."""
    named = re.findall(rf"(?<![\w/.-])((?:{FOLDERS})/[\w/.-]*\w)(?:::(\w+))?", text)
    return [
        test or path
        for path, test in named
        if not (ROOT / path).exists() or (test and f"\ndef {test}(" not in (ROOT / path).read_text("utf-8"))
    ]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_a_script_names_only_what_exists(script):
    assert not missing(script.read_text("utf-8"))


def test_a_lost_folder_and_a_renamed_test_are_noticed():
    text = "pytest tests/agents tests/agents/gone tests/test_scripts.py::test_a_script results/train/1.npz"
    assert missing(text) == ["tests/agents/gone", "test_a_script"]


def test_the_recipes_that_a_script_runs_are_in_the_manual():
    lines = re.findall(r'^check \w+ ".*" (.*)', (ROOT / "scripts/check-libraries").read_text("utf-8"), re.MULTILINE)
    headings = re.findall("^## (.*)", (ROOT / "docs/libraries.md").read_text("utf-8"), re.MULTILINE)
    assert lines and set(" ".join(lines).split()) <= set(headings)


@pytest.mark.parametrize("index", ["", "file:///wheels/cpu builds"])
def test_torch_comes_from_an_index_only_if_one_is_named(index):
    python = Path("python").absolute()
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    command = [ROOT / "scripts/install-torch", python, ROOT / "requirements.lock"]
    given = subprocess.check_output(command, env=os.environ | {"TORCH_INDEX_URL": index}, text=True).splitlines()
    assert given[-1].startswith("torch==")
    assert given[given.index("--no-deps") + 1 : -1] == (["--index-url", index] if index else [])
