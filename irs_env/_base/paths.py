"""Paths: checking them early, and writing to them atomically."""

import contextlib
import errno
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from irs_env._base.checks import InputError

PathLike = str | os.PathLike[str]


def require_path(what: str, value: object) -> None:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be text or a path, not {type(value).__name__}")


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(path)
    partial = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:  # It names no file, or the temporary one.
        raise OSError(error.errno or errno.EIO, f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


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


def existing_file(path: PathLike) -> Path:
    found = Path(path)
    if not found.is_file():
        raise InputError(f"{path} is a folder, not a file" if found.is_dir() else f"no such file: {path}")
    return found
