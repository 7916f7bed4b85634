"""The paper's comparison schemes: each hands `fast` a changed problem, and is judged on another."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from irs_env._system import KEYS, Channels, Scenario, codebook_of
from oracle._search import Restriction

Case = tuple[Scenario, Channels]
Change = Callable[[Scenario, Channels], Case]


def _continuous(scenario: Scenario, channels: Channels) -> Case:
    """And lossless, so that it holds every other element's best."""
    return scenario.replace(phase_bits="continuous", element_min_amplitude=1, element_coefficients=None), channels


def _free_energy(scenario: Scenario, channels: Channels) -> Case:
    return scenario.replace(self_powered=False), channels


def _perfect_csi(scenario: Scenario, channels: Channels) -> Case:
    errors = {key: 0 for key in KEYS if key.startswith("csi_error") and key != "csi_error_model"}
    return scenario.replace(**errors), channels


def _no_eavesdroppers(scenario: Scenario, channels: Channels) -> Case:
    kept = {name: array for name, array in channels.arrays().items() if name not in ("h_ed", "h_re", "G_ce")}
    return scenario.replace(eavesdroppers=0, max_leakage_bits=0, eavesdropper_positions_m=None), Channels(**kept)


@dataclass(frozen=True)
class Scheme:
    granted: tuple[Change, ...] = ()  # true for this scheme, so it is judged with them too
    assumed: tuple[Change, ...] = ()  # believed while designing, and false
    surface: str = "free"  # or "off", or "random"
    mrt: bool = False

    def judged(self, scenario: Scenario, channels: Channels) -> Case:
        return functools.reduce(lambda case, change: change(*case), self.granted, (scenario, channels))

    def believed(self, scenario: Scenario, channels: Channels) -> Case:
        return Scheme(self.granted + self.assumed).judged(scenario, channels)

    def restriction(self, scenario: Scenario, channels: Channels) -> Restriction:
        direct = channels.h_d[0]
        # Seeded by the instance, so that the same inputs give the same design.
        angles = 2 * np.pi * np.random.default_rng(zlib.crc32(direct.tobytes())).random(scenario.elements)
        surfaces = {"off": np.zeros(len(angles), complex), "random": codebook_of(scenario).at(angles)}
        lengths = np.linalg.norm(direct, axis=1, keepdims=True)
        directions = np.where(lengths > 0, direct / np.maximum(lengths, 1e-300), direct.shape[1] ** -0.5)
        return Restriction(surfaces.get(self.surface), directions if self.mrt else None)


SCHEMES = {
    "upper-bound-1": Scheme(granted=(_continuous, _free_energy)),
    "upper-bound-2": Scheme(granted=(_no_eavesdroppers,)),
    "baseline-1": Scheme(assumed=(_perfect_csi, _no_eavesdroppers), surface="off", mrt=True),
    "baseline-2": Scheme(assumed=(_perfect_csi,), mrt=True),
    "baseline-3": Scheme(assumed=(_perfect_csi,)),
    "baseline-4": Scheme(granted=(_free_energy,), surface="random"),
    "baseline-5": Scheme(assumed=(_no_eavesdroppers,)),
}
