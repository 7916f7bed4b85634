"""How many elements can reflect (C3), estimated in closed form."""

import numpy as np

from agents._arrays import NUMPY
from agents._unfolded.scene import Scene
from irs_env._system import needed_input_w

_ROUNDING = 1e-4  # of the whole surface's gain. If no element harvests, the modes' rounding must not set a direction.


def arriving_w(scene: Scene, aims: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """The power at each element (I, S, N), if the leading users share the budget along their `aims`."""
    heard = NUMPY.unit(aims) @ scene.G.mT[:, None]
    return ((leads / leads.sum(axis=2, keepdims=True))[:, :, None] @ np.abs(heard) ** 2)[:, :, 0]


def affordable(scene: Scene, power_w: np.ndarray, order: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """The count (I, S) at which C3 is tight, if the elements start to reflect in `order`. It may be fractional."""
    if not scene.scenario.self_powered:
        return np.full(order.shape[:2], float(order.shape[2]))
    left = np.zeros((*order.shape[:2], order.shape[2] + 1))
    left[..., :-1] = np.take_along_axis(power_w, order[..., ::-1], 2).cumsum(axis=2)[..., ::-1]
    # This is the exact worst case for orthogonal beams of equal power.
    slack = np.sqrt(left) - scene.G_radius / np.sqrt(leads.sum(axis=2, keepdims=True))
    slack -= np.sqrt(needed_input_w(scene.scenario, np.arange(slack.shape[2])).clip(max=1e12))
    return (slack[..., :-1] / np.maximum(slack[..., :-1] - slack[..., 1:], 1e-30)).clip(0, 1).sum(axis=2)


def harvest_turn(scene: Scene, modes: np.ndarray) -> np.ndarray:
    """GᴴG over the harvesting elements, for rows, less its mean eigenvalue and with a norm of 1."""
    gram, antennas = (scene.G.mT[:, None] * (1 - modes)[:, :, None]) @ scene.G.conj()[:, None], scene.G.shape[2]
    gram -= np.trace(gram, axis1=2, axis2=3)[..., None, None] / antennas * np.eye(antennas)
    least = _ROUNDING * np.linalg.norm(scene.G, axis=(1, 2))[:, None, None, None] ** 2 + 1e-100
    return gram / np.maximum(np.linalg.norm(gram, axis=(2, 3), keepdims=True), least)
