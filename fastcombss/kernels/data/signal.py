"""The caller's signal as the kernels see it: observed values, in float64, a window at a time."""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..machine.arrays import Floats, Table
from ..machine.compiler import address_of, glue, kernel
from ..machine.memory import array_at, bits_to_float, copy_bytes, emit_array, integer_at, swap_bytes
from ..machine.room import behind, front
from ..models.mean import BLOCK, Blocks

#: Where a signal lies in memory.
LAYOUT = np.dtype(
    [
        ("address", "i8"),
        ("stride", "i8"),  # in bytes
        ("kind", "i8"),  # the item size in bytes, plus the flags below
        ("weights", "i8"),  # the address of contiguous float64, or 0
        ("holes", "i8"),  # the address of an int64 for each point left out: the observed before it
        ("n_holes", "i8"),
    ]
)
SIZE_BITS, FLOAT, SIGNED, SWAPPED = 15, 16, 32, 64

#: Points in a window: it stays in the first-level cache.
READ_SIZE = 2048
#: Spare room behind a buffer, for vector loads that overrun its end.
OVERRUN = 16
READER_ROOM = 2 * (READ_SIZE + OVERRUN) + 16
_ONES = np.ones(READ_SIZE + OVERRUN)


class Signal(NamedTuple):
    """A signal in someone else's memory. Kernels count its observed points only."""

    converter: int  #: see ``converter``
    layout: int  #: the address of its LAYOUT
    in_place: int  #: the address of the values if they need no conversion and have no weights, or 0
    control: int  #: the address of the call's CONTROL
    n: int
    min_size: int
    weighted: int
    origin: float  #: subtracted from every value


class Reader(NamedTuple):
    """What one thread needs to read a signal."""

    signal: Signal
    blocks: Blocks  #: the sums that the screen has left, or nothing
    values: Floats  #: room for the points that are read
    weights: Floats  #: and for their weights, which stay 1 if there are none


def _convert(
    where: int, origin: float, start: int, stop: int, values_at: int, weights_at: int
) -> None:
    layout = array_at(where, 1, LAYOUT)[0]
    holes = array_at(layout.holes, layout.n_holes, np.int64)
    kind, stride = layout.kind, layout.stride
    size = kind & SIZE_BITS
    skipped, at = 0, start
    while at < stop:
        above = len(holes)
        while skipped < above:
            middle = (skipped + above) >> 1
            if holes[middle] <= at:
                skipped = middle + 1
            else:
                above = middle
        count = (holes[skipped] if skipped < len(holes) and holes[skipped] < stop else stop) - at
        address = layout.address + (at + skipped) * stride
        out = array_at(values_at + 8 * (at - start), count, np.float64)
        if kind == FLOAT + 8 and stride == 8:
            doubles = array_at(address, count, np.float64)
            for i in range(count):
                out[i] = doubles[i] - origin
        else:
            for i in range(count):
                word = integer_at(address + i * stride, size)
                if kind & SWAPPED:
                    word = swap_bytes(word) >> (64 - 8 * size)
                if kind & FLOAT:
                    out[i] = bits_to_float(word, size) - origin
                else:
                    out[i] = (word if kind & SIGNED else word & ~(-1 << (8 * size))) - origin
        if layout.weights:
            copy_bytes(
                weights_at + 8 * (at - start), layout.weights + 8 * (at + skipped), 8 * count
            )
        at += count


@kernel
def lay_out(values: Floats, weights: Floats, layout: Table) -> tuple[int, int]:
    """Fill the LAYOUT of plain arrays, of which the weights may be empty.

    Returns its address, and that of the values.
    """
    row, first = layout[0], np.intp(values.ctypes.data)
    row.address, row.stride, row.kind = first, 8, FLOAT + 8
    row.weights = np.intp(weights.ctypes.data) if len(weights) else 0
    row.holes = row.n_holes = 0
    return np.intp(layout.ctypes.data), first  # type: ignore[return-value]


