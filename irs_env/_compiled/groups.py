"""Moving a group of instances between a batch's arrays and the lanes of a `@jit` kernel.

A batch's first axis is the instance. The group that starts at `first` is the next `LANES` instances, and where the
batch ends sooner its last instance fills the spare lanes:

    for first in range(0, len(h), LANES):
        scatter(powers, first, (), norm2(gather(h, first, ())))
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from irs_env._compiled.lanes import LANES, LanesType, shuffle

_ALIGNMENT = 8 * LANES


def _allocate(context: Any, builder: ir.IRBuilder, kind: types.Array, shape: list[ir.Value]) -> Any:
    item = context.get_data_type(kind.dtype)
    sizes = [cgutils.intp_t(context.get_abi_sizeof(item))]
    for length in reversed(shape):
        sizes.insert(0, builder.mul(sizes[0], length))
    memory = context.nrt.meminfo_alloc_aligned(builder, sizes[0], _ALIGNMENT)
    data = builder.bitcast(context.nrt.meminfo_data(builder, memory), item.as_pointer())
    array = context.make_array(kind)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=sizes[1:], itemsize=sizes[-1], meminfo=memory)
    return array


def _indices(context: Any, builder: ir.IRBuilder, kind: types.BaseTuple, value: ir.Value) -> list[ir.Value]:
    pairs = zip(cgutils.unpack_tuple(builder, value, len(kind)), kind, strict=True)
    return [context.cast(builder, *pair, types.intp) for pair in pairs]


class _Group:
    """Emits the loads and stores of `batch[first : first + LANES, *index]`, from an intrinsic's first arguments."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        self.context, self.builder, self.kind = context, builder, signature.args[0]
        self.batch = context.make_array(self.kind)(context, builder, values[0])
        self.index = _indices(context, builder, signature.args[2], values[2])
        count, *shape = cgutils.unpack_tuple(builder, self.batch.shape)
        self.shape = shape[len(self.index) :]
        wanted = [builder.add(values[1], count.type(lane)) for lane in range(LANES)]
        last = builder.sub(count, count.type(1))
        stride = builder.extract_value(self.batch.strides, 0)
        self.offsets = [builder.mul(builder.select(builder.icmp_signed("<", i, last), i, last), stride) for i in wanted]
        lanes = LanesType(self.kind.dtype)
        self.number = ir.VectorType(lanes.vector.element, 1 + lanes.is_complex)

    def _pointers(self, rest: Any) -> list[ir.Value]:
        builder, place = self.builder, [cgutils.intp_t(0), *self.index, *rest]
        item = cgutils.get_item_pointer(self.context, builder, self.kind, self.batch, place)
        start = builder.bitcast(item, cgutils.voidptr_t)
        return [builder.bitcast(builder.gep(start, [offset]), self.number.as_pointer()) for offset in self.offsets]

    def load(self, rest: Any = ()) -> ir.Value:
        builder, step = self.builder, self.number.count
        pieces = [builder.load(pointer, align=1) for pointer in self._pointers(rest)]
        while len(pieces) > 2:
            joined = range(2 * pieces[0].type.count)
            pieces = [shuffle(builder, a, b, joined) for a, b in zip(pieces[::2], pieces[1::2], strict=True)]
        parts = [shuffle(builder, pieces[0], pieces[1], range(part, step * LANES, step)) for part in range(step)]
        return cgutils.pack_array(builder, parts)

    def store(self, value: ir.Value, kind: types.Type, rest: Any = ()) -> None:
        value = self.context.cast(self.builder, value, kind, LanesType(self.kind.dtype))
        parts = cgutils.unpack_tuple(self.builder, value)
        for lane, pointer in enumerate(self._pointers(rest)):
            number = shuffle(self.builder, parts[0], parts[-1], range(lane, len(parts) * LANES, LANES))
            self.builder.store(number, pointer, align=1)

    @contextmanager
    def entries(self, kind: types.Array, array: Any) -> Iterator[tuple[Any, ir.Value]]:
        """A loop over the axes that the index leaves: their indices, and that place in an array of lanes."""
        with cgutils.loop_nest(self.builder, self.shape, cgutils.intp_t) as rest:
            yield rest, cgutils.get_item_pointer(self.context, self.builder, kind, array, rest)


def _new_array(shape: types.BaseTuple, given: Any, entry: types.Type, *, zeroed: bool) -> Any:
    kind = types.Array(entry, len(shape), "C")

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        array = _allocate(context, builder, kind, _indices(context, builder, shape, values[0]))
        if zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.nitems, array.itemsize), 0)
        return array._getvalue()

    return kind(shape, given), emit


@extending.intrinsic
def lane_empty(typing: Any, shape: Any, dtype: Any) -> Any:
    """`np.empty` with lanes for entries. `shape` is a tuple."""
    return _new_array(shape, dtype, LanesType(dtype.instance_type), zeroed=False)


@extending.intrinsic
def lane_zeros(typing: Any, shape: Any, dtype: Any) -> Any:
    """`np.zeros` with lanes for entries. `shape` is a tuple."""
    return _new_array(shape, dtype, LanesType(dtype.instance_type), zeroed=True)


@extending.intrinsic
def empty_like(typing: Any, shape: Any, array: Any) -> Any:
    """`lane_empty` with the type of `array`'s entries, which may be plain numbers."""
    return _new_array(shape, array, array.dtype, zeroed=False)


@extending.intrinsic
def gather(typing: Any, batch: Any, first: Any, index: Any) -> Any:
    """`batch[i, *index]` for the group's instances: lanes, or a new array of them if the tuple `index` leaves axes."""
    lanes, axes = LanesType(batch.dtype), batch.ndim - 1 - len(index)
    kind = types.Array(lanes, axes, "C") if axes else lanes

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        group = _Group(context, builder, signature, values)
        if not axes:
            return group.load()
        array = _allocate(context, builder, kind, group.shape)
        with group.entries(kind, array) as (rest, place):
            builder.store(group.load(rest), place)
        return array._getvalue()

    return kind(batch, types.intp, index), emit


@extending.intrinsic
def scatter(typing: Any, batch: Any, first: Any, index: Any, value: Any) -> Any:
    """`batch[i, *index] = value` for the group's instances: the reverse of `gather`."""
    if getattr(value, "ndim", 0) != batch.ndim - 1 - len(index):
        return None

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        group = _Group(context, builder, signature, values)
        if not group.shape:
            group.store(values[3], value)
            return
        with group.entries(value, context.make_array(value)(context, builder, values[3])) as (rest, place):
            group.store(builder.load(place), value.dtype, rest)

    return types.none(batch, types.intp, index, value), emit
