"""Three searches that share no start with `fast`, for the audit: two paths, and a gradient climb of the clearances.

Each ends with `polish` on the true problem.
"""

from collections.abc import Sequence

import numpy as np

from irs_env import Channels, Scenario
from irs_env._control import best_aligned
from irs_env._system import error_radius, leakage_limits, nearest_phase
from oracle._annealing import Annealer
from oracle._instance import Point, Problem, Run, System
from oracle._search import polish

ERROR_SHARES = (1e-3, 1e-2, 0.1, 0.3, 0.6, 1)  # of `csi_error`
EXTRA_BITS = (10.5, 6.5, 3.5, 1.5, 0.5, 0)  # of τ
TRIES, STEPS, LEARNING_RATE = 8, 120, 0.15


def along(path: Sequence[Scenario], channels: Channels) -> Point:
    """Solve each scenario from the last one's design."""
    problems = [Problem(scenario, channels) for scenario in path]
    point = problems[0].from_split(best_aligned(path[0], problems[0].links))
    for problem in problems:  # Only the last stage is worth a local search of the surface's neighbours.
        patience = 10 if problem is problems[-1] else 1
        point = polish(problem, Point(point.theta, point.w, point.noise), Run(), patience=patience)
    return point


def error_path(scenario: Scenario, channels: Channels) -> Point:
    return along([scenario.replace(csi_error=share * scenario.csi_error) for share in ERROR_SHARES], channels)


def leakage_path(scenario: Scenario, channels: Channels) -> Point:
    return along([scenario.replace(max_leakage_bits=leakage_limits(scenario) + bits) for bits in EXTRA_BITS], channels)


def clearing_surface(system: System, count: int) -> np.ndarray:
    """Unit phases on `count` elements, which keep each receiver's ball far from the span of the (other) users."""
    import torch

    users, (receivers, elements, _) = len(system.weights), system.cascade.shape
    direct, cascade = torch.tensor(system.direct), torch.tensor(system.cascade)
    radius = torch.tensor(error_radius(system.errors, count) + 1)
    draws = np.random.default_rng(0).standard_normal((2, TRIES, elements))
    angles, merits = torch.tensor(10 * draws[0], requires_grad=True), torch.tensor(0.1 * draws[1], requires_grad=True)
    optimiser = torch.optim.Adam([angles, merits], LEARNING_RATE)
    for step in range(STEPS):
        margins = merits - merits.detach().topk(count).values[:, -1:]
        modes = (margins >= 0) + margins.sigmoid() - margins.sigmoid().detach()  # whole, with a soft slope
        h = (direct + torch.einsum("tn,rnm->trm", modes * torch.exp(-1j * angles), cascade)) / radius[:, None]
        gram = h.conj() @ h.mT + 1e-6 * torch.eye(receivers)
        inverse, cross = torch.linalg.inv(gram[:, :users, :users]), gram[:, :users, users:]
        outside = gram.diagonal(0, 1, 2)[:, users:] - (cross.conj() * (inverse @ cross)).sum(1)
        clearances = torch.cat([1 / inverse.diagonal(0, 1, 2).real, outside.real.clamp(1e-9)], 1).sqrt()
        logs = torch.nn.functional.softplus(4 * (clearances - min(1, 2 * step / STEPS))).log()
        values = logs[:, :users].sum(1) - users / 4 * (-2 * logs[:, users:]).logsumexp(1)
        optimiser.zero_grad()
        values.sum().neg().backward()
        optimiser.step()
    best = values.detach().nan_to_num(-1e9).argmax()
    return (modes * torch.exp(1j * angles))[best].detach().numpy()


def clearing_start(problem: Problem, known: Point) -> Point:
    """It is told the users and the count of elements of the best design known, which can only flatter it."""
    served = known.served[: problem.scenario.antennas]
    count = int(np.count_nonzero(known.theta)) or problem.scenario.elements // 4
    theta = clearing_surface(problem.system(served), count)
    theta = nearest_phase(np.angle(theta), problem.scenario.phase_levels) * (np.abs(theta) > 0.5)
    return polish(problem, Annealer(problem, served).held(theta).point, Run(), patience=10)
