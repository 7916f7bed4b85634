"""The agent protocol, and running an agent over channels."""

import copy
import inspect
import time
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from irs_env._base import InputError, boolean, choice, formerly, whole
from irs_env._control.actions import ACTION_FORMS, Action, decision_for, read_action
from irs_env._control.loading import loaded_for
from irs_env._control.models import ModelAgent, is_model
from irs_env._control.needs import warn_of_needs
from irs_env._control.pulls import PULLS_FORM, Weigher
from irs_env._control.shielding import rate_actions, shield_designs
from irs_env._exact import evaluate, situated
from irs_env._observing import (
    FEEDBACK,
    OBSERVATION_FORMS,
    Moment,
    feedback_on,
    observe_links,
    refuse_feedback,
    with_situation,
)
from irs_env._system import (
    Channels,
    Designs,
    Links,
    Scenario,
    ScenarioLike,
    Situation,
    checked_demand,
    fit,
    links_of,
    refuse_sequential,
)

AGENT_FORMS = (*ACTION_FORMS, PULLS_FORM)
MOST_REVISIONS = 64


class Policy(Protocol):
    """Maps one observation to one action. Optional attributes: `action_form`, `observation_form`, `shield`.

    With the observation form "feedback", `revisions` is the number of steps that it takes on each instance.
    """

    def act(self, observation: np.ndarray) -> Any: ...


class Designer(Protocol):
    """Maps channels holding one instance to its design. Optional attribute: `shield`.

    In a sequential scenario, a `design` that takes a second argument gets the block's `Situation`.
    """

    def design(self, channels: Channels) -> Designs: ...


class HasEnv(Protocol):
    """A Stable-Baselines3 model that has its environment."""

    def get_env(self) -> Any: ...


Agent = Policy | Designer | HasEnv
_Decider = Callable[[Channels, Situation | None], Designs]


def _takes(method: Any, count: int) -> bool:
    """Whether `method` can be called with this many arguments."""
    try:
        inspect.signature(method).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # A compiled method shows no signature.
        return count < 2
    return True


def is_shielded(agent: Any) -> bool:
    """The agent's optional `shield`. An object or a method of that name is the agent's own business."""
    value = getattr(agent, "shield", False)
    return isinstance(value, str | int | float | np.bool_) and boolean("an agent's shield", np.asarray(value).item())


def _has_form(agent: Any, name: str, form: str) -> bool:
    value = getattr(agent, name, None)
    return isinstance(value, str) and value.lower() == form


def sees_feedback(agent: Any) -> bool:
    return _has_form(agent, "observation_form", FEEDBACK) or _has_form(agent, "action_form", PULLS_FORM)


def revision_count(agent: Any) -> int:
    """The agent's optional `revisions`. Without feedback, that name is the agent's own business."""
    if not (sees_feedback(agent) and callable(getattr(agent, "act", None))):
        return 1
    usual = MOST_REVISIONS if _has_form(agent, "action_form", PULLS_FORM) else 1
    return whole("an agent's revisions", getattr(agent, "revisions", usual), 1, MOST_REVISIONS)


def revised(scenario: Scenario, channels: Channels, agent: Any, form: str, batch: tuple[int, ...]) -> Designs:
    """The last designs of an agent that sees feedback, as in an environment with a block for each of its revisions.

    `batch` is () if it takes one observation at a time.
    """
    links, count, rated = links_of(scenario, channels), revision_count(agent), None
    weigher = Weigher(scenario, len(channels)) if form == PULLS_FORM else None
    played = "joint" if weigher else form
    for step in range(count):
        seen = feedback_on(scenario, links, rated, Moment((step + 1) / count, 1.0))
        seen = weigher.see(seen) if weigher else seen
        chosen = agent.act(seen if batch else seen[0])
        action = read_action(scenario, weigher.act(chosen, batch) if weigher else chosen, played, batch)
        rated = rate_actions(scenario, links, action, played, None, shielded=is_shielded(agent))
    assert rated
    return rated.decision.designs()


def _designs(
    scenario: Scenario, links: Links, action: Action, form: str, situation: Situation | None, shielded: bool
) -> Designs:
    if shielded:
        return rate_actions(scenario, links, action, form, situation, shielded=True).decision.designs()
    return decision_for(scenario, links, action, form, situation).designs()


def _designer(scenario: Scenario, agent: Any, *, shielded: bool) -> _Decider:
    informed = scenario.sequential and _takes(agent.design, 2)

    def design(channels: Channels, situation: Situation | None) -> Designs:
        # The agent gets a copy, so that it cannot write to the battery.
        made = agent.design(channels, copy.deepcopy(situation)) if informed else agent.design(channels)
        if not isinstance(made, Designs) or not made.sizes.items() <= channels.sizes.items():
            found = made.sizes if isinstance(made, Designs) else type(made).__name__
            raise InputError(f"design() must return Designs that fit {channels.sizes}, not {found}")
        return shield_designs(scenario, channels, made, situation) if shielded else made

    return design


def _as_agent(scenario: Scenario, agent: Any) -> Any:
    if isinstance(agent, type) or not any(callable(getattr(agent, name, None)) for name in ("act", "design")):
        if not is_model(agent):
            kinds = "an object with a method act(observation) or design(channels), or a Stable-Baselines3 model"
            raise InputError(f"an agent is {kinds}, not {agent!r:.200}")
        return ModelAgent(agent, scenario)
    return loaded_for(scenario, agent)


