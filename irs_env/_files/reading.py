"""From files and a layout to channels or designs, with an account of what was read."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from irs_env._base import InputError, check_bytes
from irs_env._files import advice, sources
from irs_env._files.containers import naming, open_arrays
from irs_env._files.layout import Arrangement, Layout, Misfit, arrange
from irs_env._files.shapes import Sizes, describe, shapes_of
from irs_env._files.sources import ARRAYS, Listing, Paths, Source
from irs_env._system import Channels, Designs

Record = TypeVar("Record", Channels, Designs)
# A cascade is diag(h_rᴴ)G, the path's own gain, so like G it is the same in both conventions.
_CONJUGATED = ("h_d", "h_r", "h_ed", "h_re")
_OFTEN_REAL = ("theta", "Z")  # One-bit phases, and noise that is white.
_PLAIN_HDF5 = (
    "this is plain HDF5, so its axes are in h5py's order, which is the reverse of MATLAB's and Julia's; "
    "it holds {sizes}, which --size confirms"
)
_REVERSED_HDF5 = "this is plain HDF5 whose shapes fit only with their axes reversed, so it is read as MATLAB shows it"


class Loaded(NamedTuple, Generic[Record]):
    """`cautions` are what the caller may not have meant."""

    record: Record
    summary: str
    cautions: list[str]


class _Batch(NamedTuple):
    """Arrays that describe the same instances, of which the first `wanted` are read."""

    sources: Mapping[str, Source]
    arrangement: Arrangement
    wanted: int
    unconjugated: bool

    def bytes_needed(self) -> int:
        total = 0
        for name, array in self.arrangement.arrays.items():
            stored = self.sources[name].stored
            cut = array.cut(stored, self.arrangement.rows(name, self.wanted))
            read = math.prod(stored.shape) // stored.shape[cut[0]] * cut[1] if cut else math.prod(stored.shape)
            total += 16 * max(read, self.wanted * math.prod(self.arrangement.sizes[axis] for axis in ARRAYS[name]))
        return total

    def read(self) -> dict[str, np.ndarray]:
        arrays: dict[str, np.ndarray] = {}
        laid = self.arrangement
        parts = [(name, part, part is source) for name, source in self.sources.items() for part in source.parts]
        for path in dict.fromkeys(part.file.path for _, part, _ in parts):
            with open_arrays(path) as file:
                for name, part, is_real_part in parts:
                    if part.file.path == path:
                        data = laid.arrays[name].read(part.among(file.arrays), laid.rows(name, self.wanted), laid.sizes)
                        data = data if is_real_part else 1j * data
                        arrays[name] = arrays[name] + data if name in arrays else data
        flipped = set(_CONJUGATED) - laid.ours if self.unconjugated else set()
        return {name: array.conj() if name in flipped else array for name, array in arrays.items()}

    def only_real(self, arrays: Mapping[str, np.ndarray], layout: Layout) -> str | None:
        """A warning, if what was read may be half of each number. Real zeros are common, and so is a real G."""
        filled = [name for name, array in arrays.items() if name not in _OFTEN_REAL and array.any()]
        vouched = {*layout.axes, *self.arrangement.ours}
        real = [name for name in filled if not np.iscomplexobj(arrays[name]) and name not in vouched]
        return advice.real_values(real, shapes_of(self.sources)) if set(real) - {"G"} else None


class _Survey(NamedTuple):
    """All that the files' headers tell. `sizes` counts the instances to be read, of `available`."""

    where: str
    files: list[Listing]
    batches: list[_Batch]
    sizes: Sizes
    available: int
    cautions: list[str]

    def zeros(self, name: str, layout: Layout) -> np.ndarray:
        """What stands for an absent array."""
        shape = [self.sizes[axis] for axis in ARRAYS[name]]
        with naming(self.where):
            stored = self.batches[0].arrangement.sizes["instances"]
            sources.refuse_stand_ins(self.files, name, (stored, *shape), layout.names)
            check_bytes(f"{name}, which is absent and so zero,", 16 * self.sizes["instances"] * math.prod(shape))
        return np.broadcast_to(0j, (self.sizes["instances"], *shape))

    def read(self, layout: Layout) -> tuple[dict[str, np.ndarray], list[str]]:
        """The arrays, and every caution."""
        parts = [batch.read() for batch in self.batches]
        real = self.batches[0].only_real(parts[0], layout)
        with naming(self.where):
            arrays = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]} if parts[1:] else parts[0]
        return arrays, [*self.cautions, *[f"{self.where}: {real}"] * bool(real)]

    def summary(self, kind: str, sizes: Sizes, remarks: Sequence[str]) -> str:
        taken = [f"the first {sizes['instances']} of {self.available}"] * (sizes["instances"] < self.available)
        shared = [f"{name} is shared between instances" for name in self.batches[0].arrangement.shared()]
        return "; ".join([f"read {kind} from {self.where}: {describe(sizes)}", *taken, *shared, *remarks])


