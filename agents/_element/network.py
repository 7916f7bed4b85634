"""One network for all elements and one for all receivers, so that neither their order nor their number matters.

Whatever a gradient passes through uses the `Backend`.
Shapes have B observations, N elements, and K users and J eavesdroppers, who make R receivers.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from agents._arrays import NUMPY, Array, Backend, Shapes, Weights
from irs_env._control import discrete_codebook, share_count
from irs_env._observing import LINK, PATH, parts_of
from irs_env._system import Scenario

# Adam moves every weight at one pace. These set how far that pace moves each output.
LEVEL_SCALE = 0.3
LOGIT_SCALE = 3.0
_FIRST_LOGIT = -0.8  # About 30% of the elements reflect at first, which most draws can power.
_RECEIVER_INPUTS = 2 * len(LINK) + 1


class Layer(NamedTuple):
    """A linear map, or two with a SiLU between them."""

    inputs: int
    hidden: int | None
    outputs: int
    gain: float = 1.0  # on the last map's first weights


def layers_of(width: int) -> dict[str, Layer]:
    """Checkpoints number the weights in this order."""
    narrow = width // 2
    return {
        "user": Layer(_RECEIVER_INPUTS, width, narrow),
        "eavesdropper": Layer(_RECEIVER_INPUTS, width, narrow),
        "context": Layer(2 * narrow + 3, width, narrow),
        "mix": Layer(2 * narrow, narrow, 1, gain=0.1),
        "element_context": Layer(narrow, None, narrow),
        "element_input": Layer(8, None, narrow),
        "element": Layer(narrow, narrow, 3, gain=0.1),
        "count": Layer(narrow, width, 1, gain=0.1),
        "surface": Layer(5, None, narrow),
        "receiver_level": Layer(2 * narrow, width, 1, gain=0.1),
        "other_levels": Layer(narrow, narrow, 2, gain=0.1),
    }


def shapes_of(layers: Mapping[str, Layer]) -> Shapes:
    found: Shapes = {}
    for name, (inputs, hidden, outputs, _) in layers.items():
        maps = {"": (outputs, inputs)} if hidden is None else {".0": (hidden, inputs), ".2": (outputs, hidden)}
        for part, shape in maps.items():
            found |= {f"{name}{part}.weight": shape, f"{name}{part}.bias": shape[:1]}
    return found


class Inputs(NamedTuple):
    """What is made of observations before any learned weight. Training makes it once for all its passes."""

    users: np.ndarray  # (B, K, features)
    eavesdroppers: np.ndarray  # (B, J, features)
    phasors: np.ndarray  # (B, R, 2N): each path's real parts, then its imaginary parts
    harvest: np.ndarray  # (B, HARVEST, N)
    elements: np.ndarray  # (B, 6, N): gains to users and to eavesdroppers, the harvest and its root
    summary: np.ndarray  # (B, 3): the mean harvest and the surface's size

    def take(self, rows: np.ndarray) -> "Inputs":
        return Inputs(*(part[rows] for part in self))


class Choices(NamedTuple):
    """A distribution over actions."""

    modes: Array  # (B, 1 + phases, N), log-probabilities; 0 is harvesting
    levels: Array  # (B, K + J + 2), the means of the split's levels


def _mean(values: Array, axis: int) -> Array:
    """Zero where there are no elements or no eavesdroppers."""
    return values.sum(axis) / max(values.shape[axis], 1)


def _against_peers(receivers: np.ndarray) -> np.ndarray:
    """Each receiver's features, how they differ from its peers', and whether its channel is the strongest."""
    strength = receivers[..., LINK.probe_snr, None]
    leads = strength == strength.max(1, keepdims=True, initial=-np.inf)
    return np.concatenate([receivers, 2 * (receivers - _mean(receivers, 1)[:, None]), leads], 2)


class ElementNetwork:
    """Reads "features" observations. `weights` are named as in a policy file.

    An element's phase scores follow a learned mix of its receivers' phasors. So turning the input phases
    turns the output, and the network need not learn that identity once for each phase.
    """

    # Off while the trainer warms up. Random phases earn less than no surface, so modes that learned
    # before the phases did would settle for "surface off".
    learns_modes = True

    def __init__(self, scenario: Scenario, weights: Weights, backend: Backend = NUMPY) -> None:
        self.weights, self.backend = weights, backend
        self.codebook = discrete_codebook(scenario)
        self.phases = self.codebook.levels
        self._receivers = scenario.users + scenario.eavesdroppers
        self._kinds = slice(scenario.users), slice(scenario.users, None)
        self._angles = np.linspace(0, 2 * np.pi, self.phases, endpoint=False, dtype=np.float32)
        # Beams start 10 dB above the rest, where a random surface still gives some rate to learn from.
        first = 0.2 + (np.arange(share_count(scenario)) < scenario.users) / 3
        self._first_levels = backend.adopt(first.astype(np.float32))

    @staticmethod
    def shapes(width: int) -> Shapes:
        """Of each array in `weights`."""
        return {"centre": (2, len(LINK)), "scale": (2, len(LINK))} | shapes_of(layers_of(width))

    def calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the scale of the link features, for users and for eavesdroppers."""
        return self.backend.plain(self.weights["centre"]), self.backend.plain(self.weights["scale"])

    def calibrate(self, observations: np.ndarray) -> None:
        """Set `centre` and `scale`, once, from the first observations: link features vary little about large means."""
        links = parts_of(observations, self._receivers).links.astype(float)
        centre, scale = self.calibration()
        for kind, group in enumerate(links[:, receivers] for receivers in self._kinds):
            if group.size:
                centre[kind], scale[kind] = group.mean((0, 1)), 1 / (group.std((0, 1)) + 0.03)

    def inputs_of(self, observations: np.ndarray) -> Inputs:
        paths, harvest, links, size = parts_of(np.asarray(observations, np.float32), self._receivers)
        centre, scale = self.calibration()
        users, eavesdroppers = (
            _against_peers(((links[:, receivers] - centre[kind]) * scale[kind]).clip(-6, 6))
            for kind, receivers in enumerate(self._kinds)
        )
        # Elements go last, where the loops over them vectorise.
        paths, harvest = paths.transpose(3, 0, 2, 1).copy(), harvest.swapaxes(1, 2).copy()
        gains = paths[PATH.gain]
        heard = [_mean(gains[:, receivers], 1)[:, None] for receivers in self._kinds]
        return Inputs(
            users=users,
            eavesdroppers=eavesdroppers,
            phasors=np.concatenate([gains * paths[PATH.cosine], gains * paths[PATH.sine]], 2),
            harvest=harvest,
            elements=np.concatenate([*heard, harvest, np.sqrt(harvest)], 1),
            summary=np.concatenate([_mean(harvest, 2), size], 1),
        )

    def __call__(self, inputs: Inputs) -> Choices:
        receivers, context = self._embed(inputs)
        mix = self.layers("mix", self._beside(receivers, context))
        mixed = mix.swapaxes(1, 2) @ self.backend.adopt(inputs.phasors)
        mixed = mixed.reshape(len(mix), 2, inputs.harvest.shape[2])
        circles, fit = self._fits(self.backend.plain(mixed))
        modes = self._modes(np.concatenate([fit, inputs.elements], 1), context, mixed, circles)

        # The split is chosen knowing what surface to expect.
        off = np.exp(self.backend.plain(modes)[:, :1])
        expected = _mean(np.concatenate([1 - off, (1 - off) * fit, off * inputs.harvest], 1), 2)
        context = context + self._linear("surface", self.backend.adopt(4 * expected - 2))
        own = self.layers("receiver_level", self._beside(receivers, context)).reshape(len(mix), -1)
        levels = self.backend.xp.concatenate([own, self.layers("other_levels", context)], 1)
        return Choices(modes, self._first_levels + LEVEL_SCALE * levels)

    def _embed(self, inputs: Inputs) -> tuple[Array, Array]:
        """Of each receiver (B, R, narrow), and of the whole instance (B, narrow)."""
        backend = self.backend
        users = self._standard(self.layers("user", backend.adopt(inputs.users)))
        eavesdroppers = self._standard(self.layers("eavesdropper", backend.adopt(inputs.eavesdroppers)))
        pooled = backend.xp.concatenate([_mean(users, 1), _mean(eavesdroppers, 1), backend.adopt(inputs.summary)], 1)
        return backend.xp.concatenate([users, eavesdroppers], 1), self._standard(self.layers("context", pooled))

    def _fits(self, mixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For mixed phasors (B, 2, N): the allowed phases, as they are and after a common turn (B, 2, phases, 2),
        and how well each element's best one fits, relative to the other elements' (B, 2, N).
        """
        x, y = mixed[:, 0], mixed[:, 1]
        angle, size = self.phases * np.arctan2(y, x), x * x + y * y
        turns = np.zeros((len(mixed), 2, 1), np.float32)
        # The turn that brings the most phasors near allowed phases.
        turns[:, 1, 0] = np.arctan2((size * np.sin(angle)).sum(1), (size * np.cos(angle)).sum(1)) / self.phases
        circles = np.stack([np.cos(self._angles + turns), np.sin(self._angles + turns)], 3)
        best = (circles @ mixed[:, None]).max(2)
        return circles, best / (_mean(best, 2)[..., None] + 1e-6)

    def _modes(self, features: np.ndarray, context: Array, mixed: Array, circles: np.ndarray) -> Array:
        backend, (count, _, elements) = self.backend, features.shape
        own = self._linear("element_input", backend.adopt(np.subtract(features.swapaxes(1, 2), 1, order="C")))
        hidden = 2 * own + self._linear("element_context", context)[:, None]
        outputs = LOGIT_SCALE * self.layers("element", backend.silu(hidden)).swapaxes(1, 2)
        shared = _FIRST_LOGIT + self.learns_modes * LOGIT_SCALE * self.layers("count", context)
        reflect = float(self.learns_modes) * outputs[:, :1] + shared[:, None]
        sharpness = backend.softplus(outputs[:, 1:, None])  # one for each circle
        pulls = (sharpness * mixed[:, None]).reshape(count, 4, elements)
        directions = LOGIT_SCALE * circles.swapaxes(1, 2).reshape(count, self.phases, 4)
        log_phases = backend.log_softmax(backend.adopt(directions) @ pulls, 1)
        log_on = -backend.softplus(-reflect)
        return backend.xp.concatenate([log_on - reflect, log_on + log_phases], 1)

    def _linear(self, name: str, values: Array) -> Array:
        return self.backend.linear(values, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"])

    def layers(self, name: str, values: Array) -> Array:
        return self._linear(f"{name}.2", self.backend.silu(self._linear(f"{name}.0", values)))

    def _standard(self, values: Array) -> Array:
        """Keeps a shared embedding at one size, whatever its heads ask of it."""
        return 0.5 * self.backend.layer_norm(values)

    def _beside(self, receivers: Array, context: Array) -> Array:
        return self.backend.xp.concatenate(
            [receivers, self.backend.xp.broadcast_to(context[:, None], receivers.shape)], 2
        )


def likeliest(log_probabilities: np.ndarray) -> np.ndarray:
    """Modes (B, N) from (B, 1 + phases, N): the expected number of elements reflect, the likeliest first.

    Each element's own likeliest mode would not keep that count, on which the energy constraint turns.
    """
    off = log_probabilities[:, 0]
    count = (1 - np.exp(off)).sum(1, keepdims=True).round()
    return (1 + log_probabilities[:, 1:].argmax(1)) * (off.argsort(1, kind="stable").argsort(1) < count)
