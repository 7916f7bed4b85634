"""The state of a batch of episodes. The single env, the vector env and the SB3 adapter all run this."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from irs_env._base import InputError, PathLike, boolean, check_bytes, choice, known_keys, number, unknown, whole
from irs_env._control import (
    ACTION_FORMS,
    PULLS_FORM,
    Action,
    Penalties,
    action_space,
    rate_actions,
    read_action,
    reward_of,
    usual_form,
    warn_of_needs,
    warn_of_scale,
)
from irs_env._episodes.sources import (
    ChannelFunction,
    ScenarioFunction,
    check_sizes,
    drawn_scenario,
    first_generator,
    source_of,
)
from irs_env._episodes.threads import ALL, in_threads, joined, parts_for
from irs_env._exact import Rated
from irs_env._observing import (
    FEEDBACK,
    OBSERVATION_FORMS,
    Moment,
    channel_entries,
    feedback_on,
    observation_space,
    observe_links,
    with_situation,
)
from irs_env._system import (
    EPISODE_BLOCKS,
    EPISODE_CORRELATION,
    SIZES,
    Channels,
    Links,
    Scenario,
    ScenarioLike,
    Situation,
    can_skip,
    empty_links,
    empty_normals,
    fill_normals,
    fit,
    generators_at,
    idle_notes,
    links_from,
    links_of,
    load_scenario,
    next_block,
    next_demand,
    require_record,
)

# The environments show these settings as attributes. Only the reward's weights can change later.
WEIGHTS = tuple(Penalties.__dataclass_fields__)
FIXED = ("action_form", "observation_form", "shield", "blocks", "correlation")
SEQUENTIAL_EPISODE = {"blocks": EPISODE_BLOCKS, "correlation": EPISODE_CORRELATION}
SETTINGS = (*FIXED, "channels", *WEIGHTS)
_SPACE_BYTES = 10  # for each entry of a batched Box in single precision: two bounds, and a flag for each
_MOST_SPACE_BYTES = 10 * 2**30  # The spaces of the form "raw" take about five times the room of the channels.
# The keys on which the spaces depend.
_SHAPING = (*SIZES, "phase_bits", "sequential")
_GIVEN = "options['channels']"


class UnknownSettingError(InputError, TypeError):
    """Libraries such as TorchRL try a keyword, and drop it on a `TypeError` in Python's own words."""


