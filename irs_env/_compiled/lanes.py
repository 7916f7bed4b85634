"""A number type for `@jit` kernels that holds one value for each of eight instances, in the CPU's vector registers.

A kernel is written as if for one instance, with `where` in place of branches on values. Lanes never mix, so each
instance gets the very operations, in the same order, that it would get alone. LLVM splits the vectors to fit any CPU.

Lanes take + − * / **, comparisons, &, `abs`, `min`, `max`, `complex`, `.real`, `.imag`, `.conjugate()` and the
functions in `_FUNCTIONS`. Plain numbers mix with them, and take their precision. `where` and `any_lane` take plain
numbers too, so one function can serve a group of instances and a single one.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing import templates

LANES = 8  # one 256-bit register in single precision, and two in double

Lanes = Any  # In annotations: a real, a complex or a truth value for each instance.
Parts = list[ir.Value]  # A vector of the real parts, then one of the imaginary parts if there are any.

_REAL = {32: types.float32, 64: types.float64}
_COMPLEX = {32: types.complex64, 64: types.complex128}
_FUNCTIONS = {math.sqrt: "sqrt", math.log10: "log10", abs: "fabs"}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=", operator.eq: "=="}


class LanesType(types.Type):
    def __init__(self, scalar: types.Type) -> None:
        self.scalar = scalar
        self.is_complex = isinstance(scalar, types.Complex)
        self.bits = 1 if scalar == types.boolean else scalar.bitwidth // (1 + self.is_complex)
        super().__init__(f"Lanes({scalar})")

    @property
    def vector(self) -> ir.VectorType:
        return ir.VectorType({1: ir.IntType(1), 32: ir.FloatType(), 64: ir.DoubleType()}[self.bits], LANES)

    def unify(self, context: Any, other: types.Type) -> "LanesType | None":
        """Lets a sum start from a plain 0."""
        return _common(self, other)

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        common = _common(self, other)
        return Conversion.safe if common and common.is_complex == self.is_complex else None


@extending.register_model(LanesType)
class _Registers(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, 1 + kind.is_complex))


_MASK = LanesType(types.boolean)


def _scalar(kind: types.Type) -> types.Type:
    return kind.scalar if isinstance(kind, LanesType) else kind


def _is_complex(kind: types.Type) -> bool:
    return isinstance(_scalar(kind), types.Complex)


def _common(*kinds: types.Type) -> LanesType | None:
    """The lanes that hold all of `kinds`, if some are lanes and all are numbers, or all truth values."""
    bits = [kind.bits for kind in kinds if isinstance(kind, LanesType)]
    if bits and all(isinstance(_scalar(kind), types.Boolean) for kind in kinds):
        return _MASK
    if bits and all(isinstance(_scalar(kind), types.Number) for kind in kinds):
        return LanesType((_COMPLEX if any(map(_is_complex, kinds)) else _REAL)[max(bits)])
    return None


def _common_real(*kinds: types.Type) -> LanesType | None:
    common = _common(*kinds)
    return common if common and isinstance(common.scalar, types.Float) else None


def _parts(context: Any, builder: ir.IRBuilder, value: ir.Value, kind: types.Type, like: LanesType) -> Parts:
    """Lanes, or a plain number in every lane, at the precision of `like`."""
    if isinstance(kind, LanesType):
        resize = builder.fpext if kind.bits < like.bits else builder.fptrunc
        return [resize(part, like.vector) for part in cgutils.unpack_tuple(builder, value)]
    if _is_complex(kind):
        numbers = cgutils.unpack_tuple(builder, context.cast(builder, value, kind, _COMPLEX[like.bits]), 2)
    else:
        numbers = [context.cast(builder, value, kind, _REAL.get(like.bits, types.boolean))]
    firsts = [builder.insert_element(like.vector(None), number, cgutils.int32_t(0)) for number in numbers]
    return [shuffle(builder, first, first, [0] * LANES) for first in firsts]


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, places: Sequence[int]) -> ir.Value:
    """The entries at `places` of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(places))(list(places)))


def _padded(parts: Parts, count: int) -> Parts:
    return parts + [parts[0].type(None)] * (count - len(parts))


@extending.lower_cast(types.Boolean, LanesType)
@extending.lower_cast(types.Number, LanesType)
@extending.lower_cast(LanesType, LanesType)
def _cast(context: Any, builder: ir.IRBuilder, kind: types.Type, to: LanesType, value: ir.Value) -> ir.Value:
    return cgutils.pack_array(builder, _padded(_parts(context, builder, value, kind, to), 1 + to.is_complex))


def _define(function: Any, arity: int, result: Callable[..., LanesType | None], emit: Callable[..., Parts]) -> None:
    """Teach Numba `function` of lanes. `result` gives its type, and `emit` its instructions from each one's parts."""

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            kind = result(*kinds) if len(kinds) == arity else None
            return kind and kind(*kinds)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        like = _common(*signature.args)
        assert like
        parts = [_parts(context, builder, *pair, like) for pair in zip(values, signature.args, strict=True)]
        return cgutils.pack_array(builder, emit(builder, *parts))

    templates.infer_global(function, types.Function(Template))
    for pattern in itertools.product((LanesType, types.Number, types.Boolean), repeat=arity):
        if LanesType in pattern:
            extending.lower_builtin(function, *pattern)(lower)


