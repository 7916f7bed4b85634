"""Text, TOML and JSON files as people save them."""

import codecs
import json
import re
import tomllib
from typing import Any

from irs_env._base.checks import InputError
from irs_env._base.paths import PathLike, atomic, existing_file

MAX_TEXT_BYTES = 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")  # What Python's "surrogateescape" makes of a byte that is not UTF-8.
# Pasting brings a Markdown fence round the text, and spaces that only look plain. Those in strings are left alone.
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", re.DOTALL)
_STRING_OR_ODD_SPACE = re.compile(
    r"""(#.*|"{3}(?s:.*?)"{3}|'{3}(?s:.*?)'{3}|"(?:\\.|[^"\\\n])*"?|'.*?')|[\xa0\u2000-\u200b\u202f\u3000]"""
)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as stream:
        stream.write(text.encode())


def write_json(path: PathLike, value: Any, indent: int | None = 1) -> None:
    write_text(path, json.dumps(value, indent=indent, allow_nan=False) + "\n")


def _decoded(path: PathLike) -> str:
    """The text with Unix line ends. Bytes of a code page stay undecoded, since nothing tells which page it is."""
    file = existing_file(path)
    if file.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file")
    raw = file.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        raise _not_unicode(path, raw.count(b"\n", 0, error.start) + 1) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _not_unicode(path: PathLike, line: int) -> InputError:
    return InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text; save it as UTF-8")


def _refuse_undecoded(path: PathLike, text: str) -> None:
    if found := _UNDECODED.search(text):
        raise _not_unicode(path, text.count("\n", 0, found.start()) + 1)


def read_text(path: PathLike) -> str:
    text = _decoded(path)
    _refuse_undecoded(path, text)
    return text


def read_toml(path: PathLike) -> dict[str, Any]:
    """Comments may be in any code page. Keys and values are Unicode, since a guess could name the wrong file."""
    text = _decoded(path)
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    text = _STRING_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)
    uncommented = re.sub("#.*", "", text)  # Only to find a line: it also cuts a string that holds a #.
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        _refuse_undecoded(path, uncommented)
        rules = "use straight quotes round text, lower-case true and false, and decimal points"
        raise InputError(f"{path} is not valid TOML: {error} ({rules})") from None
    if _UNDECODED.search(text) and _UNDECODED.search(json.dumps(table, ensure_ascii=False, default=str)):
        _refuse_undecoded(path, uncommented)
        _refuse_undecoded(path, text)
    return table


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        value = json.loads(existing_file(path).read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path} does not hold a JSON object")
    return value


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    value, unit = (seconds, "s") if seconds >= 0.9995 else (1e3 * seconds, "ms")
    return f"{value:.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"
