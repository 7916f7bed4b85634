import numpy as np
import pytest

from irs_env import draw_channels, load_scenario
from oracle._annealing import Annealer, held_proposals, promising_choices
from oracle._instance import Problem, Run
from oracle._search.branches import proposed


def problem_of(seed=0, **changes):
    scenario = load_scenario("shadowed", **changes)
    return Problem(scenario, draw_channels(scenario, 1, seed, stream="validation"))


def test_the_sketch_is_the_zero_forcing_rate_without_errors_or_eavesdroppers():
    problem = problem_of(csi_error=0, eavesdroppers=0, self_powered=False)
    theta, served = np.ones(64, complex), np.arange(3)
    h = problem.system(served).balls(theta)[0]
    sinr = 1 / (3 * np.linalg.inv(h.conj() @ h.T).diagonal().real)
    proposal = Annealer(problem, served).held(theta)
    assert proposal.rate == pytest.approx(np.log2(0.05 + sinr).sum(), rel=2e-3)
    assert problem.repair(proposal.point).rate == pytest.approx(np.log2(1 + sinr).sum(), rel=1e-3)


@pytest.mark.parametrize("users", [1, 2, 3])
def test_annealing_finds_a_surface_that_earns_about_what_it_promises(users):
    problem, rng = problem_of(users), np.random.default_rng(0)
    annealer = Annealer(problem, np.arange(users))
    annealed, scattered = (
        annealer.annealed(rng, 200),
        annealer.held(1j ** rng.integers(4, size=64) * (np.arange(64) < 24)),
    )
    exact, unannealed = (proposed(problem, each)[0].verified().rate for each in (annealed, scattered))
    assert exact == pytest.approx(annealed.rate, rel=0.07) and exact > 1.3 * unannealed


def test_users_without_weight_and_more_users_than_antennas_are_never_proposed():
    problem = problem_of(antennas=2, elements=16, users=4, eavesdroppers=0, user_weights=[1, 0, 1, 1])
    sets = [choice.annealer.served for choice in promising_choices(problem, np.random.default_rng(0), Run())]
    sets += [each.point.served for each in held_proposals(problem, np.ones(16, complex), Run())]
    assert max(map(len, sets)) == 2 and not any(1 in served for served in sets)
