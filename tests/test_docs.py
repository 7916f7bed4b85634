"""Runs each page's `python` and `console` blocks in order, and parses the long commands in its `sh` blocks.

A block whose first line is a comment with a file's name is saved under that name. A block that imports an optional
library runs where that is installed. Those of RLlib, skrl and rl_zoo3 are left to scripts/check-libraries.
"""

import dataclasses
import importlib.util
import re
import shlex
from pathlib import Path

import pytest
from systems import ROOT

from irs_env import Scenario
from train._setup.settings import NAMES
from train.cli import _parse

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
OPTIONAL = ("torchrl", "minari")
ABSENT = ["ray", "skrl", "rl_zoo3", *(name for name in OPTIONAL if not importlib.util.find_spec(name))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, monkeypatch):
    monkeypatch.setattr("train._console.flags.all_cores", lambda: 1)  # A worker takes longer to start than its jobs.
    names = {}
    for language, text in blocks(page):
        lines = re.findall(r"^(?:\$ )?irs-bench (.*)", text.replace("\\\n", " "), re.MULTILINE)
        commands = [shlex.split(line, comments=True) for line in lines]
        if file := re.match(r"# (\w+\.(?:py|toml))\n", text):
            Path(file[1]).write_text(text, "utf-8")
        elif language == "python":
            if not any(re.search(rf"^(import|from) {name}\b", text, re.MULTILINE) for name in ABSENT):
                exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            assert commands and all(cli("", *command).out for command in commands)
        else:
            assert all(_parse(command).run for command in commands)


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))]
    assert links and not [(page.name, link) for page, link in links if not (page.parent / link).exists()]


def test_every_key_and_setting_is_documented():
    keys = [key.name for key in dataclasses.fields(Scenario)]
    for page, names in (("model.md", keys), ("training.md", NAMES)):
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert not [name for name in names if f"`{name}`" not in text]


def test_the_pages_name_only_source_that_exists():
    pattern = r"`((?:irs_env|oracle|agents|train|benchmarks|scripts|tests|_[a-z]+)/[\w/.-]*)"
    names = {name for page in PAGES for name in re.findall(pattern, page.read_text("utf-8"))}
    assert names and not [name for name in names if not ((ROOT / name).exists() or (ROOT / "irs_env" / name).exists())]
