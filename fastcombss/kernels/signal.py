"""The caller's signal as the kernels see it: observed values, in float64, a window at a time."""

import ctypes
import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from .jit import address_of, external, shared
from .memory import array_at, bits_to_float, copy_bytes, emit_array, integer_at, peek, swap_bytes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.uint8]
Table = NDArray[Any]
Buffers = tuple[Floats, Floats]

#: The int64 words that describe where a signal lies in memory. STRIDE is in bytes.
#: WEIGHTS is the address of contiguous float64, or 0. HOLES is the address of an int64
#: for each of N_HOLES points left out: the number of observed points before it.
ADDRESS, STRIDE, KIND, WEIGHTS, HOLES, N_HOLES = range(6)
#: A KIND is the item size in bytes plus these flags.
SIZE_BITS, FLOAT, SIGNED, SWAPPED = 15, 16, 32, 64

#: Points in a window: it stays in the first-level cache.
WINDOW = 2048
#: Spare room behind a buffer, for vector loads that overrun its end.
PADDING = 16
_ONES = np.ones(WINDOW + PADDING)


class Signal(NamedTuple):
    """A signal in someone else's memory. Kernels count its observed points only."""

    reader: int  #: see ``reader``
    layout: int  #: address of the words above
    plain: int  #: address of the values if they need no conversion and have no weights, or 0
    flag: int  #: address of an int64 that says to stop; the next one takes the point reached
    n: int
    min_size: int
    weighted: int
    origin: float  #: subtracted from every value


@external
def _read(
    where: int, origin: float, start: int, stop: int, values_at: int, weights_at: int
) -> None:
    layout = array_at(where, 6, np.int64)
    holes = array_at(layout[HOLES], layout[N_HOLES], np.int64)
    kind, stride = layout[KIND], layout[STRIDE]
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
        address = layout[ADDRESS] + (at + skipped) * stride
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
        if layout[WEIGHTS]:
            copy_bytes(
                weights_at + 8 * (at - start), layout[WEIGHTS] + 8 * (at + skipped), 8 * count
            )
        at += count


@functools.cache
def reader() -> int:
    """The address of the one compiled function that reads every kind of storage."""
    word = types.int64
    return address_of(_read, (word, types.float64, word, word, word, word))


def _emit_copy(context: Any, builder: Any, signature: Any, values: Any) -> None:
    fields: Any = Signal(*cgutils.unpack_tuple(builder, values[0]))
    start, stop, at = values[1], values[2], values[4]
    arguments = [fields.layout, fields.origin, start, stop]
    for buffer in cgutils.unpack_tuple(builder, values[3]):
        array = context.make_array(signature.args[3].dtype)(context, builder, buffer)
        if context.enable_boundscheck:
            with builder.if_then(builder.icmp_signed("<", start, stop)):
                cgutils.do_boundscheck(context, builder, start, fields.n)
                cgutils.do_boundscheck(context, builder, builder.sub(stop, at.type(1)), fields.n)
                end = builder.add(at, builder.sub(stop, start))
                cgutils.do_boundscheck(context, builder, end, array.nitems)
        arguments.append(builder.ptrtoint(builder.gep(array.data, [at]), at.type))
    shape = ir.FunctionType(cgutils.voidptr_t, [argument.type for argument in arguments])
    builder.call(builder.inttoptr(fields.reader, shape.as_pointer()), arguments)


@intrinsic
def copy_in(typer: Any, signal: Any, start: Any, stop: Any, buffers: Any, at: Any) -> Any:
    """Copy observed points ``start:stop`` and their weights to the buffers, from ``at`` on.

    Without weights, the second buffer is left as it is.
    """
    return types.void(signal, types.intp, types.intp, buffers, types.intp), _emit_copy


@intrinsic
def read(typer: Any, signal: Any, start: Any, stop: Any, buffers: Any) -> Any:
    """Observed points ``start:stop`` and finite padding: in place if they can be, else a copy.

    Their weights are then in the second buffer.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields, word = Signal(*cgutils.unpack_tuple(builder, values[0])), values[1].type
        first, last = values[1], builder.add(values[2], word(PADDING))
        in_place = builder.and_(
            builder.icmp_signed("!=", fields.plain, word(0)),
            builder.and_(
                builder.icmp_signed("<=", last, fields.n), builder.icmp_signed(">=", first, word(0))
            ),
        )
        with builder.if_then(builder.not_(in_place)):
            _emit_copy(context, builder, signature, [*values, word(0)])
        address = builder.add(fields.plain, builder.mul(first, word(8)))
        view = emit_array(context, builder, buffers.dtype, address, builder.sub(last, first))
        return builder.select(in_place, view, builder.extract_value(values[3], 0))

    return buffers.dtype(signal, types.intp, types.intp, buffers), generate


@shared
def altered(signal: Signal, min_size: int, origin: float) -> Signal:
    """The same values with another least size and origin."""
    reader, layout, plain, flag, n, _, weighted, _ = signal
    return Signal(
        reader, layout, plain if origin == 0.0 else 0, flag, n, min_size, weighted, origin
    )


@shared
def new_buffers() -> Buffers:
    """Room for a window of values, and as many weights of 1."""
    return np.zeros(WINDOW + PADDING), _ONES.copy()


def cancelled(signal: Signal) -> bool:
    """Whether the caller has given up, so that loops should return, with any result."""
    return bool(ctypes.c_int64.from_address(signal.flag).value)


@overload(cancelled)
def _compiled_cancelled(signal):  # type: ignore[no-untyped-def]
    return lambda signal: peek(signal.flag) != 0
