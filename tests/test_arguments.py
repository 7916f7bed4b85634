"""Every public function, given an argument of the wrong type or two in the wrong order, raises InputError."""

import inspect
import itertools
import warnings

import numpy as np
import pytest
import torch

import agents
import irs_env
import oracle
import train
from irs_env import InputError, autograd, sb3
from irs_env._episodes.simulator import SETTINGS

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (irs_env, oracle, agents, train, sb3, autograd)
    for name in module.__all__
}
# Only irs-bench makes these.
RESULTS = ("Outcome", "Situation", "Score", "Solution", "Suite", "Board", "Result", "Sweep", "Training", "InputError")
RESULTS += ("Simulation", "RateMap", "Race")
TRUTHS = ("progress", "transfer")  # Any value is true or false.
OPTIONAL = {(irs_env.load_designs, 1), (oracle.build_suite, 2), (train.sweep, 3), (train.write_board, 1)}
CALLED = [name for name in PUBLIC if not name.endswith(RESULTS)]


class Stranger:
    """Right for no argument."""


@pytest.fixture(scope="module")
def made():
    channels = irs_env.draw_channels("tiny")
    actions = np.zeros((1, 23))
    suite = oracle.load_suite("tiny-v0")
    return channels, actions, irs_env.decode("tiny", channels, actions), suite, oracle.score(suite, suite.reference)


def right_arguments(name, made):
    channels, actions, designs, suite, scored = made
    irs_env.save("both.npz", channels, designs)
    train.save_result("results/one.npz", scored, kind="optimiser")
    tensors = [torch.tensor(array) for array in (designs.theta, designs.w)]
    return {
        "irs_env.Channels": {"h_d": channels.h_d},
        "irs_env.Designs": designs.arrays(),
        "irs_env.IRSEnv": ["tiny"],
        "irs_env.IRSVectorEnv": [2, "tiny"],
        "irs_env.Scenario": {},
        "irs_env.decode": ["tiny", channels, actions, "box"],
        "irs_env.draw_channels": ["tiny", 1],
        "irs_env.draw_deployments": [1],
        "irs_env.draw_episodes": ["battery", 1],
        "irs_env.draw_positions": ["tiny", 1],
        "irs_env.rate_map": ["tiny", channels, designs, irs_env.draw_positions("tiny")],
        "irs_env.simulate": ["tiny", channels, designs],
        "irs_env.element_options": ["tiny"],
        "irs_env.encode": ["tiny", designs],
        "irs_env.evaluate": ["tiny", channels, designs],
        "irs_env.load_channels": ["both.npz"],
        "irs_env.load_designs": ["both.npz", channels],
        "irs_env.load_scenario": ["tiny"],
        "irs_env.observe": ["tiny", channels, "raw"],
        "irs_env.run_agent": ["tiny", channels, agents.load_agent("random", "tiny")],
        "irs_env.save": ["saved.npz", channels],
        "irs_env.unpack": ["tiny", irs_env.observe("tiny", channels)],
        "irs_env.weigh_pulls": [irs_env.IRSEnv("shadowed", observation_form="feedback", blocks=2, correlation=1)],
        "irs_env.autograd.evaluate": ["tiny", channels, *tensors],
        "irs_env.sb3.IRSVecEnv": [2, "tiny"],
        "oracle.build_suite": ["mine", "tiny", 1],
        "oracle.race": [suite, agents.load_agent("random", "tiny")],
        "oracle.export_suite": ["exported.npz", suite],
        "oracle.rebuild_suite": [suite],
        "oracle.save_suite": ["suite.npz", suite],
        "oracle.compare": [scored, scored],
        "oracle.load_suite": ["tiny-v0"],
        "oracle.score": [suite, suite.reference],
        "oracle.solve": ["tiny", channels, "baseline-1"],
        "agents.load_agent": ["ppo", "tiny"],
        "train.load_result": ["results/one.npz"],
        "train.plot_curves": ["tiny"],
        "train.save_result": ["result.npz", scored],
        "train.sweep": ["tiny", "elements", (2, 3), ("baseline-1",)],
        "train.train": ["tiny", "run"],
        "train.write_board": ["results", "board"],
    }[name]


def wrong_calls(function, right, others):
    """Arguments and keywords, under a label."""
    given, named = ([], right) if isinstance(right, dict) else (right, {})
    for i, j in itertools.combinations(range(len(given)), 2):
        if given[i] is not given[j]:
            yield f"{i} and {j} swapped", [given[{i: j, j: i}.get(k, k)] for k in range(len(given))], named
    for i, value in itertools.product(range(len(given)), [None, *others]):
        optional = value is None and (function, i) in OPTIONAL
        if type(value) is not type(given[i]) and not optional and (function, i) != (irs_env.save, 1):
            yield f"{type(value).__name__} as {i}", [*given[:i], value, *given[i + 1 :]], named
    if function is irs_env.save:
        yield "a stranger to save", [given[0], Stranger()], named
    parameters = list(inspect.signature(function).parameters.values())[len(given) :]
    keywords = [one.name for one in parameters if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    keywords = [keyword for keyword in keywords if keyword not in TRUTHS]
    if function.__name__.startswith("IRS"):
        keywords += SETTINGS
    for keyword, value in itertools.product(keywords, [Stranger(), np.ones((2, 3, 1, 1, 1))]):
        if keyword != "phases" or isinstance(value, Stranger):  # Those may have any shape.
            yield f"{type(value).__name__} as {keyword}", given, {**named, keyword: value}


@pytest.mark.parametrize("name", CALLED)
def test_a_wrong_type_is_an_input_error(name, made):
    function, right, missed = PUBLIC[name], right_arguments(name, made), {}
    others = [Stranger(), 0.5, "nothing", [Stranger()], {"no": 1}, np.ones((2, 3, 1)), made[0], made[2]]
    for label, given, named in wrong_calls(function, right, others):
        try:
            with warnings.catch_warnings(action="ignore"):
                function(*given, **named)
            missed[label] = "accepted"
        except InputError:
            pass
        except Exception as error:
            missed[label] = repr(error)[:60]
    assert not missed, "\n".join(f"{label}: {what}" for label, what in missed.items())


def test_a_wrong_type_given_to_a_method_is_an_input_error(made):
    channels, _, designs, suite, _ = made
    single, batch, policy = irs_env.IRSEnv("tiny"), irs_env.IRSVectorEnv(1, "tiny"), agents.load_agent("ppo", "tiny")
    calls = [
        *(lambda wrong, env=env: env.reset(options=wrong) for env in (single, batch)),
        *(lambda wrong, env=env: env.reset(seed=wrong) for env in (single, batch)),
        irs_env.Channels.concatenate,
        lambda wrong: irs_env.Channels.concatenate([channels, wrong]),
        channels.__getitem__,
        suite.outcome_of,
        policy.act,
        *(agents.load_agent(name, "tiny").design for name in ("unfolded", "heuristic", "search")),
    ]
    for call, wrong in itertools.product(calls, [Stranger(), "text", designs]):
        with pytest.raises(InputError):
            call(wrong)
