"""What a release promises to programs: its names, its flags and its seeded rollouts.

`python tests/support/release.py NAME` records them in tests/released/NAME. A record is never made again.
"""

import argparse
import dataclasses
import importlib
import inspect
import itertools
import json
import sys
from pathlib import Path

import gymnasium
import numpy as np

import irs_env
from train import cli

MODULES = ("irs_env", "irs_env.sb3", "irs_env.autograd", "oracle", "agents", "train", "train.cli")
FORMS = ("box", "hybrid", "discrete", "beams", "joint")
FEEDBACK = {"revising": 1, "tracking": 0.6}  # the action "joint" with the observation "feedback", by its correlation
EPISODE = {"blocks": 2, "correlation": 0.6, "leakage_penalty": 3, "energy_penalty": 0.5, "violation_penalty": 1}
STEPS, ENVS = 3, 2
MODES = {"0": (False, False), "1": (True, False), "shielded": (True, True)}  # whether batched, and whether shielded


def parameters(function):
    """Under their first released names."""
    found = inspect.signature(function).parameters.values()
    released = {new: old for old, new in getattr(function, "aliases", {}).items()}
    return [
        [released.get(p.name, p.name), p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found
    ]


def members(kind):
    """Methods that this project defines, with their parameters; properties and fields with None."""
    found = {field.name: None for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for name, member in inspect.getmembers(kind):
        function = member.fget if isinstance(member, property) else member
        ours = str(getattr(function, "__module__", "")).partition(".")[0] in MODULES
        if ours and (not name.startswith("_") or name in ("__init__", "__len__", "__getitem__")):
            found[name] = parameters(member) if callable(member) else None
    return found


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = None if isinstance(value, type) else parameters(value)
            if isinstance(value, type):
                found |= {f"{path}.{member}": signature for member, signature in members(value).items()}
    return found


def _flags_of(parser, command):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= _flags_of(inner, f"{command} {name}")
            continue
        default = "all cores" if action.dest == "workers" else str(action.default or None)
        facts = {"nargs": action.nargs, "default": default, "required": action.required}
        for flag in action.option_strings or [action.dest]:
            found[f"{command} {flag}"] = facts | {"choices": list(action.choices or ())}
    return found


def flags():
    found = {}
    for command in cli._COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"train._commands.{command}").configure(parser)
        found |= _flags_of(parser, command)
    return found


def _as_action(form, rows):
    """Each form's action from one flat array, which is what a record holds."""
    if form != "hybrid":
        return rows
    elements = int(rows.flat[0])
    return dict(zip(("mode", "phase", "split"), np.split(rows[..., 1:], [elements, 2 * elements], -1), strict=True))


def _aligned_action(env, form, observation, rng):
    """Near the first user's phases, since uniform actions earn nothing and would pin little."""
    scenario, channels = env.unwrapped.scenario, env.unwrapped.channels
    features = np.atleast_2d(observation) if scenario.sequential else irs_env.observe(scenario, channels)
    rows, levels = irs_env.unpack(scenario, features)[0], scenario.phase_levels
    starved = form == "joint" and scenario == irs_env.load_scenario("paper")
    share = 0.05 if starved else 0.5  # There the joint rule would spend all its power on the harvest.
    mode = 1.0 * (rng.random(rows.shape[:2]) < share)
    phase = np.rint(np.arctan2(rows[..., 2], rows[..., 1]) * levels / (2 * np.pi)) % levels
    split = rng.uniform(0.2, 0.8, (len(rows), scenario.users + scenario.eavesdroppers + 2))
    split[:, 0] = 1
    box = np.c_[np.stack([2 * mode - 1, rows[..., 1], rows[..., 2]], 2).reshape(len(rows), -1), split]
    wishes = rng.uniform(-0.3, 0.3, (len(rows), scenario.users + 2 * scenario.eavesdroppers + 3))
    actions = {
        "box": box,
        "joint": np.c_[box[:, : 3 * scenario.elements], wishes],
        "hybrid": np.c_[np.full(len(rows), scenario.elements), mode, phase, split],
        "discrete": np.c_[mode * (1 + phase), np.rint(60 * (split + 1))],
        "beams": irs_env.encode(scenario, irs_env.decode(scenario, channels, box)),
    }
    return actions[form].reshape(*np.shape(observation)[:-1], -1)


def rollout(name, form, mode, actions=None):
    """Arrays by name, in one of `MODES`. The episode ends and restarts on the way."""
    batched, shield = MODES[mode]
    make = {"shield": shield} | ({"num_envs": ENVS} if batched else {})
    if "Battery" in name:  # The preset's users are mostly idle, and three steps of that would pin no rate.
        make["scenario"] = {"base": "battery", "demand_off_blocks": 2}
    make |= EPISODE | {"action_form": form}
    if form in FEEDBACK:
        make |= {"action_form": "joint", "observation_form": "feedback", "correlation": FEEDBACK[form]}
    env = (gymnasium.make_vec if batched else gymnasium.make)(f"irs_env:{name}", **make)
    observation, rng, steps = env.reset(seed=7)[0], np.random.default_rng(0), []
    for step in range(STEPS):
        action = _aligned_action(env, make["action_form"], observation, rng) if actions is None else actions[step]
        seen = {"observation": observation} if form == "box" else {}  # The same in every form.
        if form in FEEDBACK:
            seen = {"observation": observation[..., ::-5]}
        observation, reward, ended, cut, info = env.step(_as_action(form, action))
        info = {key: value for key, value in info.items() if not key.startswith(("_", "final_"))}
        steps.append(seen | info | {"action": action, "reward": reward, "terminated": ended, "truncated": cut})
        if not batched and ended:
            observation = env.reset()[0]
    return {key: np.array([step[key] for step in steps]) for key in steps[0]}


def raw_observation(name):
    return gymnasium.make(f"irs_env:{name}", observation_form="raw").reset(seed=7)[0][::-7]


def record(folder):
    ids = [name for name in gymnasium.registry if name.startswith("IRS")]
    arrays = {f"{name}/raw": raw_observation(name) for name in ids}
    for name, form, mode in itertools.product(ids, (*FORMS, *FEEDBACK), MODES):
        if form in FEEDBACK and "Battery" in name:
            continue
        arrays |= {f"{name}/{form}/{mode}/{key}": value for key, value in rollout(name, form, mode).items()}
    folder.mkdir()
    np.savez_compressed(folder / "rollouts.npz", **arrays)
    for kind, table in (("names", names()), ("flags", flags())):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{kind}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    record(Path(__file__).parents[1] / "released" / sys.argv[1])
