"""The shield: from any design to a feasible one, by the estimates alone. docs/environment.md states it."""

import math

import numpy as np

from irs_env._beams import (
    Candidates,
    Joint,
    Kept,
    Limits,
    keep_better,
    limits_of,
    next_round,
    powered_surfaces,
    with_roles,
)
from irs_env._control.actions import Action, aim_jointly, apply_split, decision_for, of_rows, surface_of
from irs_env._exact import TOLERANCE, Decision, Outcome, Rated, assess, decided, evaluate, situated
from irs_env._system import (
    MAX_AMPLITUDE,
    Channels,
    Designs,
    Links,
    Scenario,
    Situation,
    codebook_of,
    covariance,
    links_of,
    noise_beams,
    row_powers,
)

# The harvest that each round plans for, over the need. An instance takes another round only while it may break C3,
# and the last leaves only the elements that need no harvest.
_CAUTIONS = (1.0, 1.01, 1.2, 1e100)
# Where the joint rule gives up more than this share of its rate to meet C3, an element may be the cheaper cure.
_STRAIN = 0.1
_Z_ROUNDING = 1e-15  # of Z's size, when it is stored and factored again


def _try(
    scenario: Scenario, links: Links, decision: Decision, situation: Situation | None = None
) -> tuple[Candidates, Outcome]:
    (theta, w, noise, balls), found = decision, situated(scenario, assess(scenario, links, decision), situation)
    return Candidates(theta, w, noise, balls[0], found.rates, found.leakage, found.received_w, found.reflecting), found


def _advance(scenario: Scenario, links: Links, candidates: Candidates, limits: Limits, *, free: bool) -> Decision:
    """The split rule aims its beams afresh. Free beams keep their directions."""
    if free:
        candidates = candidates._replace(noise=with_roles(candidates.noise, candidates.h[:, scenario.users :].copy()))
    theta, shares = next_round(candidates, links, limits)
    if not free:
        return apply_split(scenario, links, theta, shares)
    rows = np.concatenate([candidates.w, candidates.noise], axis=1)
    rows *= (np.sqrt(scenario.max_power_w * shares[:, :-1]) / np.sqrt(np.maximum(row_powers(rows), 1e-300)))[..., None]
    return of_rows(scenario, links, theta, rows)


def _first_kept(candidates: Candidates, given: Outcome) -> Kept:
    return Kept(
        candidates.theta.copy(),
        candidates.w.copy(),
        candidates.noise.copy(),
        np.where(given.feasible, given.sum_rate, -1.0),
    )


def _search(
    scenario: Scenario, links: Links, candidates: Candidates, given: Outcome, limits: Limits, *, free: bool
) -> Kept:
    kept = _first_kept(candidates, given)
    places = np.arange(len(kept.floor))
    keep_better(kept, places, candidates, links, limits)
    going = (kept.floor < 0) | limits.weights.any(axis=1)  # With no demand, there is no rate to raise.
    for caution in _CAUTIONS:
        if not going.any():
            break
        if not going.all():
            places, links, limits = places[going], links.take(going), limits.take(going)
            candidates = Candidates(*(part[going] for part in candidates))
        cautious = limits._replace(needed_w=caution * limits.needed_w)
        candidates = _try(scenario, links, _advance(scenario, links, candidates, cautious, free=free))[0]
        going = ~keep_better(kept, places, candidates, links, limits)
    return kept


def _strained(joint: Joint, candidates: Candidates) -> np.ndarray:
    return joint.energy_cost_nats > _STRAIN * math.log(2) * candidates.rates.sum(axis=1)


def _search_jointly(
    scenario: Scenario, links: Links, action: Candidates, kept: Kept, joint: Joint, levels: np.ndarray, limits: Limits
) -> None:
    """Repair the instances whose designs are infeasible or strained: first by other beams, and then by switching."""
    theta, unpowered, levels = action.theta.copy(), joint.unpowered_rows.copy(), levels.copy()
    going = (kept.floor < 0) | _strained(joint, action)

    def aim_again(places: np.ndarray, links: Links, limits: Limits) -> None:
        decision, joint = aim_jointly(scenario, links, theta[places], levels[places], limits)
        candidates = _try(scenario, links, decision)[0]
        going[places] = ~keep_better(kept, places, candidates, links, limits) | _strained(joint, candidates)
        unpowered[places] = joint.unpowered_rows

    if len(places := np.flatnonzero((kept.floor < 0) & levels.any(axis=1))):
        levels[places] = 0
        aim_again(places, links.take(places), limits.take(places))
    for caution in _CAUTIONS:
        places = np.flatnonzero(going if caution < _CAUTIONS[-1] else kept.floor < 0)
        if not len(places):
            break
        some, theirs = links.take(places), limits.take(places)
        candidates = _try(scenario, some, of_rows(scenario, some, theta[places], unpowered[places]))[0]
        theta[places] = powered_surfaces(candidates, some, theirs._replace(needed_w=caution * theirs.needed_w))
        aim_again(places, some, theirs)


