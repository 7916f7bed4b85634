"""The variables in MATLAB's files. A struct's fields have names such as `chan.G`."""

from irs_env._files.matlab.hdf5 import list_hdf5
from irs_env._files.matlab.v7 import list_mat