def _require(found: Mapping[str, object], files: Sequence[Listing], name: str, *instead: str) -> None:
    if not found.keys() & {name, *instead}:
        raise InputError(
            f"{name} is missing or empty (it holds {sources.held(files)}); map another name with --rename {name}=NAME"
        )


def _unused(paths: Paths, files: Sequence[Listing], found: Mapping[str, list[Source]], kind: str) -> list[str]:
    """A file that was named must supply something. A folder may hold others."""
    used = {part.file.path for places in found.values() for source in places for part in source.parts}
    idle = [file for file in files if file.path not in used]
    named = set(map(Path, sources.as_list(paths)))
    for file in idle:
        if file.path in named:
            raise InputError(f"nothing in {file.path} is used (it holds {sources.held([file])}); map it with --rename")
    return [f"found no {kind} in {sources.some(file.path for file in idle)}"] if idle else []


def _files_of(group: Mapping[str, Source]) -> str:
    return sources.some(dict.fromkeys(source.file.path for source in group.values()))


def _arranged(group: Mapping[str, Source], layout: Layout) -> tuple[Mapping[str, Source], Arrangement]:
    """Plain HDF5 does not tell who wrote it, so it is reversed only if it cannot be read as it is."""
    if not any(source.stored.as_matlab for source in group.values()):
        return group, arrange(group, layout)
    try:
        arrangement = arrange(group, layout)
        confirmed = layout.sizes or layout.expected
        said = {} if confirmed else {"format": _PLAIN_HDF5.format(sizes=describe(arrangement.sizes))}
    except Misfit as error:
        group = {name: source._replace(as_matlab=True) for name, source in group.items()}
        try:
            arrangement = arrange(group, layout)
        except InputError:
            raise error from None
        said = {"format": _REVERSED_HDF5}
    return group, arrangement._replace(cautions=said | arrangement.cautions)


def _batches(groups: Sequence[Mapping[str, Source]], layout: Layout) -> list[_Batch]:
    batches: list[_Batch] = []
    left = layout.instances or math.inf
    for listed in groups:
        with naming(_files_of(listed)):
            group, arrangement = _arranged(listed, layout)
            for name in group.keys() - arrangement.shared() if groups[1:] else ():
                if groups[0][name].file is groups[1][name].file and arrangement.sizes["instances"] > 1:
                    raise InputError(f"{name} is in one file, so it must be the same for every instance")
        count = int(min(arrangement.sizes["instances"], left))
        batches.append(_Batch(group, arrangement, count, layout.unconjugated))
        left -= count
        if len(batches) == 1:  # Later files must have these sizes, which may also be what settles their reading.
            sizes = {axis: size for axis, size in arrangement.sizes.items() if axis != "instances"}
            layout = dataclasses.replace(layout, sizes={**layout.sizes, **sizes})
    return batches


