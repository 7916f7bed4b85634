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
    """Read channels from NumPy's or MATLAB's files.

    A file from `save` is read as it was written. Otherwise these options decide, and then the shapes of `Channels`. Any
    other reading is taken, with a warning, only if it alone fits. Absent direct links are zero, with a warning.

    Args:
        path: A .npz, .npy or .mat file (v7.3 too), a list of them, or a folder.
        names: From our arrays' names to the files', as in `{"G": "H_bs_ris"}`, `{"G": "chan.G"}` or `{"G": "re+im"}`.
        instance_axis: Where the instances are: "first", "last" or "none".
        sizes: The lengths of some axes, as in `{"users": 1}`.
        axes: An array's axes as they are stored, as in `{"h_d": "antennas,users,instances"}`.
        unconjugated: Whether a user in these files hears `(h_d + h_r diag(θ) G) x`.
        instances: How many to keep, from the first.
        stack: Whether files that hold the same array hold further instances of it.

    Returns:
        `Channels`.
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
    """Read designs from NumPy's or MATLAB's files. An absent Z is zero. NaN is kept, for `evaluate` to rule on.

    Args:
        path: A .npz, .npy or .mat file (v7.3 too), a list of them, or a folder.
        channels: `Channels` that the designs must fit.
        names: As for `load_channels`.
        instance_axis: Likewise.
        sizes: Likewise.
        axes: Likewise.
        instances: How many to keep, from the first.
        stack: Whether files that hold the same array hold further instances of it.

    Returns:
        `Designs`.
    """
    layout = Layout(names, axes, sizes, instance_axis, instances, stack)
    if channels is not None:
        require_record("channels", channels, Channels)
    return _with_warnings(read_designs(path, channels, layout))


def save(path: PathLike, *records: Channels | Designs) -> None:
    """Write channels, designs or both to one file, atomically.

    Args:
        path: A .npz or .mat file.
        *records: `Channels`, `Designs` or one of each.
    """
    require_path("the file to save to, which comes first,", path)
    for record in records:
        if not isinstance(record, Channels | Designs):
            raise InputError(f"only irs_env.Channels and Designs can be saved, not {type(record).__name__}")
    arrays = {name: array for record in records for name, array in record.arrays().items()}
    write_arrays(path, {VERSION_KEY: FORMAT_VERSION, **arrays})
