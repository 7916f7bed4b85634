"""A digest of all that a kernel's machine code depends on, and of nothing else: no path, time or comment.

It is taken from the functions and constants in memory, since a file may have changed after it was imported.
"""

import enum
import hashlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types

_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "ENABLE_AVX",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "JIT_COVERAGE",
    "LOOP_VECTORIZE",
    "NRT_STATS",
    "OPT",
    "SLP_VECTORIZE",
    "USE_LEGACY_TYPE_SYSTEM",
    "USING_SVML",
)
_VERSIONS = sys.version_info[:3], getattr(sys, "abiflags", ""), numba.__version__, llvmlite.__version__, np.__version__
_VERSIONED = {"numba", "numpy", *sys.stdlib_module_names}
# The other files of this folder extend the compiler, so their text counts for every kernel.
_NOT_COMPILER = {"__init__", "ahead", "algebra", "cache", "fingerprint", "folder", "notice"}


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


_COMPILER = [
    hashlib.sha256(path.read_bytes()).hexdigest()
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if path.stem not in _NOT_COMPILER
]


def _names(code: CodeType) -> Iterator[str]:
    """Of globals and attributes, in inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Reading:
    """What Numba reads of one function: `digest` covers its code and constants, and `callees` are its steps."""

    def __init__(self, step: Any) -> None:
        function = step.py_func
        self.callees: list[Any] = []
        self._docstring = function.__doc__
        self._names = sorted(set(_names(function.__code__)))
        self._modules: set[ModuleType] = set()
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
        self.digest = _digest(
            function.__module__,
            function.__qualname__,
            sorted(step.targetoptions.items()),
            self._describe((function.__code__, cells, defaults)),
            self._named_in(function.__globals__),
        )

    def _named_in(self, namespace: dict[str, Any]) -> object:
        return [(name, self._describe(namespace[name])) for name in self._names if name in namespace]

    def _describe(self, value: Any) -> object:
        if isinstance(value, ModuleType):
            if value.__name__.partition(".")[0] in _VERSIONED or value in self._modules:
                return value.__name__
            self._modules.add(value)
            return self._named_in(vars(value))
        if isinstance(kind := getattr(value, "_numba_type_", None), types.Dispatcher):
            self.callees.append(kind.dispatcher)
            return "step", len(self.callees)
        if isinstance(value, CodeType):
            constants = tuple(None if constant is self._docstring else constant for constant in value.co_consts)
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames, value.co_freevars
            return value.co_code, value.co_exceptiontable, value.co_names, arguments, self._describe(constants)
        if isinstance(value, tuple):
            return _class(type(value)), [self._describe(item) for item in value]
        if isinstance(value, np.ndarray):
            return value.dtype.descr, value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, np.generic):  # Its `repr` follows NumPy's print options.
            return value.dtype.descr, value.tobytes()
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, type):
            return _class(value), self._describe(tuple(getattr(value, "_field_defaults", {}).items()))
        if isinstance(value, FunctionType):  # Compiled code can call it only if Numba, or this folder, defines it.
            return value.__module__, value.__qualname__
        return repr(value) if isinstance(value, str | bytes) else re.sub(" at 0x[0-9a-fA-F]+", "", repr(value))


def _class(kind: type) -> object:
    members = [(member.name, member.value) for member in kind] if issubclass(kind, enum.Enum) else None
    return kind.__module__, kind.__qualname__, getattr(kind, "_fields", members)


def _type(kind: Any) -> object:
    """A record's type is printed without the names of its fields."""
    if isinstance(kind, types.BaseTuple):
        return _class(getattr(kind, "instance_class", tuple)), [_type(member) for member in kind]
    if isinstance(kind, types.Dispatcher):
        return _code(kind.dispatcher)
    return _class(kind.instance_class) if isinstance(kind, types.EnumMember) else str(kind)


def _reading(step: Any) -> _Reading:
    """The first one, since a step that is compiled keeps the constants that it saw."""
    if "reading" not in vars(step):
        step.reading = _Reading(step)
    reading: _Reading = step.reading
    return reading


def _reached(step: Any) -> dict[Any, int]:
    """The step and all that it calls, each with a number."""
    steps = [step]
    numbers = {step: 0}
    for caller in steps:
        for callee in _reading(caller).callees:
            if callee not in numbers:
                numbers[callee] = len(steps)
                steps.append(callee)
    return numbers


def _code(step: Any) -> object:
    numbers = _reached(step)
    return [(reading.digest, [numbers[callee] for callee in reading.callees]) for reading in map(_reading, numbers)]


def fingerprint(step: Any, argument_types: tuple[Any, ...]) -> str | None:
    """None in a frozen program, which has no source files."""
    if not _COMPILER:
        return None
    settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
    processor = step.targetctx.codegen().magic_tuple()
    return _digest(_VERSIONS, _COMPILER, settings, processor, _code(step), [_type(kind) for kind in argument_types])


def is_unchanged(step: Any) -> bool:
    """False if the program has replaced a constant or a callee since the fingerprint was taken."""
    pairs = ((_reading(reached), _Reading(reached)) for reached in _reached(step))
    return all(first.digest == now.digest and first.callees == now.callees for first, now in pairs)
