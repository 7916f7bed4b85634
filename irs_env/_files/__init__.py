"""Channels and designs in .npz and .mat files."""

from irs_env._files.containers import ARRAY_SUFFIXES, header_array, open_arrays, write_arrays
from irs_env._files.layout import Layout
from irs_env._files.loading import load_channels, load_designs, save
from irs_env._files.reading import Loaded, read_channels, read_designs
from irs_env._files.shapes import INSTANCE_AXES, describe
from irs_env._files.sources import FORMAT_VERSION, VERSION_KEY, Paths, began_as_ours, files_of
