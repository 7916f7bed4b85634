"""What every other folder stands on: input checks, paths, text files, progress and figures."""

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
from irs_env._base.clashes import warn_of_clashes
from irs_env._base.figures import COLOURS, FIGURE_SUFFIXES, MARKERS, drop_unknown_backend, panels, save_figure
from irs_env._base.names import BuiltIn, both_spellings, built_in, formerly
from irs_env._base.paths import PathLike, atomic, check_writable, existing_file, require_path
from irs_env._base.processes import all_cores, locked
from irs_env._base.progress import progress_bar
from irs_env._base.provenance import VERSION, versions
from irs_env._base.text import (
    MAX_TEXT_BYTES,
    counted,
    duration,
    read_json,
    read_text,
    read_toml,
    write_json,
    write_text,
)
