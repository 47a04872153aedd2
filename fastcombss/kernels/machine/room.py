"""Tables of any type within one array of floats, which is all the memory that a fit allocates.

A kernel that is given a ``room`` leaves its result at the front and works in the rest. If that is
too short it returns 0 rows, and its caller tries again with more.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .arrays import Floats, Table
from .compiler import interpreted_as
from .memory import copy_bytes, emit_array

#: Tables begin at multiples of this many bytes, so that no vector straddles two cache lines.
LINE = 64


def _span(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any, Any]:
    """The address of an array, its length, and its size in bytes."""
    array = context.make_array(kind)(context, builder, value)
    size = array.nitems.type(context.get_abi_sizeof(array.data.type.pointee))
    return builder.ptrtoint(array.data, size.type), array.nitems, builder.mul(array.nitems, size)


@intrinsic
def front(typer: Any, room: Any, count: Any, dtype: Any) -> Any:
    """The first ``count`` items of this type. ``behind`` tells whether they fit."""
    result = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _span(context, builder, room, values[0])[0]
        return emit_array(context, builder, result, address, values[1])

    return result(room, types.intp, dtype), generate


@intrinsic
def behind(typer: Any, room: Any, table: Any) -> Any:
    """What follows a table in the room. Its length is negative if the table does not fit."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        end, used = (
            builder.add(*_span(context, builder, kind, value)[::2])
            for kind, value in zip((room, table), values, strict=True)
        )
        word = end.type
        first = builder.and_(builder.add(used, word(LINE - 1)), word(-LINE))
        count = builder.ashr(builder.sub(end, first), word(3))
        return emit_array(context, builder, room, first, count)

    return room(room, table), generate


@intrinsic
def to_front(typer: Any, room: Any, table: Any) -> Any:
    """Move a table from further on in the room to its front."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        target = _span(context, builder, room, values[0])[0]
        source, count, size = _span(context, builder, table, values[1])
        ends = [builder.inttoptr(address, cgutils.voidptr_t) for address in (target, source)]
        cgutils.raw_memmove(builder, *ends, size, 1)
        return emit_array(context, builder, table, target, count)

    return table(room, table), generate


@intrinsic
def rows_of(typer: Any, table: Any, first: Any, last: Any) -> Any:
    """``table[first:last]`` for bounds that lie within it, which compiles far faster."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array = context.make_array(table)(context, builder, values[0])
        address = builder.ptrtoint(builder.gep(array.data, [values[1]]), values[1].type)
        return emit_array(context, builder, table, address, builder.sub(values[2], values[1]))

    return table(table, types.intp, types.intp), generate


def _taken(room: Floats, at: int, count: int, dtype: Any) -> Table:
    table: Table = room[at : at + count * dtype.itemsize // 8].copy().view(dtype)
    return table


@interpreted_as(_taken)
def taken(room: Floats, at: int, count: int, dtype: Any) -> Table:
    """A copy of the table that begins at ``room[at]``."""
    table = np.empty(count, dtype)
    copy_bytes(table.ctypes.data, room.ctypes.data + 8 * at, count * table.itemsize)
    return table
