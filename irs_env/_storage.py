"""Atomic writes, and text files as people save them."""

import codecs
import contextlib
import json
import os
import tomllib
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from irs_env._checks import InputError, choice

PathLike = str | os.PathLike[str]
MAX_TEXT_BYTES = 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with partial.open("w+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_writable(path: PathLike, suffixes: tuple[str, ...] = ()) -> None:
    """Fail before a long computation, not after it. Without `suffixes`, `path` is to be a folder."""
    target = Path(path).absolute()
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}")
    if suffixes and target.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    folder = next(place for place in (target, *target.parents)[bool(suffixes) :] if place.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as stream:
        stream.write(text.encode())


def write_json(path: PathLike, value: Any, indent: int | None = 1) -> None:
    write_text(path, json.dumps(value, indent=indent, allow_nan=False) + "\n")


def existing_file(path: PathLike) -> Path:
    found = Path(path)
    if not found.is_file():
        raise InputError(f"{path} is a folder, not a file" if found.is_dir() else f"no such file: {path}")
    return found


def check_version(path: PathLike, found: object, newest: int) -> None:
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} has no valid format version (found {found!r})")
    if found > newest:
        raise InputError(f"{path} has format version {found} and this irs-bench reads {newest}: upgrade it")


def read_text(path: PathLike) -> str:
    file = existing_file(path)
    if file.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file")
    raw = file.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        rules = "use straight quotes round text, plain spaces, lower-case true and false, and decimal points"
        raise InputError(f"{path} is not valid TOML: {error} ({rules})") from None


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        value = json.loads(existing_file(path).read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path} does not hold a JSON object")
    return value


def known_keys(kind: str, values: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`values` under their proper names, whatever the letter case and with - for _."""
    names = list(known)
    result: dict[str, Any] = {}
    for key, value in values.items():
        name = choice(kind, str(key).replace("-", "_"), names)
        if name in result:
            raise InputError(f"{kind} {name!r} is given twice")
        result[name] = value
    return result
