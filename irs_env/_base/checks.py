"""Errors for bad input, and the size limits that are checked before anything is allocated."""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, cast

LIMITS = {"instances": 1_000_000, "elements": 10_000, "antennas": 512, "users": 64, "eavesdroppers": 64}
MAX_BYTES = 2 * 2**30
_LONGEST_NAME = 120


class InputError(ValueError):
    """Something that the caller supplied is wrong. It is a `ValueError` whose message names the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def choice(kind: str, name: object, known: Iterable[str]) -> str:
    """`name` in lower case, if that is one of `known`."""
    names = list(known)
    if not isinstance(name, str) or name.strip().lower() not in names:
        raise unknown(kind, name, names)
    return name.strip().lower()


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not abs(cast(float, value)) < 1e300:
        raise InputError(f"{name} must be finite, not {value}")
    result = float(value)
    if result < low:
        raise InputError(f"{name} must be at least {low:,.12g}, not {value}")
    if result > high:
        raise InputError(f"{name} is {value}, past the limit of {high:,.12g}")
    return result


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    if type(value) is int and low <= value <= min(high, 1e299):  # Every record's sizes come through here.
        return value
    checked = number(name, value, low, high)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value) if isinstance(value, Integral) else int(checked)


def boolean(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def check_name(name: Any) -> str:
    """`name` in one spelling, so that two names that print alike are equal."""
    if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise InputError(f"a name must be 1 to {_LONGEST_NAME} printable characters on one line, not {name!r:.200}")
    return " ".join(unicodedata.normalize("NFC", name).split())


def check_bytes(what: str, size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"{what} would take {size / 2**30:,.1f} GiB, past the limit of {limit >> 30} GiB")


def check_version(what: object, found: object, newest: int) -> None:
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{what} has no valid format version (found {found!r})")
    if found > newest:
        raise InputError(f"{what} has format version {found} and this irs-bench reads {newest}: upgrade it")


def known_keys(kind: str, values: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`values` under their proper names, whatever the letter case and with - for _."""
    if not isinstance(values, Mapping):
        raise InputError(f"{kind}s must be given in a dict, not {type(values).__name__}")
    names = list(known)
    result: dict[str, Any] = {}
    for key, value in values.items():
        name = choice(kind, str(key).replace("-", "_"), names)
        if name in result:
            raise InputError(f"{kind} {name!r} is given twice")
        result[name] = value
    return result
