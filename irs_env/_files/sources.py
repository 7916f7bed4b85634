"""Which file holds each of our arrays, and under what name."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from irs_env._base import InputError, PathLike, check_version
from irs_env._files.containers import ARRAY_SUFFIXES, open_arrays
from irs_env._files.stored import NUMBERS, PART_NAMES, Stored
from irs_env._system import Axes, Channels, Designs

FORMAT_VERSION = 1
VERSION_KEY = "irs_bench_format"
ARRAYS = Channels.AXES | Designs.AXES
Paths = PathLike | Sequence[PathLike]
Names = Mapping[str, str | None]
_MOST_NAMED = 12
# Arrays that are zero when absent, with what their names may look like in lower case and without underscores.
ZERO_WHEN_ABSENT = {"h_d": r"hd.*|.*direct.*", "h_ed": r"hed.*|hde.*", "Z": r"z|zan|zcov|.*noisecov.*"}


class Listing(NamedTuple):
    """A closed file. `marked` says that it began as one of ours."""

    path: Path
    matlab: bool
    marked: bool
    arrays: dict[str, Stored]


class Source(NamedTuple):
    """An array in a file. With `imaginary`, it is the real part. `as_matlab` reverses plain HDF5's axes."""

    file: Listing
    name: str
    imaginary: "Source | None" = None
    as_matlab: bool = False

    @property
    def parts(self) -> list["Source"]:
        return [self, self.imaginary._replace(as_matlab=self.as_matlab)] if self.imaginary else [self]

    @property
    def marked(self) -> bool:
        """It has the name that we gave it, in a file of ours. We never write `w` without `Z`."""
        ours = self.name in ARRAYS and not self.stored.cells and (self.name != "w" or "Z" in self.file.arrays)
        return self.file.marked and ours

    @property
    def stored(self) -> Stored:
        return self.among(self.file.arrays)

    def among(self, arrays: Mapping[str, Stored]) -> Stored:
        """From a listing of its file, which must be open if the array is to be read."""
        stored = arrays[self.name]
        return stored.as_matlab if self.as_matlab and stored.as_matlab else stored


def as_list(paths: Paths) -> list[PathLike]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths) if isinstance(paths, Iterable) else []
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise InputError(f"give a file, a folder or a list of them, not {paths!r:.80}")
    return listed


def some(things: Iterable[object], most: int = _MOST_NAMED) -> str:
    texts = [str(thing) for thing in things]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def _counting_order(path: Path) -> list[int | str]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name))]


def files_of(paths: Paths) -> list[Path]:
    """A folder stands for its array files, with run_2 before run_10."""
    files: list[Path] = []
    for path in map(Path, as_list(paths)):
        if not path.is_dir():
            files.append(path)
            continue
        inside = [file for file in path.glob("[!.]*") if file.suffix.lower() in (*ARRAY_SUFFIXES, ".npy")]
        if not inside:
            raise InputError(f"the folder {path} holds no .mat, .npz or .npy file")
        files += sorted(inside, key=_counting_order)
    return files


def list_files(paths: Paths) -> list[Listing]:
    listings: dict[Path, Listing] = {}
    for path in files_of(paths):
        with open_arrays(path) as file:
            if path.resolve() in listings:
                raise InputError("it is given twice")
            if marked := VERSION_KEY in file.arrays:
                check_version("it", int(file.numbers(VERSION_KEY)[0].real.item()), FORMAT_VERSION)
            listings[path.resolve()] = Listing(path, file.matlab, marked, file.arrays)
    return list(listings.values())


def began_as_ours(paths: Paths) -> bool:
    return all(file.marked for file in list_files(paths))


def held(files: Sequence[Listing]) -> str:
    return some(dict.fromkeys(name for file in files for name in file.arrays)) or "nothing"


def _called(files: Sequence[Listing], name: str) -> list[Source]:
    """`name` may be FILE:NAME, for files that use one name for different arrays, or REAL+IMAGINARY."""
    if found := [Source(file, name) for file in files if name in file.arrays]:
        return found
    real, plus, imaginary = name.partition("+")
    if plus and (reals := _called(files, real.strip())) and (others := _called(files, imaginary.strip())):
        if [one.stored.shape for one in reals] != [one.stored.shape for one in others]:
            raise InputError(f"the real and imaginary parts in {name} differ in shape")
        return [one._replace(imaginary=other) for one, other in zip(reals, others, strict=True)]
    where, _, name = name.rpartition(":")
    meant = [file for file in files if where in (file.path.name, file.path.stem) or Path(where) == file.path]
    return [Source(file, name) for file in meant if name in file.arrays]


def _spare(files: Sequence[Listing], names: Names) -> list[Source]:
    """The arrays that stand for none of ours."""
    mapped = [source for name in names.values() if name for source in _called(files, name)]
    taken = {(part.file.path, part.name) for source in mapped for part in source.parts}
    every = [Source(file, name) for file in files for name in file.arrays]
    return [source for source in every if source.name not in ARRAYS and (source.file.path, source.name) not in taken]


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.rpartition(".")[2].lower())


