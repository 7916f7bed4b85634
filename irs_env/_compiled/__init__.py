"""The only folder that knows Numba: its decorators and cache, lanes of eight instances, and vector algebra."""

from irs_env._compiled.algebra import abs2, add, assign, bilinear, dot, norm2, normalise, orthogonalise, pivot, times
from irs_env._compiled.decorators import jit, jit_borrowing, jit_formula
from irs_env._compiled.groups import empty_like, gather, lane_empty, lane_zeros, scatter
from irs_env._compiled.lanes import LANES, Lanes, any_lane, in_lanes, single, where
from irs_env._compiled.notice import announce_compiling
from irs_env._compiled.rough import look_up, rough_exp, rough_log, row_in_lanes
