"""A search on one instance: stages of eight chains, whose surfaces the joint rule and the exact evaluator then rate."""

import copy
from typing import NamedTuple

import numpy as np

from irs_env._beams import apply_joint, limits_of
from irs_env._compiled import LANES
from irs_env._exact import Decision, Outcome, assess
from irs_env._sampling.breeding import Breeder
from irs_env._sampling.kernel.chains import Ensemble
from irs_env._sampling.kernel.scene import coefficients_of, scene_of, table_of
from irs_env._sampling.kernel.sweeps import NOISE_ROWS, gumbel_noise, sample
from irs_env._sampling.kernel.weights import Heads
from irs_env._sampling.plans import Stage
from irs_env._sampling.pool import Batch, Pool, Trial
from irs_env._system import Designs, Links, Scenario, effective, error_radius, row_powers

_ROUNDS = 6  # of the joint rule, on a chain's surface
_OFF_ROUNDS = 12  # and with the surface off, where the beams are all there is
_OFF_STEPS = np.array([0.1, 0.1, 0.15, 0.15, 0.2, 0.2, 0.3, 0.4])[:, None]  # of its levels there, in each lane
_OFF_PARENTS = (0, 0, 0, 1, 0, 0, 1, 0)
# The users' first levels there. From the third lane on, one of the two strongest users has the level 1 instead.
_FAVOURS = np.array([0, 0.6, -1, 0.1, 0.4, -1, 0.1, 0.4])
_USUAL_WORK, _OPTION_WORK = 3000, 3  # products in a sweep, past which a first stage is cut short; and an option's
_FEWEST_SWEEPS = 10
_CONTENDING = 0.95  # of the best rate; below it, the surface is not tried off again


class _DirectPaths(NamedTuple):
    """For each user, with all the power and over its noise."""

    gains: np.ndarray
    errors: np.ndarray  # the squared radius
    weights: np.ndarray


class Search:
    """`links` holds the one instance. The same seed and stages give the same candidates."""

    def __init__(self, scenario: Scenario, links: Links, steering: Heads, seed: int = 0) -> None:
        self._scenario = scenario
        self._links = links.take(np.zeros(LANES, int))
        self._limits = limits_of(scenario, LANES, None)
        self._steering = steering
        self._table = table_of(scenario)
        self._scene = scene_of(links, self._table, scenario.max_power_w, scenario.noise_w)
        self._rng = np.random.default_rng(seed)
        self._breeder = Breeder(self._scene, self._table, self._links.G[0], self._rng)
        snr = scenario.max_power_w / scenario.noise_w
        radii = error_radius(links.errors[0, :, : scenario.users], 0.0)
        gains = row_powers(links.direct[0, : scenario.users])
        self._direct = _DirectPaths(snr * gains, snr * radii**2, self._limits.weights[0])
        self._off_is_hopeless = False
        self.sampled = Pool(self._table.log_need)
        self.off = Pool(self._table.log_need)  # with the surface off

    @property
    def best(self) -> Trial | None:
        """None if nothing feasible earns a rate."""
        return self.off.best if self.off.earned > self.sampled.earned else self.sampled.best

    def designs(self) -> Designs:
        """The best candidate's, or else silence. Either is feasible."""
        if self.best:
            return self.best.designs()
        s = self._scenario
        sent = {"w": np.zeros((1, s.users, s.antennas)), "Z": np.zeros((1, s.antennas, s.antennas))}
        return Designs(theta=np.zeros((1, s.elements)), **sent)

    def fork(self, steering: Heads, seed: int) -> "Search":
        """A copy that goes on from the same trials, with another steering and other random numbers."""
        forked = copy.copy(self)
        forked._steering = steering
        forked._rng = np.random.default_rng(seed)
        forked._breeder = Breeder(self._scene, self._table, self._links.G[0], forked._rng)
        forked.sampled = self.sampled.copy()
        forked.off = self.off.copy()
        return forked

    def run(self, stage: Stage) -> None:
        if stage.kind == "fresh":  # It must be quick on any system, and later stages make up for a short one.
            work = self._scene.paths.size + _OPTION_WORK * self._scenario.elements * len(self._table.options)
            stage = stage._replace(
                sweeps=max(round(stage.sweeps * min(_USUAL_WORK / (work + 1), 1) ** 2), _FEWEST_SWEEPS)
            )
        self.sample(stage)
        self._off_is_hopeless = self._off_is_hopeless or not self._may_be_best_off()
        if not self._off_is_hopeless:
            self._try_off()
        if stage.kind == "reheat" and self.off.earned > self.sampled.earned:  # Then the levels are all that matters.
            self._try_off()

    def sample(self, stage: Stage) -> Outcome | None:
        """Run the stage's chains alone. Returns how they fared, unless no element could be powered."""
        if not (self._scenario.elements and self._table.most):
            return None
        if stage.kind == "fresh":
            chains = self._breeder.fresh()
        else:
            breed = self._breeder.vary if stage.kind == "vary" else self._breeder.reheat
            chains = breed(self.sampled, stage.warmth)
        row = int(self._rng.random() * NOISE_ROWS)
        sample(self._scene, self._table, self._steering, chains, stage.sweeps, gumbel_noise(), row)
        return self._rate(self.sampled, chains, _ROUNDS)

    def _may_be_best_off(self) -> bool:
        if self.off.best:
            return self.off.earned > _CONTENDING * self.sampled.earned
        # As if the users' channels were orthogonal: several share the power, and each one's error hears another's beam.
        gains, errors, weights = self._direct
        sharing = np.arange(1, min(len(gains), self._scenario.antennas) + 1)[:, None]
        rates = np.sort(weights * np.log2(1 + gains / (sharing + errors * (sharing > 1))))[:, ::-1]
        return bool(rates.cumsum(axis=1).diagonal().max() > _CONTENDING * self.sampled.earned)

    def _try_off(self) -> None:
        """Search the joint rule's levels: at first for whom to favour, and then round the best so far."""
        chains = self._breeder.blank()
        levels = chains.levels
        users = self._scenario.users
        steps = _OFF_STEPS * self._rng.standard_normal(levels.shape)
        steps[:, -1] = 0  # Nothing needs an energy beam.
        if self.off.best:
            leaders = self.off.leaders(2, lambda trial: trial.merit)
            levels[:] = [leaders[rank % len(leaders)].levels for rank in _OFF_PARENTS]
            levels[:] = (levels + steps).clip(-1, 1)
        else:
            levels[:] = 0
            levels[1:, :users] = _FAVOURS[1:, None] + steps[1:, :users]
            levels[
                np.arange(2, LANES),
                np.argsort(-self._direct.weights * np.log1p(self._direct.gains))[np.arange(LANES - 2) // 3 % users],
            ] = 1
        self._rate(self.off, chains, _OFF_ROUNDS * (2 if self.off.best else 1))

    def _rate(self, pool: Pool, chains: Ensemble, rounds: int) -> Outcome:
        scenario = self._scenario
        theta = coefficients_of(scenario)[chains.choices.astype(np.intp)]
        levels = chains.levels.astype(float)
        balls = effective(self._links, theta, scenario.noise_w)
        rows = apply_joint(self._links, theta, balls, levels, self._limits, rounds).rows
        decision = Decision(theta, rows[:, : scenario.users].copy(), rows[:, scenario.users :].copy(), balls)
        outcome = assess(scenario, self._links, decision)
        pool.add(Batch(chains.choices, chains.quirks, levels, decision, outcome))
        return outcome
