"""Where episodes get their scenarios and channels, when the user supplies them."""

from collections.abc import Callable

import numpy as np

from irs_env._base import InputError, PathLike
from irs_env._files import load_channels
from irs_env._system import SIZES, Channels, Links, Scenario, ScenarioLike, fit, links_of, load_scenario, require_record

ChannelFunction = Callable[[np.random.Generator, int], Channels]
ScenarioFunction = Callable[[np.random.Generator], ScenarioLike]


def first_generator() -> np.random.Generator:
    """The spaces need the sizes before the first reset. What is drawn from this generator is not played."""
    return np.random.default_rng(0)


def drawn_scenario(function: ScenarioFunction, rng: np.random.Generator, sample: Channels | None) -> Scenario:
    """What a user's function returns, with the sizes of `sample` if there is one."""
    try:
        drawn = function(rng)
        return load_scenario(drawn) if sample is None else fit(drawn, sample)
    except InputError as error:
        raise InputError(f"the scenario function failed: {error}") from error


def check_sizes(what: str, channels: object, scenario: Scenario, count: int) -> None:
    """`channels` must be `count` instances with the scenario's sizes."""
    channels = require_record(what, channels, Channels)
    expected = {"instances": count} | {key: getattr(scenario, key) for key in SIZES}
    for axis, size in channels.sizes.items():
        if size != expected[axis]:
            raise InputError(f"{what} has {size} {axis}, but the environment takes {expected[axis]}")


class _Pool:
    """Picks among stored instances, with replacement."""

    def __init__(self, channels: Channels) -> None:
        self.sample = channels
        self._kept: tuple[Scenario, Links] | None = None

    def __call__(self, scenario: Scenario, rng: np.random.Generator, count: int) -> Links:
        picked = rng.integers(len(self.sample), size=count)
        first, links = self._kept = self._kept or (scenario, links_of(scenario, self.sample))
        # The error radii in `links` hold only for the scenario that they were made for.
        return links.take(picked) if scenario is first else links_of(scenario, self.sample[picked])


class _Draws:
    """Asks a user's model for fresh instances, and checks each answer."""

    _WHAT = "what the channel function returns"

    def __init__(self, function: ChannelFunction) -> None:
        self._function = function
        self.sample = self._draw(first_generator(), 1)
        if len(self.sample) != 1:
            raise InputError(f"{self._WHAT} has {len(self.sample)} instances, but the environment takes 1")

    def _draw(self, rng: np.random.Generator, count: int) -> Channels:
        try:
            drawn = self._function(rng, count)
        except InputError as error:
            raise InputError(f"the channel function failed: {error}") from error
        return require_record(self._WHAT, drawn, Channels)

    def __call__(self, scenario: Scenario, rng: np.random.Generator, count: int) -> Links:
        drawn = self._draw(rng, count)
        check_sizes(self._WHAT, drawn, scenario, count)
        return links_of(scenario, drawn)


Source = _Pool | _Draws


def source_of(channels: Channels | ChannelFunction | PathLike) -> Source:
    """What draws from the environment's setting `channels`. Its `sample` has the sizes."""
    if callable(channels):
        return _Draws(channels)
    return _Pool(channels if isinstance(channels, Channels) else load_channels(channels))
