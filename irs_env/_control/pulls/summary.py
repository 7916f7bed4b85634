"""The small observation: the feedback without its elements, centred and scaled, with the receivers in order of need."""

import numpy as np

from irs_env._observing import PULLS, RECEIVER, WHOLE, FeedbackParts

SUMMARY_BOUND = 10.0
_CONTRAST = 0.1  # decades; an optimised surface leaves its receivers' clearances about this far apart
# Each entry's typical value and spread, roughly. Stock networks learn slowly from inputs that barely vary.
_CLEARANCE = 0.8, 0.3
_OF_RECEIVER = {
    RECEIVER.served: (1, 1),
    RECEIVER.power: (0.3, 0.25),
    RECEIVER.rate: (1.2, 1),
    RECEIVER.stake: (1, 1),
}
_OF_WHOLE = {
    WHOLE.progress: (0.5, 0.25),
    WHOLE.sum_rate: (2.5, 0.5),
    WHOLE.feasible: (1, 1),
    WHOLE.noise_share: (0.3, 0.25),
    WHOLE.reflecting: (0.5, 0.125),
    WHOLE.switched: (0, 1),
    WHOLE.energy_margin: (0, 2),
    WHOLE.need: (0, 0.25),
    WHOLE.supply: (0, 0.25),
    WHOLE.focus: (0.4, 0.25),
    WHOLE.elements: (1.8, 0.5),
}


def summary_size(receivers: int) -> int:
    return receivers * (len(PULLS) + len(_OF_RECEIVER)) + 2 * len(PULLS) + len(_OF_WHOLE) + 1


def ranking(parts: FeedbackParts, users: int) -> np.ndarray:
    """(I, R): the users and then the eavesdroppers, each from the least clear. "Help the weakest" is then constant."""
    of_users = parts.receivers[:, :users, PULLS.users].argsort(axis=1, kind="stable")
    of_eavesdroppers = parts.receivers[:, users:, PULLS.served].argsort(axis=1, kind="stable")
    return np.concatenate([of_users, users + of_eavesdroppers], axis=1)


def _scaled(values: np.ndarray, scales: dict[int, tuple[float, float]]) -> np.ndarray:
    centres, spreads = np.array(list(scales.values())).T
    return (values[..., list(scales)] - centres) / spreads


def summary_of(parts: FeedbackParts, order: np.ndarray, users: int, behind: np.ndarray) -> np.ndarray:
    """`behind` (I,) is how much more the episode's best design earned than the present one."""
    count = len(order)
    receivers = parts.receivers[np.arange(count)[:, None], order]
    kinds = np.split(receivers[..., : len(PULLS)], [users], axis=1)
    means = [kind.sum(axis=1, keepdims=True) / max(kind.shape[1], 1) for kind in kinds]
    contrasts = np.concatenate([kind - mean for kind, mean in zip(kinds, means, strict=True)], axis=1)
    pieces = (
        np.concatenate([np.arcsinh(contrasts / _CONTRAST), _scaled(receivers, _OF_RECEIVER)], axis=2),
        (np.concatenate(means, axis=1) - _CLEARANCE[0]) / _CLEARANCE[1],
        _scaled(parts.whole, _OF_WHOLE),
        np.arcsinh(behind),
    )
    summary = np.concatenate([piece.reshape(count, -1) for piece in pieces], axis=1, dtype=np.float32)
    return summary.clip(-SUMMARY_BOUND, SUMMARY_BOUND)