def _add(builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    return [builder.fadd(x, y) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _negate(builder: ir.IRBuilder, a: Parts) -> Parts:
    return [builder.fneg(x) for x in a]


def _subtract(builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    return _add(builder, a, _negate(builder, b))


def _multiply(builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    products = [builder.fmul(x, y) for x in a for y in b]
    if len(products) < 4:
        return products
    return [builder.fsub(products[0], products[3]), builder.fadd(products[1], products[2])]


def _divide(builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    return [builder.fdiv(x, b[0]) for x in a]


def _compare(relation: str, builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    return [builder.fcmp_ordered(relation, a[0], b[0])]


def _extreme(relation: str, builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    """As in Python, the first wins unless the second beats it."""
    return [builder.select(builder.fcmp_ordered(relation, b[0], a[0]), b[0], a[0])]


def llvm_function(name: str, builder: ir.IRBuilder, *given: Parts) -> Parts:
    vector, arguments = given[0][0].type, [parts[0] for parts in given]
    name, kind = f"llvm.{name}.v{LANES}{vector.element.intrinsic_name}", ir.FunctionType(vector, [vector] * len(given))
    return [builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)]


def _both(builder: ir.IRBuilder, a: Parts, b: Parts) -> Parts:
    return [builder.and_(*a, *b)]


def _define_operations() -> None:
    for name, emit in (("add", _add), ("sub", _subtract), ("mul", _multiply)):
        for prefix in ("", "i"):
            _define(getattr(operator, prefix + name), 2, _common, emit)
    for function in (operator.truediv, operator.itruediv):
        _define(function, 2, lambda a, b: None if _is_complex(b) else _common(a, b), _divide)
    _define(operator.neg, 1, _common, _negate)
    _define(complex, 2, lambda a, b: _common_real(a, b) and _common(a, b, types.complex64), lambda _, a, b: a + b)
    _define(min, 2, _common_real, functools.partial(_extreme, "<"))
    _define(max, 2, _common_real, functools.partial(_extreme, ">"))
    _define(operator.pow, 2, _common_real, functools.partial(llvm_function, "pow"))
    for called, name in _FUNCTIONS.items():
        _define(called, 1, _common_real, functools.partial(llvm_function, name))
    for function, relation in _COMPARISONS.items():
        _define(function, 2, lambda a, b: _common_real(a, b) and _MASK, functools.partial(_compare, relation))
    _define(operator.and_, 2, lambda a, b: _MASK if _common(a, b) == _MASK else None, _both)


_define_operations()


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = LanesType

    def resolve_real(self, kind: LanesType) -> LanesType:
        return LanesType(_REAL[kind.bits])

    resolve_imag = resolve_real

    @templates.bound_function("lanes.conjugate")
    def resolve_conjugate(self, kind: LanesType, arguments: Any, keywords: Any) -> Any:
        return kind()


@extending.lower_getattr_generic(LanesType)
def _part(context: Any, builder: ir.IRBuilder, kind: LanesType, value: ir.Value, name: str) -> ir.Value:
    real, imaginary = _padded(cgutils.unpack_tuple(builder, value), 2)
    return cgutils.pack_array(builder, [real if name == "real" else imaginary])


@extending.lower_builtin("lanes.conjugate", LanesType)
def _conjugate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    real, *imaginary = cgutils.unpack_tuple(builder, values[0])
    return cgutils.pack_array(builder, [real, *_negate(builder, imaginary)])


def _unchanged(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    """Numba has already cast the argument to the type in the signature."""
    return values[0]


@extending.intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` in each lane. Both are computed, and a NaN that is not chosen does no harm."""
    if isinstance(condition, types.Boolean) and not _common(a, b):
        plain = typing.unify_types(types.float64, a, b)
        return plain(types.boolean, plain, plain), lambda context, builder, signature, values: builder.select(*values)
    kind = _common(a, b) or _common(LanesType(types.float64), a, b)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        (chosen,), first, second = (cgutils.unpack_tuple(builder, value) for value in values)
        return cgutils.pack_array(builder, [builder.select(chosen, *pair) for pair in zip(first, second, strict=True)])

    return kind and kind(_MASK, kind, kind), emit


@extending.intrinsic
def any_lane(typing: Any, condition: Any) -> Any:
    """Whether `condition` holds in some lane: a loop may end, or work be skipped, where it holds in none."""
    if isinstance(condition, types.Boolean):
        return types.boolean(types.boolean), _unchanged

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return cgutils.is_true(builder, builder.bitcast(builder.extract_value(values[0], 0), ir.IntType(LANES)))

    return types.boolean(_MASK), emit


@extending.intrinsic
def single(typing: Any, value: Any) -> Any:
    """Lanes rounded to single precision, in which arithmetic is twice as fast."""
    kind = LanesType((_COMPLEX if value.is_complex else _REAL)[32])
    return kind(kind), _unchanged


@extending.intrinsic
def in_lanes(typing: Any, value: Any) -> Any:
    """A plain number in every lane. A step that was first given it as it is would be compiled twice."""
    return LanesType(types.float64)(LanesType(types.float64)), _unchanged
