"""Describing a design to the agent that made it. Everything here follows from the estimates and the scenario."""

import math
from typing import NamedTuple

import numpy as np

from irs_env._exact import Rated, assess, decided
from irs_env._observing.clearance import Clearances, clearances
from irs_env._observing.entries import BOUND
from irs_env._observing.feedback_entries import (
    PULLS,
    RECEIVER,
    Element,
    Pulls,
    Receiver,
    Whole,
    feedback_parts,
    feedback_size,
)
from irs_env._system import Links, Scenario, element_power_w, leakage_limits, needed_input_w, row_powers, user_weights

_TINY = 1e-200
_SERVED = 0.01  # of the strongest beam's power; a weaker beam needs no room of its own
_MOST_CLEARANCE = 1e5  # A Gram matrix with larger entries could not be inverted reliably.
_MOST_RATIO = 1e3  # for one that may be zero or infinite


class Moment(NamedTuple):
    progress: float
    correlation: float


def _over_mean(values: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    return values * (values.shape[-1] / (values.sum(axis=-1, keepdims=True) + _TINY))


def _decades(ratio: np.ndarray) -> np.ndarray:
    return np.log10(np.minimum(np.maximum(ratio, 1 / _MOST_RATIO), _MOST_RATIO))


def _spans(served: np.ndarray, eavesdroppers: int) -> np.ndarray:
    """(I, PULLS, R)."""
    count, users = served.shape
    spans = np.zeros((count, len(PULLS), users + eavesdroppers))
    for span, members in zip(spans.swapaxes(0, 1), Pulls(alone=0, served=served, users=1, exposed=served), strict=True):
        span[:, :users] = members
    spans[:, PULLS.exposed, users:] = 1
    return spans


def _pulls(links: Links, unit: np.ndarray, found: Clearances) -> np.ndarray:
    """(I, PULLS · R, N): a change dθ in an element raises a clearance's logarithm by Re(conj(dθ) · pull).

    `unit` (I, R, 1) is what the channels were divided by.
    """
    count, receivers, antennas = links.direct.shape
    size = np.sqrt(row_powers(links.rows.reshape(*links.rows.shape[:2], 1, -1))) + _TINY  # for single precision's range
    rows, via = (links.rows * (1 / size[..., None])).astype(np.complex64), links.via * (size / unit)
    mix, via = found.mix.reshape(count, -1, receivers).astype(np.complex64), via.astype(np.complex64)
    aims = (found.residual.conj() / found.squared[..., None]).reshape(count, -1, antennas).astype(np.complex64)
    if rows.shape[1] < receivers:
        pulls = mix @ via
        return np.multiply(pulls, aims @ rows[:, 0].conj().mT, out=pulls)
    return np.einsum("ips,isn,ispn->ipn", mix, via, aims[:, None] @ rows.conj().mT)


def _receivers(scenario: Scenario, rated: Rated, served: np.ndarray, paths: np.ndarray, links: Links) -> Receiver:
    last, outcome, _ = rated
    (h, radius), users, budget = last.balls, scenario.users, scenario.max_power_w

    def both(of_users: np.ndarray | float, of_eavesdroppers: np.ndarray | float) -> np.ndarray:
        values = np.empty(radius.shape)
        values[:, :users], values[:, users:] = of_users, of_eavesdroppers
        return values

    jamming = row_powers(h[:, users:].conj() @ last.noise.mT) / (row_powers(h[:, users:]) + _TINY)
    margins, weights, direct = outcome.leakage_margin_bits.clip(-2, 2), user_weights(scenario), row_powers(links.direct)
    return Receiver(
        is_user=both(1, 0),
        served=both(served, 0),
        power=np.sqrt(both(row_powers(last.w), jamming) / budget),
        rate=np.log1p(both(outcome.rates, outcome.leakage.max(axis=1))),
        margin=both(margins.min(axis=2, initial=2), margins.min(axis=1)),
        stake=both(weights / (weights.max() or 1), np.log1p(leakage_limits(scenario).min(axis=0))),
        error_share=radius**2 / (radius**2 + 1 / budget),
        direct_share=direct / (direct + paths.sum(axis=2) + _TINY),
    )


def _whole(scenario: Scenario, links: Links, rated: Rated, moment: Moment) -> Whole:
    (last, outcome, changes), elements, gains = rated, max(scenario.elements, 1), row_powers(links.G)
    even_w = scenario.max_power_w / scenario.antennas * (gains * (last.theta == 0)).sum(axis=1) + _TINY
    needed_w = needed_input_w(scenario, outcome.reflecting)
    gram = links.G.conj().mT @ links.G / (gains.sum(axis=1)[:, None, None] + _TINY)
    return Whole(
        progress=moment.progress,
        fading=1 - moment.correlation,
        sum_rate=np.log1p(outcome.sum_rate),
        feasible=outcome.feasible,
        noise_share=row_powers(last.noise).sum(axis=1) / scenario.max_power_w,
        reflecting=outcome.reflecting / elements,
        switched=np.log1p(changes.get("shield_switched", 0)),
        energy_margin=np.arcsinh(outcome.energy_margin_w / element_power_w(scenario)),
        need=_decades(needed_w / even_w),
        supply=_decades(outcome.received_w / even_w),
        focus=row_powers(gram).sum(axis=1),
        elements=math.log10(elements),
        antennas=math.log10(scenario.antennas),
        users=math.log10(scenario.users),
        eavesdroppers=math.log10(1 + scenario.eavesdroppers),
        phase_step=2 / (scenario.phase_levels or math.inf),
    )


def _silence(scenario: Scenario, links: Links) -> Rated:
    count, antennas = len(links.G), scenario.antennas
    shapes = (count, scenario.elements), (count, scenario.users, antennas), (count, 1, antennas)
    decision = decided(scenario, links, *(np.zeros(shape, complex) for shape in shapes))
    return Rated(decision, assess(scenario, links, decision), {})


def feedback_on(scenario: Scenario, links: Links, rated: Rated | None, moment: Moment) -> np.ndarray:
    """The observations of designs on `links`. Before the first action, the surface is off and nothing is sent."""
    rated = rated or _silence(scenario, links)
    last = rated.decision
    (h, radius), beams_w = last.balls, row_powers(last.w)
    count, receivers = radius.shape
    unit = np.sqrt(radius**2 + 1 / scenario.max_power_w + row_powers(h) / _MOST_CLEARANCE**2)[..., None]
    served = beams_w > _SERVED * beams_w.max(axis=1, keepdims=True)
    found = clearances(np, h / unit, _spans(served, scenario.eavesdroppers))
    pulls = _pulls(links, unit * math.sqrt(scenario.noise_w), found)
    sizes = np.sqrt(row_powers(pulls) / max(scenario.elements, 1))
    paths = (links.via.real**2 + links.via.imag**2) * row_powers(links.rows)

    out = np.empty((count, feedback_size(scenario.elements, receivers)), np.float32)
    parts = feedback_parts(out, receivers)
    pulls.view(np.float32)[:] *= 1 / (sizes[..., None] + np.float32(1e-15))
    parts.pulls.view(np.complex64)[..., 0] = pulls.mT
    parts.receivers[..., : len(PULLS)] = np.log10(found.squared).mT / 2
    parts.receivers[..., len(PULLS) : RECEIVER[0]] = _decades(sizes).reshape(count, len(PULLS), receivers).mT
    arriving = row_powers(links.G @ np.concatenate([last.w, last.noise], axis=1).mT)
    element = Element(
        cosine=last.theta.real,
        sine=last.theta.imag,
        mode=last.theta != 0,
        strength=_over_mean(_over_mean(paths).sum(axis=1)),
        harvest=_over_mean(arriving),
    )
    for part, values in (
        (parts.elements, element),
        (parts.receivers[..., RECEIVER[0] :], _receivers(scenario, rated, served, paths, links)),
        (parts.whole, _whole(scenario, links, rated, moment)),
    ):
        for index, value in enumerate(values):
            part[..., index] = value
    return out.clip(-BOUND, BOUND, out=out)
