"""What every other folder stands on: input checks, paths, text files, compilation, progress and vector algebra."""

from irs_env._base.algebra import (
    JACOBI_SWEEPS,
    NEGLIGIBLE_POWER,
    ORTHOGONAL,
    abs2,
    add,
    assign,
    bilinear,
    dot,
    norm2,
    normalise,
    orthogonalise,
    over,
    times,
)
from irs_env._base.checks import (
    LIMITS,
    MAX_BYTES,
    InputError,
    boolean,
    check_bytes,
    check_name,
    check_version,
    choice,
    known_keys,
    number,
    unknown,
    whole,
)
from irs_env._base.compiling import jit, jit_borrowing, jit_inline
from irs_env._base.lanes import both, load, store, summed
from irs_env._base.names import BuiltIn, both_spellings, built_in
from irs_env._base.notice import announce_compiling
from irs_env._base.paths import PathLike, atomic, check_writable, existing_file, require_path
from irs_env._base.plotting import drop_unknown_backend
from irs_env._base.progress import progress_bar
from irs_env._base.provenance import VERSION, versions
from irs_env._base.text import MAX_TEXT_BYTES, read_json, read_text, read_toml, write_json, write_text

__all__ = [
    "JACOBI_SWEEPS",
    "LIMITS",
    "MAX_BYTES",
    "MAX_TEXT_BYTES",
    "NEGLIGIBLE_POWER",
    "ORTHOGONAL",
    "VERSION",
    "BuiltIn",
    "InputError",
    "PathLike",
    "abs2",
    "add",
    "announce_compiling",
    "assign",
    "atomic",
    "bilinear",
    "boolean",
    "both",
    "both_spellings",
    "built_in",
    "check_bytes",
    "check_name",
    "check_version",
    "check_writable",
    "choice",
    "dot",
    "drop_unknown_backend",
    "existing_file",
    "jit",
    "jit_borrowing",
    "jit_inline",
    "known_keys",
    "load",
    "norm2",
    "normalise",
    "number",
    "orthogonalise",
    "over",
    "progress_bar",
    "read_json",
    "read_text",
    "read_toml",
    "require_path",
    "store",
    "summed",
    "times",
    "unknown",
    "versions",
    "whole",
    "write_json",
    "write_text",
]
