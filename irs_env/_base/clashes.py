"""Another distribution that installs a package with one of our names."""

import importlib.metadata
import warnings


def warn_of_clashes() -> None:
    """Whichever `agents` is then imported, its errors would not name the cause."""
    if any(importlib.metadata.distributions(name="openai-agents")):
        warnings.warn(
            "openai-agents and irs-bench both install a package called `agents`, and each breaks the other's; keep "
            "them in separate virtual environments, and reinstall the one that stays. irs_env and oracle still work",
            stacklevel=3,
        )
