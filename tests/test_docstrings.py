"""Every public name says what it takes and gives."""

import dataclasses
import inspect
import re

import gymnasium
import pytest

import agents
import irs_env
import oracle
import train
from irs_env import autograd, sb3
from irs_env._episodes.simulator import SETTINGS

MODULES = (irs_env, oracle, agents, train, sb3, autograd)
PUBLIC = {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}
METHODS = {
    f"{name}.{member}": function
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind) and not issubclass(kind, gymnasium.Env | gymnasium.vector.VectorEnv | sb3.IRSVecEnv)
    for member, function in vars(kind).items()
    if inspect.isfunction(function) and not member.startswith("_")
}


def undescribed(names, text):
    return [name for name in names if not re.search(rf"^\s+\**{name}: \S", text, re.MULTILINE)]


@pytest.mark.parametrize("name", [name for name, item in (PUBLIC | METHODS).items() if not inspect.isclass(item)])
def test_a_function_describes_its_arguments_and_result(name):
    function = (PUBLIC | METHODS)[name]
    text, signature = inspect.getdoc(function), inspect.signature(function)
    assert not undescribed(signature.parameters.keys() - {"self"}, text)
    assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if dataclasses.is_dataclass(item)])
def test_a_record_describes_its_fields(name):
    fields = [field.name for field in dataclasses.fields(PUBLIC[name]) if not field.name.startswith("_")]
    assert not undescribed(fields, inspect.getdoc(PUBLIC[name]))


def test_the_environment_describes_its_settings():
    assert not undescribed(SETTINGS, inspect.getdoc(irs_env.IRSEnv))


@pytest.mark.parametrize("form", ["box", "joint", "beams", "features", "raw", "feedback"])
@pytest.mark.parametrize("M, N, K, J", [(3, 7, 2, 1), (5, 4, 1, 3)])
def test_the_specifications_sizes_are_the_spaces(form, M, N, K, J):
    formula = re.search(rf'^"{form}" +(?:Box)?(\S.*?)  ', inspect.getdoc(irs_env.IRSEnv), re.MULTILINE)[1]
    size = eval(re.sub(r"(?<=[\dA-Z])(?=[A-Z(])", "*", formula), {"M": M, "N": N, "K": K, "J": J, "R": K + J})
    kind = "action" if form in ("box", "joint", "beams") else "observation"
    scenario = irs_env.load_scenario("tiny", antennas=M, elements=N, users=K, eavesdroppers=J)
    assert getattr(irs_env.IRSEnv(scenario, **{f"{kind}_form": form}), f"{kind}_space").shape == (size,)
