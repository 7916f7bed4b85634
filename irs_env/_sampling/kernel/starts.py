"""How a chain starts: whom it serves, and how much harvest it counts on."""

import numpy as np

from irs_env._compiled import Lanes, assign, gather, jit, lane_zeros, rough_exp, single, where
from irs_env._sampling.kernel.chains import Ensemble, Room
from irs_env._sampling.kernel.heads import Head, read_context, respond
from irs_env._sampling.kernel.scene import TRAITS, RoughScene, Table
from irs_env._sampling.kernel.weights import ORIGIN, OUTPUTS

_OUTPUTS = len(OUTPUTS["start"])
_FIRST_TRAIT = _OUTPUTS - len(TRAITS)
_TRAIT_GUESSES = (1.0, -2.0, 1.0, 0.0)
_LOYALTY = 1e3  # A parent's users come before any other.


@jit
def start_chains(scene: RoughScene, table: Table, head: Head, chains: Ensemble, room: Room) -> tuple[np.ndarray, Lanes]:
    """1 for each user that a chain serves (K,); and the logarithm of the harvest that it counts on, over `lit`'s."""
    inherited = gather(chains.served, 0, ())
    draws = gather(chains.draws, 0, ())
    users = len(inherited)
    before = 0 * draws[0]
    for k in range(users):
        before += inherited[k]
    origin = lane_zeros((len(ORIGIN),), np.float32)
    origin[0] = 1.0
    origin[1] = min(before, 1.0)
    origin[2] = gather(chains.parent_lack, 0, ())
    assign(origin[3:], 1.0, scene.facts)
    read_context(room.units, head, origin, _OUTPUTS)
    respond(room.units, head, origin[:0], _OUTPUTS)
    out = room.units.out

    most = min(users, scene.direct.shape[1])
    fresh = 0.5 + most * (0.6 + 0.15 * out[0] + 0.3 * rough_exp(0.3 * out[1]) * draws[users])
    wanted = min(max(where(before > 0, before + gather(chains.more_users, 0, ()), fresh), 1.0), most)
    appeal = lane_zeros((users,), np.float32)
    for k in range(users):
        appeal[k] = _LOYALTY * inherited[k] + 0.3 * rough_exp(out[2]) * draws[k]
        for trait in range(len(TRAITS)):
            appeal[k] += (out[_FIRST_TRAIT + trait] + _TRAIT_GUESSES[trait]) * scene.traits[k, trait]
        if not table.weights[k] > 0:
            appeal[k] = -2 * _LOYALTY
    served = lane_zeros((users,), np.float32)
    for k in range(users):
        ahead = 0 * before
        for other in range(users):
            ahead += single(where(appeal[other] > appeal[k], 1.0, 0.0))
        served[k] = where((ahead + 0.5 < wanted) & (table.weights[k] > 0), 1.0, 0.0)
    return served, 0.25 * out[3] + 0.1 * rough_exp(out[4]) * draws[users + 1]
