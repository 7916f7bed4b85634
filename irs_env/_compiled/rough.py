"""Quick logarithms, exponentials and loads for lanes in single precision.

The library's functions take the lanes one by one. These read a number's own bits, which are nearly its logarithm, and
are right to 0.1%. That is enough to steer a search, and never enough for a rate.
"""

import math
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from irs_env._compiled.decorators import jit_borrowing
from irs_env._compiled.lanes import LANES, Lanes, LanesType, llvm_function

_SINGLE = LanesType(types.float32)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA = 2.0**23
_BIAS = 127.0
_LARGEST_EXPONENT = 60.0  # The square of the result is still a number.


def _of_one_vector(emit: Any) -> Any:
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return cgutils.pack_array(builder, [emit(builder, builder.extract_value(values[0], 0))])

    return _SINGLE(_SINGLE), lower


@extending.intrinsic
def _bits(typing: Any, value: Any) -> Any:
    return _of_one_vector(lambda builder, x: builder.sitofp(builder.bitcast(x, _INTEGERS), x.type))


@extending.intrinsic
def _from_bits(typing: Any, value: Any) -> Any:
    return _of_one_vector(lambda builder, x: builder.bitcast(builder.fptosi(x, _INTEGERS), x.type))


@extending.intrinsic
def _floor(typing: Any, value: Any) -> Any:
    return _of_one_vector(lambda builder, x: llvm_function("floor", builder, [x])[0])


@jit_borrowing
def rough_log(x: Lanes) -> Lanes:
    """ln x, for x ≥ 0. It is about −88 at 0."""
    line = _bits(x) * (1 / _MANTISSA) - _BIAS
    part = line - _floor(line)
    return (line + part * (1 - part) * (0.4229 - 0.1592 * part)) * math.log(2)


@jit_borrowing
def rough_exp(x: Lanes) -> Lanes:
    power = min(max(x * (1 / math.log(2)), -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    part = power - _floor(power)
    return _from_bits((power - part * (1 - part) * (0.3046 + 0.0783 * part) + _BIAS) * _MANTISSA)


@extending.intrinsic
def row_in_lanes(typing: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous `table` (rows, LANES), with one entry in each lane."""
    if table.dtype != types.float32 or table.layout != "C":
        return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        rows = builder.bitcast(context.make_array(table)(context, builder, values[0]).data, _SINGLE.vector.as_pointer())
        return cgutils.pack_array(builder, [builder.load(builder.gep(rows, [values[1]]), align=4)])

    return _SINGLE(table, types.intp), lower


@extending.intrinsic
def look_up(typing: Any, table: Any, index: Any) -> Any:
    """`table[int(index)]` in each lane, for a contiguous `table`. No index is checked."""
    if table.dtype != types.float32 or table.layout != "C":
        return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(table)(context, builder, values[0]).data
        places = builder.fptosi(builder.extract_value(values[1], 0), _INTEGERS)
        found = _SINGLE.vector(None)
        for lane in map(cgutils.int32_t, range(LANES)):
            entry = builder.load(builder.gep(data, [builder.extract_element(places, lane)]))
            found = builder.insert_element(found, entry, lane)
        return cgutils.pack_array(builder, [found])

    return _SINGLE(table, _SINGLE), lower