@functools.cache
def converter() -> int:
    """The address of the one compiled function that turns every kind of storage into float64."""
    word = types.int64
    return address_of(_convert, (word, types.float64, word, word, word, word))


def _unpack(builder: Any, reader: Any) -> tuple[Any, Any]:
    """The fields of a Reader and of its Signal, as LLVM values."""
    fields = Reader(*cgutils.unpack_tuple(builder, reader))
    return fields, Signal(*cgutils.unpack_tuple(builder, fields.signal))


def _emit_copy(context: Any, builder: Any, _: Any, values: Any) -> None:
    packed, start, stop, at = values
    reader, signal = _unpack(builder, packed)
    arguments = [signal.layout, signal.origin, start, stop]
    for buffer in (reader.values, reader.weights):
        array = context.make_array(types.float64[::1])(context, builder, buffer)
        if context.enable_boundscheck:
            with builder.if_then(builder.icmp_signed("<", start, stop)):
                cgutils.do_boundscheck(context, builder, start, signal.n)
                cgutils.do_boundscheck(context, builder, builder.sub(stop, at.type(1)), signal.n)
                end = builder.add(at, builder.sub(stop, start))
                cgutils.do_boundscheck(context, builder, end, array.nitems)
        arguments.append(builder.ptrtoint(builder.gep(array.data, [at]), at.type))
    shape = ir.FunctionType(cgutils.voidptr_t, [argument.type for argument in arguments])
    builder.call(builder.inttoptr(signal.converter, shape.as_pointer()), arguments)


@intrinsic
def copy_in(typer: Any, reader: Any, start: Any, stop: Any, at: Any) -> Any:
    """Copy observed points ``start:stop`` and any weights to the reader's room, from ``at`` on."""
    return types.void(reader, types.intp, types.intp, types.intp), _emit_copy


@intrinsic
def read(typer: Any, reader: Any, start: Any, stop: Any) -> Any:
    """Observed points ``start:stop`` and finite padding: in place if they can be, else a copy.

    Their weights are then in ``reader.weights``.
    """
    floats = types.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed, first, end = values
        (fields, signal), word = _unpack(builder, packed), first.type
        last = builder.add(end, word(OVERRUN))
        in_place = builder.and_(
            builder.icmp_signed("!=", signal.in_place, word(0)),
            builder.and_(
                builder.icmp_signed("<=", last, signal.n), builder.icmp_signed(">=", first, word(0))
            ),
        )
        with builder.if_then(builder.not_(in_place)):
            _emit_copy(context, builder, signature, [*values, word(0)])
        address = builder.add(signal.in_place, builder.mul(first, word(8)))
        view = emit_array(context, builder, floats, address, builder.sub(last, first))
        return builder.select(in_place, view, fields.values)

    return floats(reader, types.intp, types.intp), generate


@glue
def altered(signal: Signal, min_size: int, origin: float) -> Signal:
    """The same values with another least size and origin."""
    converter, layout, in_place, control, n, _, weighted, _ = signal
    in_place = in_place if origin == 0.0 else 0
    return Signal(converter, layout, in_place, control, n, min_size, weighted, origin)


@glue
def new_reader(signal: Signal, blocks: Table) -> Reader:
    """A reader with room for a window."""
    return Reader(signal, blocks, np.zeros(READ_SIZE + OVERRUN), _ONES.copy())


@kernel(inline=True)
def reader_in(room: Floats, signal: Signal, blocks: Blocks) -> Reader:
    """A reader in the first READER_ROOM of the room. Its weights come last."""
    values = front(room, READ_SIZE + OVERRUN, np.float64)
    weights = front(behind(room, values), READ_SIZE + OVERRUN, np.float64)
    for i in range(READ_SIZE + OVERRUN):
        values[i], weights[i] = 0.0, 1.0
    return Reader(signal, blocks, values, weights)


@glue
def no_blocks() -> Table:
    """For a reader of a signal that has not been screened."""
    return np.empty(0, BLOCK)
