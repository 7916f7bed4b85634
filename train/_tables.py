"""Tables for the terminal, Markdown and CSV. Whatever a user named stays plain text in each."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from tabulate import tabulate

Rows = Sequence[Mapping[str, Any]]


def terminal_table(rows: Rows) -> str:
    return tabulate(rows, "keys", disable_numparse=True)


def markdown_text(text: str) -> str:
    """Entities hold inside table cells, and also stop addresses and @names from becoming links."""
    return re.sub(r"[\\`*_{}\[\]<>#!|~&$:@]|(?<=www)\.", lambda found: f"&#{ord(found[0])};", text)


def markdown_table(rows: Sequence[Sequence[str]], heads: Sequence[str]) -> str:
    cells = [[markdown_text(text) for text in row] for row in rows]
    return tabulate(cells, [markdown_text(head) for head in heads], "github", disable_numparse=True)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}"
    # A spreadsheet would run such a cell as a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def csv_table(rows: Rows) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({head: _cell(value) for head, value in row.items()} for row in rows)
    return text.getvalue()
