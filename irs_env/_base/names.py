"""Names that users give: a built-in one or their own file's, and the former names of arguments."""

import functools
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar, cast

from irs_env._base.checks import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_PREFIX = "builtin:"


class BuiltIn(str):
    """A name that is known to mean ours, whatever files there are."""


def both_spellings(name: str) -> str:
    return f"write ./{name} for yours, or {_PREFIX}{name} for the built-in one"


def built_in(kind: str, source: object, names: Collection[str], is_own: Callable[[Path], bool]) -> BuiltIn | None:
    """`source` without the prefix "builtin:", if it stands for one of `names` in any letter case.

    `is_own` says whether a path holds something of this `kind`. Text that could mean either is refused, and a `Path`
    means the file. Other files and folders of that name do not matter.
    """
    if not isinstance(source, str | os.PathLike):
        return None
    text = str(source)
    name = text.removeprefix(_PREFIX)
    if name.lower() not in names:
        return None
    if isinstance(source, BuiltIn) or name != text or not is_own(Path(text)):
        return BuiltIn(name)
    if isinstance(source, str):
        raise InputError(f"{name} names both a built-in {kind} and yours in this folder; {both_spellings(name)}")
    return None


def formerly(**aliases: str) -> Callable[[Function], Function]:
    """Keeps a released keyword working after its argument got another name. Give them as `old="new"`."""

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            former = {new: keywords.pop(old) for old, new in aliases.items() if old in keywords}
            return function(*arguments, **former, **keywords)

        vars(call)["aliases"] = aliases
        return cast(Function, call)

    return decorate
