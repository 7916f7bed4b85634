"""Sphinx's settings, for `scripts/site`. The pages are plain Markdown, so what only a site has is added here."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import re
import shutil
from pathlib import Path

import jupytext
from sphinx.application import Sphinx

from irs_env._base import VERSION
from train import cli

MODULES = ("irs_env", "irs_env.sb3", "irs_env.autograd", "oracle", "agents", "train")

project, release = "irs-bench", VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
root_doc = "README"
source_suffix = {".md": "markdown", ".py": "markdown"}
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "examples/*.py", "leaderboard/leaderboard.md"]
exclude_patterns = [".*", "build", "runs", "tests"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"  # Each docstring says what an argument may be, in fewer words.
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
copybutton_prompt_text = "$ "
copybutton_line_continuation_character = "\\"
html_theme, html_title = "furo", "irs-bench"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False


def _contents(readme: str) -> str:
    """The sidebar, from the rows of the README's last table."""
    trees = []
    for caption, cell in re.findall(r"^\| (\w[\w -]*) \| (\[.*) \|$", readme.partition("\n## Manual\n")[2], re.M):
        pages = "\n".join(page.rpartition(".")[0] for page in re.findall(r"\]\(([^)]+)\)", cell))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```")
    return "\n\n".join(trees)


def _reference() -> str:
    parts = []
    for module in map(importlib.import_module, MODULES):
        parts.append(f"## `{module.__name__}`\n\n{module.__doc__.splitlines()[0]}")
        for name in module.__all__:
            item = getattr(module, name)
            lines = [f".. auto{'class' if inspect.isclass(item) else 'function'}:: {module.__name__}.{name}"]
            if inspect.isclass(item) and not issubclass(item, tuple):  # A named tuple's docstring lists its fields.
                lines.append("   :inherited-members:" if dataclasses.is_dataclass(item) else "   :members:")
            parts.append("\n".join(["```{eval-rst}", *lines, "```"]))
    return "\n\n".join(parts)


def _help(*command: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        cli.main([*command, "--help"])
    return f"## `{' '.join(command)}`\n\n```text\n{printed.getvalue()}```"


def _commands() -> str:
    suites = [("suite", action) for action in ("build", "rebuild", "export")]
    return "\n\n".join(_help(*command) for command in [*((name,) for name in cli._COMMANDS), *suites])


def _tutorial(app: Sphinx, name: str, script: str) -> str:
    """An example's page. Its notebook is written beside it."""
    book, path = jupytext.reads(script, "py:percent"), Path(app.outdir, f"{name}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    jupytext.write(book, path)
    cells = [cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```" for cell in book.cells]
    offer = f'Run it with `python {name}.py`, or <a href="{path.name}" download>download the notebook</a>.'
    return "\n\n".join([cells[0], offer, *cells[1:]])


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    additions = {"README": lambda: _contents(source[0]), "docs/api": _reference, "docs/commands": _commands}
    if name in additions:
        source[0] += f"\n{additions[name]()}\n"
    elif name.startswith("examples/"):
        source[0] = _tutorial(app, name, source[0])


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_index)
