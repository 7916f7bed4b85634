"""Named arrays with a JSON header, as safetensors, so loading runs no code."""

import json
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from agents._arrays import Tensors
from agents._family import Blueprint
from agents._loading.families import family_of
from irs_env._base import InputError, PathLike, atomic, check_version, existing_file
from irs_env._control import PULLS_FORM
from irs_env._system import LATER_KEYS, PRACTICAL_KEYS, SEQUENTIAL_KEYS, Mixed, Scenario

NEWEST_VERSION = 4


def version_for(blueprint: Blueprint, scenario: Scenario | Mixed) -> int:
    """Of a policy, a checkpoint or a run. It is the oldest that can hold it, and no older than its family's.

    The second adds the shield and the battery's keys. The third adds `mixed`, the forms "joint" and "feedback" and the
    keys of planar surfaces. The fourth adds those of lossy elements, Gaussian errors and fixed places, and "pulls".
    """
    later = scenario.to_dict().keys() & LATER_KEYS
    forms = {blueprint.action_form, blueprint.observation_form}
    practical = (scenario.fixed.keys() if isinstance(scenario, Mixed) else later) & set(PRACTICAL_KEYS)
    needed = {
        2: blueprint.shield or later,
        3: isinstance(scenario, Mixed) or forms & {"joint", "feedback"} or later.difference(SEQUENTIAL_KEYS),
        4: practical or PULLS_FORM in forms,
    }
    return max([family_of(blueprint).version, *(version for version, need in needed.items() if need)])


def write_tensors(path: PathLike, tensors: Tensors, kind: str, header: dict[str, Any]) -> None:
    """The file is of version 1 unless `header` gives a "format_version"."""
    metadata = {f"irs_bench_{kind}": json.dumps({"format_version": 1, **header})}
    contiguous = {name: np.asarray(tensor, order="C") for name, tensor in tensors.items()}
    with atomic(path) as stream:
        stream.write(safetensors.numpy.save(contiguous, metadata))


def read_tensors(path: PathLike, kind: str) -> tuple[Tensors, dict[str, Any]]:
    """The arrays are copies. Torch's would keep the file mapped, and Windows cannot replace a mapped file."""
    with existing_file(path).open("rb") as stream:
        if stream.read(4) == b"PK\x03\x04":
            raise InputError(f"{path} is a zip of pickled objects, which is never loaded; wrap it in your own agent")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads(file.metadata()[f"irs_bench_{kind}"])
            version, names = header["format_version"], file.keys()
            tensors = {name: file.get_tensor(name).copy() for name in names}
    except (safetensors.SafetensorError, AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is not an irs-bench {kind} file, or is truncated or damaged") from None
    check_version(path, version, NEWEST_VERSION)
    return tensors, header
