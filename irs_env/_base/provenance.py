"""The versions that runs and results record. `irs-bench --version` runs this file alone."""

import platform

VERSION = "0.3.0"
_LIBRARIES = ("numpy", "scipy", "numba", "gymnasium", "cvxpy", "clarabel", "torch", "stable-baselines3")


def versions() -> dict[str, str]:
    import importlib.metadata

    found = {"irs-bench": VERSION, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found