def _decider(scenario: Scenario, agent: Any) -> _Decider:
    shielded = is_shielded(agent)
    if not callable(getattr(agent, "act", None)):
        return _designer(scenario, agent, shielded=shielded)
    acts = choice("action form", getattr(agent, "action_form", "box"), AGENT_FORMS)
    forms = (FEEDBACK,) if acts == PULLS_FORM else OBSERVATION_FORMS
    sees = choice("observation form", getattr(agent, "observation_form", forms[0]), forms)
    if sees == FEEDBACK:
        refuse_feedback(scenario, sees)
        revision_count(agent)  # A bad number is no fault of the first instance.
        return lambda channels, situation: revised(scenario, channels, agent, acts, ())
    if isinstance(asked := getattr(agent, "revisions", 1), int) and asked > 1:
        warnings.warn('an agent\'s revisions have no effect unless its observation_form is "feedback"', stacklevel=3)

    def design(channels: Channels, situation: Situation | None) -> Designs:
        links = links_of(scenario, channels)
        action = agent.act(with_situation(scenario, observe_links(scenario, links, sees), situation)[0])
        return _designs(scenario, links, read_action(scenario, action, acts, ()), acts, situation, shielded)

    return design


@formerly(form="action_form")
def decode(
    scenario: ScenarioLike, channels: Channels, actions: Any, action_form: str = "box", *, shield: bool = False
) -> Designs:
    """Turn actions into the designs that an environment would make of them.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances.
        actions: One row for each, as `IRSEnv` describes them.
        action_form: "box", "joint", "hybrid", "discrete" or "beams".
        shield: Whether each is then repaired into a feasible design.

    Returns:
        `Designs`.
    """
    scenario, form = fit(scenario, channels), choice("action form", action_form, ACTION_FORMS)
    if boolean("shield", shield) or form == "joint":
        what = "decode's shield" if shield else 'decode in the form "joint"'
        refuse_sequential(scenario, what, "step an environment, or use run_agent")
    links = links_of(scenario, channels)
    action = read_action(scenario, actions, form, (len(channels),))
    warn_of_needs(actions, shield)
    return _designs(scenario, links, action, form, None, shield)


def run_agent(
    scenario: ScenarioLike, channels: Channels, agent: Agent, *, demand: np.ndarray | None = None
) -> tuple[Designs, np.ndarray]:
    """Have an agent design for each instance in turn, and time it.

    An agent has a method `act(observation)`, which returns one action; or `design(channels)`, which returns the
    `Designs` of one instance. In a sequential scenario, `design` may take the block's `Situation` too.
    An agent may also have:

    - `action_form` and `observation_form`, if those are not "box" and "features";
    - `action_form = "pulls"`, if it observes and acts as behind `weigh_pulls`; its `revisions` are then 64 by default;
    - `shield = True`, to have each design repaired, which is timed;
    - `revisions`, with the observation form "feedback": its steps on each instance, up to 64, of which the last counts;
    - `searches = True`, if its `act` chooses among candidates, which puts its result in the open track;
    - a method `reset()`, which is called before each instance or episode, and is not timed.

    Args:
        scenario: A preset's name, a TOML file, a mapping of keys or a `Scenario`. Its sizes become the channels'.
        channels: The `Channels` of I instances.
        agent: An agent, or a Stable-Baselines3 model that has its environment.
        demand: For a sequential scenario, booleans (episodes, blocks, K) as `draw_episodes` gives. The instances are
            then those blocks in order, and the battery is played through each episode.

    Returns:
        The `Designs`, and the seconds (I,) that each took from channels to design.
    """
    scenario = fit(scenario, channels)
    if demand is None:
        refuse_sequential(scenario, "without `demand`, run_agent", "pass the demand of a suite or of draw_episodes")
    else:
        demand = checked_demand(scenario, demand, len(channels))
    agent = _as_agent(scenario, agent)
    design, reset = _decider(scenario, agent), getattr(agent, "reset", None)
    reset = reset if _takes(reset, 0) else None  # One that needs arguments was written for something else.
    blocks = 1 if demand is None else demand.shape[1]
    designs, seconds = [], np.empty(len(channels))
    for i in range(len(channels)):
        episode, block = divmod(i, blocks)
        if block == 0:
            battery_j: Any = np.zeros(1)
        situation = (
            None if demand is None else Situation(battery_j, demand[[episode], block], np.array([blocks - block]))
        )
        try:
            if reset and block == 0:
                reset()
            instance, start = channels[i], time.perf_counter()
            made = design(instance, situation)
        except InputError as error:
            raise InputError(f"the agent failed on instance {i}: {error}") from error
        except SystemExit as error:
            raise InputError(f"the agent failed on instance {i}: it called sys.exit({error.code!r})") from error
        seconds[i] = time.perf_counter() - start
        designs.append(made)
        if situation:
            battery_j = situated(scenario, evaluate(scenario, instance, made), situation).battery_j
    return Designs.concatenate(designs), seconds


def play_together(scenario: Scenario, channels: Channels, demand: np.ndarray, policy: Any) -> Designs:
    """`run_agent`'s designs, from a policy that has no memory and acts on a batch: all episodes go in step."""
    episodes, blocks = demand.shape[:2]
    everything, made = links_of(scenario, channels), []
    battery_j: Any = np.zeros(episodes)
    for block in range(blocks):
        links = everything.take(np.arange(episodes) * blocks + block)
        situation = Situation(battery_j, demand[:, block], np.full(episodes, blocks - block))
        seen = with_situation(scenario, observe_links(scenario, links, policy.observation_form), situation)
        action = read_action(scenario, policy.act(seen), policy.action_form, (episodes,))
        made.append(_designs(scenario, links, action, policy.action_form, situation, policy.shield))
        battery_j = situated(
            scenario, evaluate(scenario, links.channels(scenario.users), made[-1]), situation
        ).battery_j
    return Designs.concatenate(made)[np.arange(len(channels)).reshape(blocks, episodes).T.ravel()]