class Simulator:
    """`count` instances in step, each shown `repeats` times in a row. `IRSEnv` documents the settings."""

    _form_is_unchosen = False

    def __init__(
        self,
        scenario: ScenarioLike | ScenarioFunction,
        count: int,
        repeats: int,
        threads: int,
        /,
        *,
        action_form: str | None = None,
        observation_form: str = "features",
        shield: bool = False,
        blocks: int | None = None,
        correlation: float | None = None,
        channels: Channels | ChannelFunction | PathLike | None = None,
        **weights: float,
    ) -> None:
        for name in weights:
            if name not in WEIGHTS:
                error = unknown("environment setting", name, SETTINGS)
                raise UnknownSettingError(f"{error} (unexpected keyword argument {name!r})")
        self.penalties = Penalties(**weights)
        self.source = None if channels is None else source_of(channels)
        self._sample = self.source.sample if self.source else None
        self._scenarios = scenario if callable(scenario) else None
        if callable(scenario):
            self.scenario = drawn_scenario(scenario, first_generator(), self._sample)
        else:
            self.scenario = fit(scenario, self._sample) if self._sample else load_scenario(scenario)
            for note in idle_notes(scenario, (), [self.scenario], given_channels=bool(self.source)):
                warnings.warn(note, stacklevel=3)
        if not weights:
            warn_of_scale(self.scenario)
        self.count, self.repeats, self.threads = count, repeats, threads
        if action_form is None:  # Drawn scenarios may differ in their usual forms.
            action_form = "box" if callable(scenario) else usual_form(self.scenario)
            self._form_is_unchosen = callable(scenario)
            self._doubt_form(self.scenario)
        if isinstance(action_form, str) and action_form.lower() == PULLS_FORM:
            raise InputError('the form "pulls" is a wrapper\'s: use action_form="joint", and irs_env.weigh_pulls(env)')
        self.action_form = choice("action form", action_form, ACTION_FORMS)
        self.observation_form = choice("observation form", observation_form, OBSERVATION_FORMS)
        self.shield = boolean("shield", shield)
        usual = SEQUENTIAL_EPISODE if self.scenario.sequential else {"blocks": 1, "correlation": 0.0}
        self.blocks = whole("blocks", usual["blocks"] if blocks is None else blocks, 1)
        self.correlation = number("correlation", usual["correlation"] if correlation is None else correlation, 0, 1)
        if self.correlation != usual["correlation"] and (self.blocks == 1 or (self.source and self.correlation < 1)):
            why = "in episodes of one block" if self.blocks == 1 else "on given channels, which last a whole episode"
            warnings.warn(f"correlation has no effect {why}", stacklevel=3)
        self.action_space = action_space(self.scenario, self.action_form)
        self._check_size()
        self.observation_space = observation_space(self.scenario, self.observation_form)
        self.normals: np.ndarray | None = None
        self.situation: Situation | None = None
        self._rated: list[Rated] = []
        self._links: Links | None = None
        self._room: tuple[np.ndarray, Links] | None = None
        self._remaining = 0
        self._last_reward: np.ndarray | float = 0.0  # of the design that the next revision replaces

    def _doubt_form(self, drawn: Scenario) -> None:
        """Warns once if a scenario function has left the default form where another is the usual one."""
        if self._form_is_unchosen and (usual := usual_form(drawn)) != "box":
            self._form_is_unchosen = False
            warnings.warn(
                f'with a scenario function the default action_form is "box", which earns much less than "{usual}" '
                f'where the eavesdroppers are blocked; pass action_form="{usual}", or "box" to keep it',
                stacklevel=4,
            )

    def _check_size(self) -> None:
        """Before anything that grows with the batch is allocated, as its spaces are at once."""
        envs, space = self.count * self.repeats, self.action_space
        parts = space.values() if isinstance(space, Mapping) else [space]
        entries = channel_entries(self.scenario, self.observation_form) + sum(math.prod(p.shape or ()) for p in parts)
        channels = np.dtype(complex).itemsize * empty_normals(self.scenario, 1).size
        what = f"{envs:,} environments" if envs > 1 else "an environment"
        check_bytes(f"{what} of this size", self.count * channels)
        check_bytes(f"the spaces of {what} of this size", envs * _SPACE_BYTES * entries, _MOST_SPACE_BYTES)

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own room, in which `rows` is a view of `G` again."""
        return vars(self) | {"_room": None}

    @property
    def links(self) -> Links:
        """What each environment shows."""
        return self._links_of(ALL)

    @property
    def last(self) -> Rated | None:
        """The episode's last designs, and how they fared."""
        return joined(self._rated) if self._rated else None

    @property
    def observation(self) -> np.ndarray:
        """A new array at each call."""
        return with_situation(self.scenario, self._seen, self.situation)

    def _instances(self) -> Links:
        if self._links is None:
            raise ResetNeeded("call reset() first")
        return self._links

    def _links_of(self, envs: slice) -> Links:
        return self._instances().take(envs if self.repeats == 1 else np.arange(self.count).repeat(self.repeats)[envs])

    def given_channels(self, options: Mapping[str, Any] | None) -> Channels | None:
        """The channels in `reset`'s options, checked. Changes nothing."""
        channels = None if options is None else known_keys("reset option", options, ["channels"]).get("channels")
        if channels is not None:
            scenario = self.scenario
            if self._scenarios:  # Its sizes may vary, so those of the channels need only keep the spaces.
                scenario = self._keeping_spaces(_GIVEN, fit(scenario, require_record(_GIVEN, channels, Channels)))
            check_sizes(_GIVEN, channels, scenario, self.count)
        return channels

    def _keeping_spaces(self, what: str, scenario: Scenario) -> Scenario:
        pairs = {key: (getattr(self.scenario, key), getattr(scenario, key)) for key in _SHAPING}
        changed = [f"{key} from {old} to {new}" for key, (old, new) in pairs.items() if old != new]
        if changed and (
            scenario.sequential != self.scenario.sequential
            or action_space(scenario, self.action_form) != self.action_space
            or observation_space(scenario, self.observation_form) != self.observation_space
        ):
            raise InputError(
                f"{what} changes {', '.join(changed)}, but an environment's spaces must keep their shapes; "
                "hold those keys fixed, or make an environment for each size"
            )
        return scenario

    def _next_scenario(self, rng: np.random.Generator, given: Channels | None) -> Scenario:
        if self._scenarios is None:
            return self.scenario
        sample = given or self._sample
        return self._keeping_spaces("the scenario function", drawn_scenario(self._scenarios, rng, sample))

    def reset(self, rng: np.random.Generator, given: Channels | None = None) -> np.ndarray:
        """`given` comes from `given_channels`."""
        scenario = self._next_scenario(rng, given)
        self._doubt_form(scenario)
        links = links_of(scenario, given) if given else self.source(scenario, rng, self.count) if self.source else None
        if scenario is not self.scenario:
            if any(getattr(scenario, key) != getattr(self.scenario, key) for key in SIZES):
                self._room = None
            self.scenario, self._links = scenario, None
        if links is None:
            self._draw(rng, None)
        else:
            self._show(links, None)
        self._remaining, self._rated, self._last_reward = self.blocks, [], 0.0
        if self.observation_form == FEEDBACK:
            self._feed_back([])
        if self.scenario.sequential:
            self._situate(np.zeros(self.count * self.repeats), next_demand(self.scenario, self.count, rng))
        return self.observation

    def _situate(self, battery_j: np.ndarray, demand: np.ndarray) -> None:
        """Environments that share their channels share their demand, but each has its own battery."""
        self.situation = Situation(
            battery_j, demand.repeat(self.repeats, 0), np.full(len(battery_j), max(self._remaining, 0))
        )

    def _draw(self, rng: np.random.Generator, before: np.ndarray | None) -> None:
        """Show fresh channels, or the block that follows the normals `before`."""
        scenario, count = self.scenario, self.count
        # Fresh memory for each draw would cost up to a fifth of a step in page faults.
        normals, links = self._room = self._room or (empty_normals(scenario, count), empty_links(scenario, count))
        self._links = None  # An interrupted draw leaves nothing to step on.

        def draw(part: slice, generator: np.random.Generator) -> None:
            if before is None:
                fill_normals(normals[part], generator)
            else:
                normals[part] = next_block(scenario, before[part], self.correlation, generator)
            links_from(scenario, normals[part], out=links.take(part))

        if self.threads > 1 and can_skip(rng):
            parts = parts_for(count, self.threads)
            in_threads(draw, parts, generators_at(rng, [(part.start or 0) * normals.shape[1] for part in parts]))
        else:
            draw(ALL, rng)
        self._show(links, normals)

    def _show(self, links: Links, normals: np.ndarray | None) -> None:
        def observe(part: slice) -> np.ndarray:
            return observe_links(self.scenario, links.take(part), self.observation_form)

        if self.observation_form != FEEDBACK:  # That needs a design too, and `_feed_back` makes it.
            seen = joined(in_threads(observe, parts_for(self.count, self.threads)))
            self._seen = seen if self.repeats == 1 else seen.repeat(self.repeats, axis=0)
        self.normals, self._links = normals, links

    @property
    def _fades(self) -> bool:
        return self.normals is not None and self.correlation < 1

    def _feed_back(self, rated: list[Rated]) -> None:
        """Show the designs in `rated`, which has one entry for each thread's part, or none before the first action."""
        done = self.blocks - self._remaining
        moment = Moment(min((done + 1) / self.blocks, 1), self.correlation if self._fades and self.blocks > 1 else 1)
        parts = parts_for(self.count * self.repeats, self.threads)

        def observe(part: slice, designs: Rated | None = None) -> np.ndarray:
            return feedback_on(self.scenario, self._links_of(part), designs, moment)

        self._seen = joined(in_threads(observe, parts, rated) if rated else in_threads(observe, parts))

    def _rate(self, action: Action) -> list[Rated]:
        def rate(part: slice) -> Rated:
            links, situation = self._links_of(part), self.situation and self.situation.take(part)
            own = action if part is ALL else action.take(part)
            return rate_actions(self.scenario, links, own, self.action_form, situation, shielded=self.shield)

        return in_threads(rate, parts_for(self.count * self.repeats, self.threads))

    def step(
        self, rng: np.random.Generator, action: Any, batch: tuple[int, ...]
    ) -> tuple[np.ndarray, bool, dict[str, np.ndarray]]:
        """Rewards, whether the episodes have ended, and info. A refused action changes nothing."""
        self._instances()
        checked = read_action(self.scenario, action, self.action_form, batch)
        warn_of_needs(action, self.shield)
        self._rated = self._rate(checked)
        self._remaining -= 1
        if faded := self._remaining > 0 and self._fades:
            self._draw(rng, self.normals)
        outcome, changes = joined([part[1:] for part in self._rated])
        reward, info = reward_of(self.scenario, outcome, self.penalties)
        if self.observation_form == FEEDBACK:
            self._feed_back(self._rate(checked) if faded else self._rated)
            if not self._fades:  # Only the last revision is sent, so an episode's rewards sum to its own.
                reward, self._last_reward = reward - self._last_reward, reward
        if self.situation:
            demand = self.situation.demand
            info |= {"battery_j": outcome.battery_j.copy(), "demand": demand}
            self._situate(outcome.battery_j, next_demand(self.scenario, demand[:: self.repeats], rng))
        return reward, self._remaining <= 0, info | changes
