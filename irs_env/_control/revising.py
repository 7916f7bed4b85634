"""Revisions: several actions on one instance, each after a look at what the last one did. The last design counts."""

from collections.abc import Callable

import numpy as np

from irs_env._control.actions import Action, Decision
from irs_env._control.entries import BOUND
from irs_env._control.shielding import Rated, rate_actions
from irs_env._exact import assess
from irs_env._feedback import LastDesign, Moment, describe, feedback_size
from irs_env._system import Links, Scenario, effective, refuse_sequential

FEEDBACK = "feedback"
MOST_REVISIONS = 64  # With many more, a policy would be a search, which the board ranks apart.


def refuse_feedback(scenario: Scenario, form: str) -> None:
    if form == FEEDBACK:
        refuse_sequential(scenario, 'the observation form "feedback"', "a block there cannot be tried and revised")


def _silence(scenario: Scenario, links: Links) -> Rated:
    count, antennas = len(links.G), scenario.antennas
    shapes = (count, scenario.elements), (count, scenario.users, antennas), (count, 1, antennas)
    theta, w, noise = (np.zeros(shape, complex) for shape in shapes)
    return Rated(Decision(theta, w, noise), assess(scenario, links, theta, w, noise), {})


def feedback_on(scenario: Scenario, links: Links, rated: Rated | None, moment: Moment) -> np.ndarray:
    """The observations of designs on `links`. Before the first action, the surface is off and nothing is sent."""
    (theta, w, noise, balls), outcome, changes = rated or _silence(scenario, links)
    balls = balls or effective(links, theta, scenario.noise_w)
    last = LastDesign(theta, w, noise, balls, outcome, changes.get("shield_switched", 0))
    out = np.empty((len(theta), feedback_size(scenario.elements, scenario.users + scenario.eavesdroppers)), np.float32)
    describe(scenario, links, last, moment, out)
    return out.clip(-BOUND, BOUND, out=out)


def last_revision(
    scenario: Scenario, links: Links, act: Callable[[np.ndarray], Action], form: str, *, shielded: bool, count: int
) -> Decision:
    """After `count` steps, as in an environment with that many blocks and a correlation of 1."""
    rated = _silence(scenario, links)
    for step in range(count):
        action = act(feedback_on(scenario, links, rated, Moment((step + 1) / count, 1.0)))
        rated = rate_actions(scenario, links, action, form, None, shielded=shielded)
    return rated.decision
