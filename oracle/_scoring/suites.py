"""Suite files: stored channels with their references, under one content hash."""

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from irs_env._base import (
    InputError,
    PathLike,
    boolean,
    built_in,
    check_name,
    check_writable,
    require_path,
    unknown,
    versions,
    whole,
)
from irs_env._files import FORMAT_VERSION as ARRAYS_VERSION
from irs_env._files import VERSION_KEY, header_array, open_arrays, write_arrays
from irs_env._system import PRACTICAL_KEYS, Channels, Designs, Scenario, checked_demand, refuse_sequential
from oracle._scoring.records import (
    MOST_DEPLOYMENTS,
    AnySuite,
    MixedSuite,
    Suite,
    array_prefix,
    array_prefixes,
    deployment_name,
    in_deployment,
    require_suite,
)
from oracle._solving import check_method

FORMAT_VERSION = 4  # It adds the keys of lossy elements, Gaussian errors and fixed places.
_PLAIN_VERSION = 3  # Other suites need nothing newer. It added `deployments`, and the keys of planar surfaces.
FOLDER = Path(__file__).parents[1] / "suites"
# Each one's content hash. A changed suite takes a new name.
SHIPPED = {
    "mixed-v0": "ff156f858deebff0c205485bc01bcf2b7cbf13687b2e446282dcda98c79df5b6",
    "shadowed-v0": "4415139f4eeea0fb3f8666258d8ae45c3ebbf8d65673ae7570f01454e7b12149",
    "practical-v0": "afd48c3315f504e2db612af1ca367031377a8e8a87ac1e0ea827f22c378caef9",
    "paper-v1": "c4af0cb54899aaf58bb70790bea708a764d880d991f2fd24e49c9de8096ab119",
    "blocked-v1": "e08b811f564f8fc00b3b8e6a40ad08196fd787e84faef6195134dd7dc9621897",
    "multiuser-v1": "f38d4e5401c2e5d91c4da8eea5d43afbf61a5db51a645a57526dea8353602c30",
    "tiny-v1": "35a4909ed0adbd55a65ab89b9ccc69bbf4712e92490cf0426bb08bd1de23ca4a",
    "battery-v0": "e496745fdd677f0bafa4c258ce72a081175a28522af6bc7ffea0529f8ec96565",
    "paper-v0": "95dd36a2e14f9bfce91da514c9f67b543d0c1359323996ae8bdb49b0584a625d",
    "blocked-v0": "b1afb5a32a8a2d3466263175f07b0c669fe5813d92316e637b4748c4ccfb1066",
    "multiuser-v0": "d2b6f370e702b646a1d4348e1c59289a8c4f475b9341f5bcefb1afa71881f468",
    "tiny-v0": "a16a9ea9dd4b6ee2c9bb471e631a4931d4df7414a0597e518ac112b724a71b9c",
}
_DESIGNS = ("reference", "sca", "per_block")
_NUMBERS = ("upper_bounds", "reference_seconds", "sca_seconds")


