"""Raw memory access, which lets one compiled kernel read every dtype in place."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(64)


def emit_array(context: Any, builder: Any, array_type: Any, address: Any, count: Any) -> Any:
    """Emit the code for ``array_at``."""
    array = context.make_array(array_type)(context, builder)
    size = context.get_constant(types.intp, context.get_abi_sizeof(array.data.type.pointee))
    data = builder.inttoptr(address, array.data.type)
    array.data, array.nitems, array.itemsize = data, count, size  # it has no owner
    array.shape, array.strides = (cgutils.pack_array(builder, [each]) for each in (count, size))
    return array._getvalue()


@intrinsic
def array_at(typer: Any, address: Any, count: Any, dtype: Any) -> Any:
    """A view of ``count`` items at an address. The caller keeps their owner alive."""
    result = types.Array(dtype.dtype, 1, "C")
    signature = result(types.intp, types.intp, dtype)
    return signature, lambda c, builder, s, values: emit_array(c, builder, result, *values[:2])


@intrinsic
def to_integer(typer: Any, value: Any) -> Any:
    """``int(value)``, without compiling Numba's own."""
    return types.int64(value), lambda c, builder, s, values: builder.fptosi(*values, _WORD)


def _on_words(result: Any) -> Any:
    """Make an intrinsic of int64 arguments from a function that emits its code."""

    def define(emit: Any) -> Any:
        def typed(typer: Any, *arguments: Any) -> Any:
            signature = result(*[types.int64] * len(arguments))
            return signature, lambda c, builder, s, values: emit(builder, *values)

        return intrinsic(functools.wraps(emit)(typed))

    return define


@_on_words(types.int64)
def peek(builder: Any, address: Any) -> Any:
    """Read an int64 that another thread may write, afresh on every call."""
    return builder.load_atomic(builder.inttoptr(address, _WORD.as_pointer()), "monotonic", 8)


@_on_words(types.void)
def poke(builder: Any, address: Any, value: Any) -> None:
    """Write an int64 that another thread may read."""
    builder.store_atomic(value, builder.inttoptr(address, _WORD.as_pointer()), "monotonic", 8)


@_on_words(types.int64)
def take_turn(builder: Any, address: Any) -> Any:
    """Add 1 to an int64 that other threads add to, and return what it was."""
    counter = builder.inttoptr(address, _WORD.as_pointer())
    return builder.atomic_rmw("add", counter, _WORD(1), "monotonic")


@_on_words(types.int64)
def swap_bytes(builder: Any, word: Any) -> Any:
    """Reverse the eight bytes of an integer."""
    return builder.bswap(word)


@_on_words(types.int64)
def lowest_bit(builder: Any, word: Any) -> Any:
    """The index of the lowest set bit."""
    return builder.cttz(word, ir.IntType(1)(0))


@_on_words(types.int64)
def count_bits(builder: Any, word: Any) -> Any:
    """The number of set bits."""
    return builder.ctpop(word)


@_on_words(types.float64)
def bits_to_float(builder: Any, word: Any, size: Any) -> Any:
    """The float of ``size`` bytes, 4 or 8, that the low bits of an integer spell."""
    single = builder.bitcast(builder.trunc(word, ir.IntType(32)), ir.FloatType())
    floats = builder.fpext(single, ir.DoubleType()), builder.bitcast(word, ir.DoubleType())
    return builder.select(builder.icmp_signed("==", size, _WORD(4)), *floats)


@_on_words(types.int64)
def integer_at(builder: Any, address: Any, size: Any) -> Any:
    """The signed integer of ``size`` bytes, 1, 2, 4 or 8, at an address."""
    result = cgutils.alloca_once(builder, _WORD)
    for width in (1, 2, 4, 8):
        with builder.if_then(builder.icmp_signed("==", size, _WORD(width))):
            pointer = builder.inttoptr(address, ir.IntType(8 * width).as_pointer())
            builder.store(builder.sext(builder.load(pointer, align=1), _WORD), result)
    return builder.load(result)


@_on_words(types.void)
def copy_bytes(builder: Any, target: Any, source: Any, count: Any) -> None:
    """``memcpy`` between two addresses."""
    ends = [builder.inttoptr(address, cgutils.voidptr_t) for address in (target, source)]
    cgutils.raw_memcpy(builder, *ends, count, 1)
