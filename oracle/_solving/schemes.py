"""The comparison schemes: each hands `fast` a changed problem, and is judged on another."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from irs_env._system import KEYS, Channels, Scenario, codebook_of
from oracle._instance import Problem, Run
from oracle._search import Restriction, fast

Case = tuple[Scenario, Channels]
Change = Callable[[Scenario, Channels], Case]


def _continuous(scenario: Scenario, channels: Channels) -> Case:
    """And lossless, as the paper's are."""
    return scenario.replace(phase_bits="continuous", element_min_amplitude=1, element_coefficients=None), channels


def _free_energy(scenario: Scenario, channels: Channels) -> Case:
    return scenario.replace(self_powered=False), channels


def _perfect_csi(scenario: Scenario, channels: Channels) -> Case:
    errors = {key: 0 for key in KEYS if key.startswith("csi_error") and key != "csi_error_model"}
    return scenario.replace(**errors), channels


def _no_eavesdroppers(scenario: Scenario, channels: Channels) -> Case:
    kept = {name: array for name, array in channels.arrays().items() if name not in ("h_ed", "h_re", "G_ce")}
    return scenario.replace(eavesdroppers=0, max_leakage_bits=0, eavesdropper_positions_m=None), Channels(**kept)


def _with_ideal_elements(scenario: Scenario) -> Scenario:
    """Even phases without loss. A table's are as many as its entries, and turned to fit them best."""
    codebook = codebook_of(scenario)
    if not codebook.table:
        return scenario.replace(element_min_amplitude=1)
    turn = np.angle(np.exp(1j * codebook.levels * np.angle(codebook.values)).sum())
    phases = (turn + 2 * np.pi * np.arange(codebook.levels)) / codebook.levels
    return scenario.replace(element_coefficients=np.exp(1j * phases))


def _set_as_if_ideal(scenario: Scenario, channels: Channels, run: Run) -> np.ndarray:
    """What the real elements do when they are told the best ideal surface's phases."""
    first_half = Run(run.time_limit / 2, run.report)  # The beams for the real surface need time too.
    theta = fast(Problem(_with_ideal_elements(scenario), channels), first_half).theta
    return codebook_of(scenario).at(np.angle(theta)) * (theta != 0)


@dataclass(frozen=True)
class Scheme:
    granted: tuple[Change, ...] = ()  # true for this scheme, so it is judged with them too
    assumed: tuple[Change, ...] = ()  # believed while designing, and false
    surface: str = "free"  # or "off", "random" or "as if ideal"
    mrt: bool = False

    def judged(self, scenario: Scenario, channels: Channels) -> Case:
        return functools.reduce(lambda case, change: change(*case), self.granted, (scenario, channels))

    def believed(self, scenario: Scenario, channels: Channels) -> Case:
        return Scheme(self.granted + self.assumed).judged(scenario, channels)

    def restriction(self, scenario: Scenario, channels: Channels, run: Run) -> Restriction:
        if self.surface == "as if ideal":
            return Restriction(_set_as_if_ideal(scenario, channels, run))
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
    "ideal-elements": Scheme(surface="as if ideal"),
}