def _hash(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> str:
    labels = {key: header[key] for key in ("name", "scenario", "proven")}
    digest = hashlib.sha256(
        json.dumps(labels if header["format_version"] > 1 else labels["scenario"], sort_keys=True).encode()
    )
    for name in sorted(name for name in arrays if not name.endswith("_seconds")):
        digest.update(f"{name}{arrays[name].shape}".encode() + arrays[name].astype("<c16").tobytes())
    return digest.hexdigest()


def _version_for(suite: AnySuite) -> int:
    later = any(one.scenario.to_dict().keys() & PRACTICAL_KEYS for one in suite.deployments)
    return FORMAT_VERSION if later else _PLAIN_VERSION


def _header(suite: Suite) -> dict[str, Any]:
    labels = {"name": suite.name, "scenario": suite.scenario.to_dict(), "proven": suite.proven}
    return labels | {"format_version": _version_for(suite), "hash": suite.hash}


def _solutions(suite: Suite) -> dict[str, np.ndarray]:
    """All arrays but the channels."""
    kinds = [kind for kind in _DESIGNS if getattr(suite, kind) is not None]
    designs = {f"{kind}_{key}": array for kind in kinds for key, array in getattr(suite, kind).arrays().items()}
    return designs | {name: array for name in (*_NUMBERS, "demand") if (array := getattr(suite, name)) is not None}


def _compact(array: np.ndarray) -> np.ndarray:
    """In single precision, if that loses nothing."""
    return single if np.array_equal(single := array.astype(np.complex64), array) else array


def hashed(suite: Suite) -> Suite:
    return dataclasses.replace(suite, hash=_hash(_header(suite), suite.channels.arrays() | _solutions(suite)))


def mixed_suite(name: str, deployments: Sequence[Suite]) -> MixedSuite:
    """The suite of these deployments, which are named after it."""
    named = [hashed(dataclasses.replace(one, name=deployment_name(name, i))) for i, one in enumerate(deployments)]
    return MixedSuite(name, _mixed_hash(name, named), tuple(named))


def _mixed_hash(name: str, deployments: Sequence[Suite]) -> str:
    return hashlib.sha256(json.dumps([name, *(one.hash for one in deployments)]).encode()).hexdigest()


def same_solutions(first: AnySuite, second: AnySuite) -> bool:
    pairs = zip(map(_solutions, first.deployments), map(_solutions, second.deployments), strict=True)
    return all(
        np.array_equal(ours[name], theirs[name])
        for ours, theirs in pairs
        for name in ours
        if not name.endswith("_seconds")
    )


def save_suite(path: PathLike, suite: AnySuite) -> None:
    """Write a suite to a file, atomically. `load_suite` reads it.

    Args:
        path: A .npz file.
        suite: A `Suite` or a `MixedSuite`.
    """
    require_path("the file to save to, which comes first,", path)
    check_writable(path, (".npz",))
    write_suite(path, require_suite(suite))


def write_suite(path: PathLike, suite: AnySuite, channels_from: str | None = None) -> None:
    """`channels_from` names a shipped suite with the same channels, which are then not stored again."""
    if isinstance(suite, MixedSuite):
        header = {"name": suite.name, "hash": suite.hash, "deployments": [_header(one) for one in suite.deployments]}
    else:
        header = _header(suite)
    notes = {"channels_from": channels_from, "versions": versions()}
    arrays = header_array("suite", _version_for(suite), header | notes)
    for prefix, one in zip(array_prefixes(suite), suite.deployments, strict=True):
        channels = {} if channels_from else {name: _compact(array) for name, array in one.channels.arrays().items()}
        arrays |= {prefix + name: array for name, array in (channels | _solutions(one)).items()}
    write_arrays(path, {VERSION_KEY: ARRAYS_VERSION} | arrays)


def _check_labels(suite: AnySuite) -> None:
    """The first format's hash leaves out the name and `proven`, so those are held to what else is known."""
    proven = isinstance(suite, Suite) and suite.proven
    if suite.name.lower() in SHIPPED and suite.hash != SHIPPED.get(suite.name):
        raise InputError(f"it calls itself {suite.name}, but its hash is not the published one")
    for name, digest in SHIPPED.items():
        # A rebuilt copy in the first format has its original's hash.
        labels = (suite.name.replace("-rebuilt", ""), proven)
        if suite.hash == digest and labels != (name, name.startswith("tiny")):
            raise InputError(f"it has the hash of {name}, but its name or its `proven` was changed")
    for one in suite.deployments:
        try:
            if one.proven:
                check_method("global", one.scenario)
        except InputError as error:
            raise InputError(f"it says that its bounds are proven, but {str(error).partition(';')[0]}") from None


def _check_hash(found: str, header: dict[str, Any]) -> None:
    if found != header["hash"]:
        raise InputError("its content does not match its hash: the file was changed or damaged")


def _suite_from(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Suite:
    _check_hash(_hash(header, arrays), header)
    scenario = Scenario(**header["scenario"])
    channels = Channels(**{name: array for name, array in arrays.items() if name in Channels.AXES})
    kinds = _DESIGNS if scenario.sequential else _DESIGNS[:2]
    parts: dict[str, Any] = {name: arrays[name] for name in _NUMBERS}
    parts |= {kind: Designs(**{key: arrays[f"{kind}_{key}"] for key in Designs.AXES}) for kind in kinds}
    return Suite(
        name=check_name(header["name"]),
        hash=header["hash"],
        scenario=scenario,
        channels=channels,
        proven=boolean("proven", header["proven"]),
        demand=checked_demand(scenario, arrays["demand"], len(channels)) if scenario.sequential else None,
        **parts,
    )


def _mixed_suite_from(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> MixedSuite:
    whole("the number of deployments", len(header["deployments"]), 1, MOST_DEPLOYMENTS)
    deployments = []
    for index, inner in enumerate(header["deployments"]):
        prefix = array_prefix(index)
        own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
        with in_deployment(index):
            deployments.append(_suite_from(inner, own))
            refuse_sequential(deployments[-1].scenario, "a mixed suite")
    _check_hash(_mixed_hash(header["name"], deployments), header)
    return MixedSuite(check_name(header["name"]), header["hash"], tuple(deployments))


def _read(path: PathLike) -> AnySuite:
    with open_arrays(path) as file:
        header = file.header("suite", FORMAT_VERSION)
        names = [name for name in file.arrays if not name.startswith("irs_bench_")]
        arrays = dict(zip(names, file.numbers(*names), strict=True))
        if source := header.get("channels_from"):
            if source not in SHIPPED:
                raise unknown("suite to take the channels from", source, SHIPPED)
            lender = shipped_suite(source)
            for prefix, one in zip(array_prefixes(lender), lender.deployments, strict=True):
                arrays |= {prefix + name: array for name, array in one.channels.arrays().items()}
        suite = _mixed_suite_from(header, arrays) if "deployments" in header else _suite_from(header, arrays)
        _check_labels(suite)
        return suite


def shipped_suite(name: str) -> AnySuite:
    return _read(FOLDER / f"{name}.npz")


def _holds_suite(path: Path) -> bool:
    try:
        with open_arrays(path) as file:
            return "irs_bench_suite" in file.arrays
    except (InputError, OSError):
        return False


def shipped_name(source: PathLike) -> str | None:
    """The shipped suite that `source` names. It is refused if it names the user's suite file too."""
    name = built_in("suite", source, SHIPPED, _holds_suite)
    return name and name.lower()


SuiteLike = AnySuite | PathLike


def load_suite(source: SuiteLike) -> AnySuite:
    """Load a suite, and verify its hash.

    Args:
        source: A shipped suite's name, such as "blocked-v1", or a suite's file. A loaded suite is returned as it is.

    Returns:
        A `Suite`, or a `MixedSuite` if it holds many deployments.
    """
    if isinstance(source, Suite | MixedSuite):
        return source
    require_path("a suite that is not loaded yet", source)
    if name := shipped_name(source):
        return shipped_suite(name)
    if not (Path(source).suffix or Path(source).is_file()):
        raise unknown("suite", source, SHIPPED)
    return _read(source)
