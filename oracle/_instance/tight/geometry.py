"""What can be proven of one instance's channels, whatever the surface."""

from typing import NamedTuple

import numpy as np

from irs_env._exact import TOLERANCE
from irs_env._system import error_radius, leakage_limits
from oracle._instance.problem import Problem
from oracle._instance.surfaces import BUDGET, Surfaces, powered_surfaces
from oracle._instance.tight.volumes import Stack, log_volumes, pooled_areas

_MOST_FAMILIES = 300


class Geometry(NamedTuple):
    """For each of F families of surfaces. The lead is the user with the strongest beam, and γ is 2^τ − 1."""

    reach: np.ndarray  # (F, K), bounds on ‖h‖
    radius: np.ndarray  # (F, K)
    units: np.ndarray  # (F, K), by which the channels in `log_volumes` are divided
    log_volumes: np.ndarray  # (F, min(K, M))
    exposure: np.ndarray  # (F, J), each eavesdropper's ε²/γ
    hearing: np.ndarray  # (F, J), bounds on its ‖h‖² + ε²
    # For each lead, weighted sums over the eavesdroppers: of ε²/γ, ε² and 1, and bounds on those of ‖h‖² and the area.
    pooled: np.ndarray  # (F, 5, K)

    def take(self, family: np.ndarray) -> "Geometry":
        return Geometry(*(array[family] for array in self))


def _pooled(stack: Stack, surfaces: Surfaces, reach: np.ndarray, terms: np.ndarray, work: float) -> np.ndarray:
    """`Geometry.pooled`, from the eavesdroppers' first four `terms` (F, 4, J). Zeros prove nothing."""
    users = reach.shape[1] - terms.shape[2]
    found = np.zeros((len(reach), 5, users))
    # Thermal noise alone may hide a beam from the others.
    exposed = np.flatnonzero(terms[-1, 0] * BUDGET > 1)
    if not len(exposed) or stack.direct.shape[1] < 2:
        return found
    terms = terms[..., exposed]
    for lead in range(users):
        rows = np.r_[lead, users + exposed]
        units = np.maximum(reach[-1, rows], 1e-30)
        together = stack.take(rows, units)
        if users * together.work > work:
            break
        weights, areas = pooled_areas(together, surfaces, np.maximum(terms[:, 0], 1e-9) / units[1:] ** 2)
        found[:, :4, lead] = np.einsum("fij,fj->fi", terms, weights / units[1:] ** 2)
        found[:, 4, lead] = areas * units[0] ** 2
    return found


def geometry_of(problem: Problem, served: np.ndarray, work: float) -> Geometry | None:
    """Of these users and the eavesdroppers, within about twice this `Stack.work`. None if that is too little."""
    users = len(served)
    system = problem.system(served)
    surfaces = powered_surfaces(problem, system).merged(_MOST_FAMILIES)
    radius = error_radius(system.errors, surfaces.low[:, None])
    stack = Stack(system.direct, system.cascade.transpose(1, 0, 2))
    units = np.sqrt(radius[-1, :users] ** 2 + users)  # Each user's noise over its power, if the powers are equal.
    together = stack.take(np.arange(users), units)
    if 2 * together.work > work:
        return None
    powers = np.array([stack.take(np.array([row]), np.ones(1)).power(surfaces) for row in range(len(stack.direct))]).T
    reach = np.sqrt(powers)
    squares = radius[:, users:] ** 2
    exposure = squares / (2 ** (leakage_limits(problem.scenario)[served].max(axis=0) + TOLERANCE) - 1)
    terms = np.stack([exposure, squares, np.ones_like(squares), powers[:, users:]], axis=1)
    return Geometry(
        reach=reach[:, :users],
        radius=radius[:, :users],
        units=np.tile(units, (len(reach), 1)),
        log_volumes=log_volumes(together, surfaces, int(work / together.work) - 1),
        exposure=exposure,
        hearing=np.maximum(powers[:, users:] + squares, 1e-100),
        pooled=_pooled(stack, surfaces, reach, terms, work),
    )
