"""A policy's file: its weights, and a header with its blueprint, its scenario and the run that it came from."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

import numpy as np

from agents._arrays import Tensors
from agents._family import Blueprint, WrongShapes
from agents._loading.families import check_codebook, family_of
from agents._loading.policies import Trained, trained
from agents._loading.ranges import check_elements, check_mixed_sizes
from agents._loading.tensor_files import read_tensors, version_for, write_tensors
from irs_env._base import InputError, PathLike
from irs_env._control import differences, remember_loading
from irs_env._system import MIXED, Mixed, Scenario


def save_policy(path: PathLike, agent: Trained, scenario: Scenario | Mixed) -> None:
    """`scenario` is what it was trained on."""
    own = agent._blueprint
    # Keys at their defaults are left out, so that the releases from before each key can read the file.
    blueprint = {key.name: value for key in dataclasses.fields(own) if (value := getattr(own, key.name)) != key.default}
    header = {"format_version": version_for(own, scenario), "policy": blueprint, "scenario": scenario.to_dict()}
    write_tensors(path, agent._weights, "policy", header | {"training": agent.training_run})


def record_run(path: PathLike, training: dict[str, Any]) -> None:
    """A checkpoint that was chosen from a longer run cost the whole of that run."""
    tensors, header = read_tensors(path, "policy")
    write_tensors(path, tensors, "policy", header | {"training": training})


def load_policy(path: PathLike, scenario: Scenario, action_form: str | None, transfer: bool) -> Trained:
    return _policy(path, *read_tensors(path, "policy"), action_form, scenario, transfer)


def _policy(
    path: PathLike,
    weights: Tensors,
    header: dict[str, Any],
    action_form: str | None,
    scenario: Scenario,
    transfer: bool,
) -> Trained:
    try:
        blueprint, keys = Blueprint(**header["policy"]), {**header["scenario"]}
        own = scenario if keys.get("distribution") == MIXED else Scenario(**keys)  # Then any scenario is its own.
        training = header["training"]
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} has a damaged header ({error})") from None
    check_codebook(family_of(blueprint), scenario)
    if action_form not in (None, blueprint.action_form):
        raise InputError(f"{path} acts in the form {blueprint.action_form!r}, not {action_form!r}")
    if not transfer and (changed := differences(own, scenario)):
        raise InputError(
            f"{path} was trained for another scenario: {changed}; "
            "pass --transfer (transfer=True) to use it all the same"
        )
    try:
        agent = trained(blueprint, scenario, weights, training)
    except WrongShapes:
        sizes = f"{own.elements} elements, {own.users} users and {own.eavesdroppers} eavesdroppers"
        raise InputError(
            f"the {blueprint.algo} network in {path} does not fit this scenario; it was built for {sizes}"
        ) from None
    name = f"the {blueprint.algo} policy in {Path(path).name}"
    if keys.get("distribution") == MIXED:
        agent.work_across_deployments()
        check_mixed_sizes(name, keys.get("fixed", {}), scenario)
    check_elements(name, weights, own.elements, scenario.elements)
    agent.watch_channels(name, own.elements)
    agent.count_rates_as_trained(np.max(keys.get("fixed", keys).get("user_weights", 1)))
    remember_loading(agent, scenario, functools.partial(_policy, path, weights, header, action_form), transfer)
    return agent
