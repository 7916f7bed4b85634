"""What a result says of its entry: what scoring saw, what its author declares, and the track that follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from irs_env._base import InputError, PathLike, boolean, check_name, choice, number, whole
from irs_env._control import AGENT_FORMS, MOST_REVISIONS
from irs_env._sampling import MOST_EFFORT
from oracle._scoring import AIDED_FORMS, SIGNALS

KINDS = ("policy", "optimiser")
TRACKS = {
    "unaided": (
        "One action, with no shield and no joint rule. "
        "The constraints are the agent's own work, so this is the track for safe RL."
    ),
    "aided": (
        "One action, with the joint rule or the shield. "
        "These keep to the constraints for the agent, whose work is then the surface."
    ),
    "open": (
        "Anything that revises, searches or chooses among candidates, optimisers included, or whose action form is "
        "unknown. It is ranked by score, beside its time and its lead over the optimiser quick in that time."
    ),
}
_GREATEST_LEAD = 100


@dataclass(frozen=True)
class Declaration:
    """What no rescoring can check. The training budget is that of one seed, in the unit of `learned_from`."""

    name: str
    kind: str
    seeds: list[int] | None = None
    training_steps: int | None = None
    training_seconds: float | None = None
    decision_seconds: float | None = None
    shield: bool = False
    hindsight: bool = False  # on a sequential suite, whether the designs came from a file
    revisions: int = 1  # the steps that an agent took on each instance
    action_form: str | None = None
    learned_from: str | None = None
    control: bool = False  # there to explain another entry, so the board folds it away
    searches: bool = False  # as scoring saw, whatever the `kind`
    method: str | None = None  # the oracle's
    effort: int | None = None  # of `quick` or `sampler`
    lead: list[float] | None = None  # over `quick` in a race, and then the ends of its interval

    def __post_init__(self) -> None:
        self._set("name", check_name(self.name))
        self._set("kind", choice("kind", self.kind, KINDS))
        self._set("revisions", whole("revisions", self.revisions, 1, MOST_REVISIONS))
        for name in ("shield", "hindsight", "control", "searches"):
            self._set(name, boolean(name, getattr(self, name)))
        for name, options in (("action_form", AGENT_FORMS), ("learned_from", SIGNALS)):
            if (value := getattr(self, name)) is not None:
                self._set(name, choice(name, value, options))
        for name in ("training_steps", "training_seconds", "decision_seconds"):
            if (value := getattr(self, name)) is not None:
                number(name, value, 0, 1e18)
                self._set(name, np.asarray(value).item())  # JSON takes none of NumPy's numbers.
        if not isinstance(self.method, str | None):
            raise InputError(f"a method must be text, not {self.method!r:.100}")
        if self.effort is not None:
            self._set("effort", whole("effort", self.effort, 0, MOST_EFFORT))
        if self.seeds is not None:
            if not isinstance(self.seeds, list | tuple | range):
                raise InputError(f"seeds must be a list, not {self.seeds!r}")
            self._set("seeds", [whole("seed", seed) for seed in self.seeds])
        if self.lead is not None:
            if not (isinstance(self.lead, list | tuple) and len(self.lead) == 3):
                raise InputError(f"a lead is three numbers, itself and its interval, not {self.lead!r:.100}")
            self._set("lead", [number("a lead", part, -_GREATEST_LEAD, _GREATEST_LEAD) for part in self.lead])
            number("the upper end of a lead's interval", self.lead[2], self.lead[1])

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    @property
    def track(self) -> str:
        """The strictest one that the entry is known to keep to."""
        if self.searches or self.kind == "optimiser" or self.revisions > 1 or self.action_form is None:
            return "open"
        return "aided" if self.shield or self.action_form in AIDED_FORMS else "unaided"

    def check_runs(self, runs: int) -> None:
        if self.seeds is not None and not len(self.seeds) == len(set(self.seeds)) == runs:
            raise InputError(f"{runs} runs need {runs} different seeds, not {self.seeds}")


def declaration_of(path: PathLike, known: Mapping[str, Any], given: Mapping[str, Any], runs: int) -> Declaration:
    """What is `given`, unless that is None, over what is `known` of the entry. No aid that was seen can be denied."""
    facts = {"name": Path(path).stem, **known} | {name: value for name, value in given.items() if value is not None}
    if "kind" not in facts:
        raise InputError("a result file must say what made the designs: give its kind (--kind), policy or optimiser")
    declared = Declaration(**facts)
    if known.get("learned_from") not in (None, declared.learned_from):
        if known.get("method") or known.get("seeds"):
            raise InputError(f"the entry learned from {known['learned_from']}, so its result cannot declare otherwise")
        # Scoring saw only part of a model's past, and counted that in another unit.
        declared = replace(declared, training_steps=given.get("training_steps"))
    declared.check_runs(runs)
    for aid in ("shield", "revisions"):
        if getattr(declared, aid) < known.get(aid, 0):
            raise InputError(f"the entry was scored with {aid}={known[aid]}, so its result cannot declare less")
    if known.get("action_form") not in (None, declared.action_form):
        raise InputError(f"the entry acted in the form {known['action_form']!r}, so its result cannot declare another")
    return declared
