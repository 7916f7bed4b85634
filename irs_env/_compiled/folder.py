"""Where the kernels' cache is."""

import contextlib
import os
from pathlib import Path

import numba
import platformdirs


def cache_folder() -> Path:
    if chosen := vars(numba.config)["CACHE_DIR"]:
        return Path(chosen, "irs-bench-kernels")
    usual = Path(platformdirs.user_cache_dir("irs-bench"), "kernels")
    with contextlib.suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
    return usual if os.path.isdir(usual) else Path(__file__).with_name("__pycache__")