def _survey(paths: Paths, kind: type[Channels | Designs], layout: Layout, needed: Sequence[Sequence[str]]) -> _Survey:
    """Each entry of `needed` lists arrays of which one must be there."""
    files, where = sources.list_files(paths), sources.some(sources.as_list(paths), 5)
    with naming(where):
        found = sources.find(files, kind.AXES, layout.names)
        for names in needed:
            _require(found, files, *names)
        for name in layout.axes.keys() & kind.AXES.keys():
            _require(found, files, name)
        cautions = _unused(paths, files, found, kind.__name__.lower())
        groups = sources.batches(found, layout.stack)
    batches = _batches(groups, layout)
    available = sum(batch.arrangement.sizes["instances"] for batch in batches)
    batches = [batch for batch in batches if batch.wanted]
    with naming(where):
        if (layout.instances or 0) > available:
            raise InputError(f"it holds {describe({'instances': available})}, not the {layout.instances} asked for")
        size = sum(batch.bytes_needed() for batch in batches)
        check_bytes("unpacked, its arrays" if layout.instances else "without --instances, its arrays", size)
    sizes = batches[0].arrangement.sizes | {"instances": layout.instances or available}
    topics: dict[str, str] = {}
    for batch in batches:
        for topic, text in batch.arrangement.cautions.items():
            topics.setdefault(topic, f"{_files_of(batch.sources)}: {text}")
    return _Survey(where, files, batches, sizes, available, [*cautions, *topics.values()])


def read_channels(paths: Paths, layout: Layout) -> Loaded[Channels]:
    survey = _survey(paths, Channels, layout, [("h_d", "h_r", "G_cu")])
    held, zeros, cautions = survey.batches[0].sources, {}, []
    for name, receivers in (("h_d", "users"), ("h_ed", "eavesdroppers")):
        if name not in held and receivers in survey.sizes and "antennas" in survey.sizes:
            zeros[name] = survey.zeros(name, layout)
            if name not in layout.names:
                cautions.append(f"there is no {name} in {survey.where}, so the {receivers}' direct links are zero")
    with naming(survey.where):
        if "antennas" not in survey.sizes:
            _require(held, survey.files, "G")
    arrays, about_reading = survey.read(layout)
    with naming(survey.where):
        channels = Channels(**arrays | zeros)
    remarks = ["in the unconjugated convention"] * (layout.unconjugated and not survey.batches[0].arrangement.ours)
    remarks += ["there is no G, so the surface cannot be self-powered"] * ("G_cu" in held and "G" not in held)
    return Loaded(channels, survey.summary("channels", channels.sizes, remarks), [*about_reading, *cautions])


def read_designs(paths: Paths, channels: Channels | None, layout: Layout) -> Loaded[Designs]:
    """The sizes are those of `channels`. With `layout.instances`, the files may hold more instances."""
    known = {axis: size for axis, size in channels.sizes.items() if axis != "eavesdroppers"} if channels else {}
    count = known.get("instances")
    if count and layout.instances not in (None, count):
        raise InputError(f"instances is {layout.instances}, but the channels have {count}")
    if layout.instances or layout.stack:
        known.pop("instances", None)
    layout = dataclasses.replace(layout, sizes={**layout.sizes, **known})
    survey = _survey(paths, Designs, layout, [["w"], ["theta"]] if known.get("elements") else [["w"]])
    zeros = {} if "Z" in survey.batches[0].sources else {"Z": survey.zeros("Z", layout)}
    arrays, cautions = survey.read(layout)
    with naming(survey.where):
        if count not in (None, survey.sizes["instances"]):
            raise InputError(f"the designs have {survey.sizes['instances']} instances, but the channels have {count}")
        designs = Designs(**{"theta": np.zeros((survey.sizes["instances"], 0))} | arrays | zeros)
    remarks = ["there is no Z, so no artificial noise"] * bool(zeros)
    return Loaded(designs, survey.summary("designs", designs.sizes, remarks), cautions)
