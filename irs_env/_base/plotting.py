"""Loading Matplotlib in a process that inherited another environment's settings."""

import os
import sys


def drop_unknown_backend() -> None:
    """Call before anything imports Matplotlib, which fails if `MPLBACKEND` names a backend that is not installed here.

    A notebook passes its own on to every program that it starts. No picture of ours needs a backend, so an unknown
    one is removed from the environment, for worker processes too. A known one stays in force.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    import matplotlib

    try:
        matplotlib.rcParams["backend"] = backend
    except ValueError:
        return
    os.environ["MPLBACKEND"] = backend
