"""Raw memory access, which lets one compiled kernel read every dtype in place."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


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

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit_array(context, builder, result, values[0], values[1])

    return result(types.intp, types.intp, dtype), generate


@intrinsic
def peek(typer: Any, address: Any) -> Any:
    """Read an int64 that another thread may write, afresh on every call."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[0], ir.IntType(64).as_pointer())
        return builder.load_atomic(pointer, "monotonic", 8)

    return types.int64(types.intp), generate


@intrinsic
def swap_bytes(typer: Any, word: Any) -> Any:
    """Reverse the eight bytes of an integer."""
    return types.int64(types.int64), lambda c, builder, s, values: builder.bswap(values[0])


@intrinsic
def lowest_bit(typer: Any, word: Any) -> Any:
    """The index of the lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def count_bits(typer: Any, word: Any) -> Any:
    """The number of set bits."""
    return types.int64(types.int64), lambda c, builder, s, values: builder.ctpop(values[0])


@intrinsic
def to_integer(typer: Any, value: Any) -> Any:
    """``int(value)``, without compiling Numba's own."""
    return types.int64(value), lambda c, builder, s, values: builder.fptosi(*values, ir.IntType(64))


@intrinsic
def bits_to_float(typer: Any, word: Any, size: Any) -> Any:
    """The float of ``size`` bytes, 4 or 8, that the low bits of an integer spell."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        single = builder.bitcast(builder.trunc(values[0], ir.IntType(32)), ir.FloatType())
        return builder.select(
            builder.icmp_signed("==", values[1], values[1].type(4)),
            builder.fpext(single, ir.DoubleType()),
            builder.bitcast(values[0], ir.DoubleType()),
        )

    return types.float64(types.int64, types.int64), generate


@intrinsic
def integer_at(typer: Any, address: Any, size: Any) -> Any:
    """The signed integer of ``size`` bytes, 1, 2, 4 or 8, at an address."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = cgutils.alloca_once(builder, ir.IntType(64))
        for width in (1, 2, 4, 8):
            with builder.if_then(builder.icmp_signed("==", values[1], values[1].type(width))):
                pointer = builder.inttoptr(values[0], ir.IntType(8 * width).as_pointer())
                builder.store(builder.sext(builder.load(pointer, align=1), ir.IntType(64)), result)
        return builder.load(result)

    return types.int64(types.intp, types.intp), generate


@intrinsic
def copy_bytes(typer: Any, target: Any, source: Any, count: Any) -> Any:
    """``memcpy`` between two addresses."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        ends = [builder.inttoptr(address, cgutils.voidptr_t) for address in values[:2]]
        cgutils.raw_memcpy(builder, *ends, values[2], 1)

    return types.void(types.intp, types.intp, types.intp), generate


@intrinsic
def poke(typer: Any, address: Any, value: Any) -> Any:
    """Write an int64 that another thread may read."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.inttoptr(values[0], ir.IntType(64).as_pointer())
        builder.store_atomic(values[1], pointer, "monotonic", 8)

    return types.void(types.intp, types.int64), generate
