"""The chains of a stage: fresh ones, or children of the best candidates so far.

A child inherits its parent's surface and users, what the parent's beams really brought to the harvester, and its
*quirks*: offsets to the steering's outputs, which mutate. No steering suits every instance, and the exact rate picks
the quirks that suit this one.
"""

from collections.abc import Sequence

import numpy as np

from irs_env._compiled import LANES, abs2, bilinear, jit_borrowing
from irs_env._sampling.kernel.chains import QUIRKS, Ensemble
from irs_env._sampling.kernel.scene import RoughScene, Table
from irs_env._sampling.pool import Pool, Trial

# Eight evenly likely values of a standard normal. Ensemble that take one each cover its range.
_OCTILES = np.array([-1.53, -0.89, -0.49, -0.16, 0.16, 0.49, 0.89, 1.53], np.float32)
_HARVEST_DRAWS = np.array([np.roll(_OCTILES[[3, 6, 1, 4, 7, 0, 5, 2]], shift) for shift in range(LANES)])
# The rest were chosen on validation draws, where none has a sharp optimum.
_PARENTS = (0, 1, 0, 2, 0, 1, 3, 4)  # each chain's, as a rank among the surfaces
_CHANGES = ((0, 0), (0, 1), (1, 0), (1, 1), (0, 0), (0, 1), (1, 1), (0, 0))  # the users that it drops, and adds
_RIVALRY = 0.85  # of the best merit; a set of users below it gets no children
_USER_STEP, _EAVESDROPPER_STEP, _OWN_STEP = (
    0.7,
    0.8,
    0.15,
)  # of the quirks: shared by each kind, and each receiver's own
_CHAIN_STEPS = np.array([0.25, 0.4, 0.25, 0.4], np.float32)
_INHERITED = 0.85  # of a parent's quirks
_NEWCOMER_DISORDER = 4  # times the steering's, so that other newcomers than its favourite get their turn


@jit_borrowing
def _calibrate(
    lit: np.ndarray,
    choices: np.ndarray,
    G: np.ndarray,
    w: np.ndarray,
    noise: np.ndarray,
    received_w: float,
    warmth: float,
) -> None:
    """Move `lit` towards what the parent sent, as far as the child is warm, and scale it to the parent's worst case."""
    nominal_w = 1e-300
    for n in range(len(lit)):
        heard = 0.0
        for k in range(len(w)):
            heard += abs2(bilinear(G[n], w[k]))
        for f in range(len(noise)):
            heard += abs2(bilinear(G[n], noise[f]))
        lit[n] += warmth * (heard - lit[n])
        nominal_w += lit[n] * (choices[n] == 0)
    for n in range(len(lit)):
        lit[n] *= min(max(received_w / nominal_w, 0.1), 10.0)


class Breeder:
    def __init__(self, scene: RoughScene, table: Table, G: np.ndarray, rng: np.random.Generator) -> None:
        self._scene = scene
        self._table = table
        self._G = G
        self._rng = rng

    def blank(self) -> Ensemble:
        """With the surface off, and no parent."""
        elements, receivers, _ = self._scene.paths.shape
        users = len(self._table.weights)
        draws = self._rng.standard_normal((LANES, users + 2), np.float32)
        draws[:, -2] = _OCTILES
        draws[:, -1] = _HARVEST_DRAWS[int(self._rng.random() * LANES)]
        return Ensemble(
            choices=np.zeros((LANES, elements), np.float32),
            served=np.zeros((LANES, users), np.float32),
            more_users=np.zeros(LANES, np.float32),
            lit=self._scene.lit[None].repeat(LANES, axis=0),
            parent_lack=np.zeros(LANES, np.float32),
            warmth=np.zeros(LANES, np.float32),
            draws=draws,
            quirks=np.zeros((LANES, receivers + 1, QUIRKS), np.float32),
            levels=np.empty((LANES, 2 * receivers - users + 3), np.float32),
        )

    def fresh(self) -> Ensemble:
        """From random surfaces, for users that the steering chooses."""
        chains = self.blank()
        options = len(self._table.options) - 1
        places = self._rng.random(chains.choices.shape) * (options * len(self._scene.lit) / self._scene.usual_count)
        reflects = places < options
        chains.choices[:] = (np.floor(places) + 1) * reflects * (reflects.cumsum(axis=1) <= self._table.most)
        return chains

    def reheat(self, pool: Pool, warmth: float) -> Ensemble:
        """From the best surfaces, for the same users."""
        leaders = pool.leaders(max(_PARENTS) + 1)
        return self._children([leaders[rank % len(leaders)] for rank in _PARENTS], warmth)

    def vary(self, pool: Pool, warmth: float) -> Ensemble:
        """From the best sets of users, some with one more, one fewer or one exchanged. Those start hot."""
        leaders = pool.by_users()
        leaders = [leader for leader in leaders if leader.merit >= _RIVALRY * leaders[0].merit]
        ranks = (len(leaders) * self._rng.random(LANES) ** 2).astype(int).tolist()
        parents = [leaders[rank] for rank in (0, *ranks[1:])]
        chains = self._children(parents, warmth)
        chains.draws[:, :-2] *= _NEWCOMER_DISORDER
        luck = self._rng.random(chains.served.shape)
        for lane, (parent, (drops, adds)) in enumerate(zip(parents, _CHANGES, strict=True)):
            if adds and all(parent.served):
                continue
            if drops and sum(parent.served) + adds > 1:
                weakest = np.where(parent.served, parent.batch.outcome.rates[parent.lane] * luck[lane], np.inf).argmin()
                chains.served[lane, weakest] = 0
                chains.draws[lane, weakest] = -100
                chains.warmth[lane] = 0
            if adds:
                chains.more_users[lane] = 1
                chains.warmth[lane] = 0
        return chains

    def _children(self, parents: Sequence[Trial], warmth: float) -> Ensemble:
        chains = self.blank()
        chains.warmth[:] = warmth
        chains.served[:] = [parent.served for parent in parents]
        chains.parent_lack[:] = [min(max(5 * parent.lack, -2), 2) for parent in parents]
        for lane, parent in enumerate(parents):
            choices, quirks, _, decision, outcome = parent.batch
            own = parent.lane
            chains.choices[lane] = choices[own]
            chains.quirks[lane] = quirks[own]
            if parent.merit:
                sent = decision.w[own], decision.noise[own]
                _calibrate(chains.lit[lane], choices[own], self._G, *sent, outcome.received_w[own], warmth)
        chains.quirks[:] = _INHERITED * chains.quirks + self._mutations(chains.quirks.shape)
        return chains

    def _mutations(self, shape: tuple[int, ...]) -> np.ndarray:
        users = len(self._table.weights)
        steps = self._rng.standard_normal(shape, np.float32)
        shared = self._rng.standard_normal((2, LANES, 1, QUIRKS), np.float32)
        steps[:, :-1] *= _OWN_STEP
        steps[:, :users] += _USER_STEP * shared[0]
        steps[:, users:-1] += _EAVESDROPPER_STEP * shared[1]
        steps[:, -1] *= _CHAIN_STEPS
        return steps
