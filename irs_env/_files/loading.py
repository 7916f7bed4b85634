"""Channel and design files."""

import warnings
from collections.abc import Mapping

from irs_env._base import InputError, PathLike, require_path
from irs_env._files.containers import write_arrays
from irs_env._files.labels import GivenAxes
from irs_env._files.layout import Layout
from irs_env._files.reading import Loaded, Record, read_channels, read_designs
from irs_env._files.sources import FORMAT_VERSION, VERSION_KEY, Names, Paths
from irs_env._system import Channels, Designs, require_record


def _with_warnings(loaded: Loaded[Record]) -> Record:
    for caution in loaded.cautions:
        warnings.warn(caution, stacklevel=3)
    return loaded.record


def load_channels(
    path: Paths,
    *,
    names: Names | None = None,
    instance_axis: str | None = None,
    sizes: Mapping[str, int] | None = None,
    axes: GivenAxes | None = None,
    unconjugated: bool = False,
    instances: int | None = None,
    stack: bool = False,
) -> Channels:
    """Read a .npz, .npy or .mat file (v7.3 too), a list of them, or a folder. docs/files.md has recipes.

    `names` maps our array names to the files', as in {"G": "H_bs_ris"}, {"G": "chan.G"} or {"G": "G_re+G_im"}.
    `axes` names an array's axes as they are stored, as in {"h_d": "antennas,users,instances"}.
    `instance_axis` ("first", "last" or "none") and `sizes` (as in {"users": 1}) narrow the readings of the others.
    `unconjugated` is for files in which a user hears (h_d + h_r diag(θ) G) x.
    `instances` keeps the first few. With `stack`, files that hold the same array hold further instances of it.

    A file that we wrote is read as we wrote it. Otherwise these options decide, and then the manual's table of shapes.
    Any other reading is taken, with a warning, only if it alone fits. Absent direct links are zero, with a warning.
    """
    layout = Layout(names, axes, sizes, instance_axis, instances, stack, unconjugated)
    return _with_warnings(read_channels(path, layout))


def load_designs(
    path: Paths,
    channels: Channels | None = None,
    *,
    names: Names | None = None,
    instance_axis: str | None = None,
    sizes: Mapping[str, int] | None = None,
    axes: GivenAxes | None = None,
    instances: int | None = None,
    stack: bool = False,
) -> Designs:
    """Read designs, which must fit `channels` if those are given. The options are those of `load_channels`.

    An absent Z is zero. NaN is kept, for `evaluate` to rule on.
    """
    layout = Layout(names, axes, sizes, instance_axis, instances, stack)
    if channels is not None:
        require_record("channels", channels, Channels)
    return _with_warnings(read_designs(path, channels, layout))


def save(path: PathLike, *records: Channels | Designs) -> None:
    """Write channels, designs or both to one .npz or .mat file, atomically."""
    require_path("the file to save to, which comes first,", path)
    for record in records:
        if not isinstance(record, Channels | Designs):
            raise InputError(f"only irs_env.Channels and Designs can be saved, not {type(record).__name__}")
    arrays = {name: array for record in records for name, array in record.arrays().items()}
    write_arrays(path, {VERSION_KEY: FORMAT_VERSION, **arrays})