def _holds(
    scenario: Scenario, links: Links, candidates: Candidates, outcome: Outcome, situation: Situation | None
) -> np.ndarray:
    """Which designs are feasible, and stay so when stored. Those that rounding could tip are stored and tried."""
    # An error may be as large as its channel.
    reach = 4 * row_powers(candidates.h)[:, scenario.users :].max(axis=1, initial=0)
    slack_bits = outcome.leakage_margin_bits.min(axis=(1, 2), initial=np.inf) + TOLERANCE / 2
    doubtful = outcome.feasible & (
        (slack_bits < _Z_ROUNDING * scenario.max_power_w * reach)
        | (outcome.energy_margin_w < 0)
        | (outcome.power_margin_w < -TOLERANCE / 2 * scenario.max_power_w)
    )
    holds = outcome.feasible.copy()
    if doubtful.any():
        designs = Designs(
            theta=candidates.theta[doubtful], w=candidates.w[doubtful], Z=covariance(candidates.noise[doubtful])
        )
        alone = evaluate(scenario, links.take(doubtful).channels(scenario.users), designs)
        holds[doubtful] = situated(scenario, alone, situation and situation.take(doubtful)).feasible
    return holds


def _changes(action: Candidates, given: Outcome, made: Candidates) -> dict[str, np.ndarray]:
    switched = action.reflecting - made.reflecting
    beams_w = row_powers(made.w) - row_powers(action.w)
    noise_w = (row_powers(made.noise) - row_powers(action.noise)).sum(axis=1)
    return {
        "shield_changed": (switched != 0) | beams_w.any(axis=1) | (noise_w != 0),
        "shield_switched": switched,
        "shield_beams_w": beams_w,
        "shield_noise_w": noise_w,
        "unshielded_feasible": given.feasible,
        "unshielded_sum_rate": given.sum_rate,
    }


def _settle(
    scenario: Scenario,
    links: Links,
    decision: Decision,
    first: tuple[Candidates, Outcome],
    kept: Kept,
    situation: Situation | None,
) -> Rated:
    """Rate the kept designs. `first` is how `decision` fared."""
    action, given = first

    def rated() -> tuple[Decision, Candidates, Outcome]:
        if all(map(np.array_equal, kept[:3], action[:3])):
            return decision, action, given
        chosen = decided(scenario, links, kept.theta, kept.w, kept.noise)
        return chosen, *_try(scenario, links, chosen, situation)

    chosen, made, outcome = rated()
    failed = ~_holds(scenario, links, made, outcome, situation) | (outcome.sum_rate < given.earned)
    if failed.any():  # Rounding has beaten the bounds: go back to the action if that holds, and else send nothing.
        silent = failed & ~_holds(scenario, links, action, given, situation)
        for part, original in ((kept.theta, action.theta), (kept.w, action.w), (kept.noise, action.noise)):
            part[failed], part[silent] = original[failed], 0
        chosen, made, outcome = rated()
    return Rated(chosen, outcome, _changes(action, given, made))


def shield(
    scenario: Scenario, links: Links, decision: Decision, situation: Situation | None = None, *, free: bool = False
) -> Rated:
    """Feasible designs that earn at least what `decision`'s do. Those must be within the budget and on the phase set.

    Unless its beams are `free`, the decision is taken to be the split rule's.
    """
    first, limits = _try(scenario, links, decision, situation), limits_of(scenario, len(links.G), situation)
    kept = _search(scenario, links, *first, limits, free=free)
    return _settle(scenario, links, decision, first, kept, situation)


def rate_actions(
    scenario: Scenario, links: Links, action: Action, form: str, situation: Situation | None, *, shielded: bool
) -> Rated:
    """The designs that checked actions stand for, with or without the shield, and how they fare."""
    if shielded and form == "joint":  # The joint rule has a shield of its own.
        limits = limits_of(scenario, len(links.G), situation)
        decision, joint = aim_jointly(scenario, links, surface_of(scenario, action.surface), action.transmit, limits)
        first = _try(scenario, links, decision, situation)
        kept = _first_kept(*first)
        _search_jointly(scenario, links, first[0], kept, joint, action.transmit, limits)
        return _settle(scenario, links, decision, first, kept, situation)
    decision = decision_for(scenario, links, action, form, situation)
    if shielded:
        return shield(scenario, links, decision, situation, free=form == "beams")
    return Rated(decision, situated(scenario, assess(scenario, links, decision), situation), {})


def well_formed(scenario: Scenario, links: Links, designs: Designs) -> Decision:
    """The nearest designs that are finite, on the phase set and within the budget, with Z's positive part."""
    theta, w, Z = (np.where(np.abs(part) <= MAX_AMPLITUDE, part, 0) for part in (designs.theta, designs.w, designs.Z))
    noise = noise_beams(Z)
    sent_w = row_powers(w).sum(axis=1) + row_powers(noise).sum(axis=1)
    scale = np.sqrt(scenario.max_power_w / np.maximum(sent_w, scenario.max_power_w))[:, None, None]
    return decided(scenario, links, codebook_of(scenario).nearest_surface(theta), scale * w, scale * noise)


def shield_designs(
    scenario: Scenario, channels: Channels, designs: Designs, situation: Situation | None = None
) -> Designs:
    """`shield` for any designs, however malformed. One that it cannot better comes back bit for bit."""
    given, links = situated(scenario, evaluate(scenario, channels, designs), situation), links_of(scenario, channels)
    made = shield(scenario, links, well_formed(scenario, links, designs), situation, free=True)
    stays = given.feasible & (given.sum_rate + TOLERANCE >= made.outcome.sum_rate)
    arrays = {name: array.copy() for name, array in made.decision.designs().arrays().items()}
    for name, array in arrays.items():
        array[stays] = getattr(designs, name)[stays]
    return Designs(**arrays)