def _pairs(names: Sequence[str]) -> dict[str, str]:
    """REAL+IMAGINARY for each two of `names` that look like one array's parts, by that array's plain name."""
    plain = {_plain(name): name for name in names}
    pairs = {}
    for key, name in plain.items():
        for real, imaginary in PART_NAMES:
            if key.endswith(real) and (other := plain.get(key.removesuffix(real) + imaginary)):
                pairs[key.removesuffix(real)] = f"{name}+{other}"
            if key.startswith(real) and (other := plain.get(imaginary + key.removeprefix(real))):
                pairs[key.removeprefix(real)] = f"{name}+{other}"
    return pairs


def _refuse_near_misses(files: Sequence[Listing], absent: list[str], found: Iterable[Source], names: Names) -> None:
    """Passing over "H_ed" in silence would drop the eavesdroppers, and so would passing over "chan.h_ed"."""
    structs = {source.name.rpartition(".")[0] for source in found}
    spare = [one.name for one in _spare(files, names) if not structs or one.name.rpartition(".")[0] in structs | {""}]
    near = {name: other for name in absent for other in reversed(spare) if _plain(other) == _plain(name)}
    pairs = _pairs(spare)
    near |= {name: pairs[_plain(name)] for name in absent if _plain(name) in pairs}
    if near:
        flags = " ".join(f"--rename {name}={other}" for name, other in near.items())
        raise InputError(
            f"it holds {some(map(repr, near.values()))} but not {some(map(repr, near))}; pass {flags} "
            f"(or, to go without an array, --rename {next(iter(near))}=)"
        )


def refuse_stand_ins(files: Sequence[Listing], name: str, shape: Sequence[int], names: Names) -> None:
    """Before `name` is taken as zero: no spare array has a name like it, or the same sizes."""
    if name in names:
        return
    lengths = sorted(size for size in shape if size > 1)
    for source in _spare(files, _in_one_struct(files, ARRAYS, names) | dict(names)):
        alike = source.stored.holds == NUMBERS and sorted(size for size in source.stored.shape if size != 1) == lengths
        if (lengths and alike) or re.fullmatch(ZERO_WHEN_ABSENT[name], _plain(source.name)):
            raise InputError(
                f"{name} is missing, but {source.name!r} could be it; to use that, pass --rename {name}={source.name}, "
                f"and for zeros, --rename {name}="
            )


def _in_one_struct(files: Sequence[Listing], axes: Axes, names: Names) -> dict[str, str | None]:
    """The fields that have our names, if one struct has them all and nothing outside it has any."""
    ours = [name for file in files for name in file.arrays if name.rpartition(".")[2] in axes]
    structs = {name.rpartition(".")[0] for name in ours}
    mapped = {stored.rpartition(".")[0] for name, stored in names.items() if stored and name in axes}
    if len(structs | mapped) != 1 or "" in structs:
        return {}
    return {name.rpartition(".")[2]: name for name in ours if name not in names.values()}


def find(files: Sequence[Listing], axes: Axes, names: Names) -> dict[str, list[Source]]:
    """Every place that holds each array of `axes`. An empty array counts as absent, as does one mapped to nothing."""
    for name in names.keys() - {*ARRAYS, VERSION_KEY}:
        raise InputError(f"cannot map {name!r}: the arrays are {', '.join(ARRAYS)}")
    names = _in_one_struct(files, axes, names) | dict(names)
    wanted = {name: names.get(name, name) for name in axes if name in names or name not in names.values()}
    found = {name: _called(files, stored) for name, stored in wanted.items() if stored}
    absent = [name for name, sources in found.items() if not sources]
    for name in names.keys() & absent:
        raise InputError(f"there is no array {names[name]!r} to use as {name}; it holds {held(files)}")
    _refuse_near_misses(files, absent, (source for sources in found.values() for source in sources), names)
    filled = {name: [source for source in sources if 0 not in source.stored.shape] for name, sources in found.items()}
    return {name: sources for name, sources in filled.items() if sources}


def batches(found: Mapping[str, list[Source]], stack: bool) -> list[dict[str, Source]]:
    """One source for each array. With `stack`, the n-th file to hold an array serves the n-th batch."""
    most, longest = max(found.items(), key=lambda item: len(item[1]))
    if len(longest) > 1 and not stack:
        first, second = (source.file.path for source in longest[:2])
        raise InputError(
            f"{most} is in both {first} and {second}; pass --stack if each holds further instances, "
            f"or choose one with --rename {most}={first.name}:{longest[0].name}"
        )
    stacked = {source.file.path for sources in found.values() if len(sources) > 1 for source in sources}
    for name, sources in found.items():
        if len(sources) < len(longest) and sources[0].file.path in stacked:
            raise InputError(f"{most} is in {len(longest)} files, but {name} is in {len(sources)}")
    return [{name: sources[index % len(sources)] for name, sources in found.items()} for index in range(len(longest))]
