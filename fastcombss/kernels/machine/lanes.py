"""Short vectors of floats as a Numba type.

LLVM does not vectorise a recurrence that it must carry in registers, so the hot
loops say it themselves. These are generic LLVM vectors: they become AVX, SSE or
NEON as the machine allows. Arithmetic works lane by lane, and a scalar operand
is broadcast. Loads and stores obey ``NUMBA_BOUNDSCHECK``.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT32 = ir.IntType(32)
#: Load these to number the lanes.
ORDINALS = np.arange(8.0)


class Lanes(types.Type):
    """The type of ``count`` floats side by side."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(order))(order))


def _broadcast(context: Any, builder: Any, value: Any, source: Any, target: Lanes) -> Any:
    if isinstance(source, Lanes):
        return value
    empty = context.get_value_type(target)(ir.Undefined)
    scalar = context.cast(builder, value, source, target.dtype)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return _shuffle(builder, first, empty, [0] * target.count)


def _common(*operands: Any) -> Lanes | None:
    found = {operand for operand in operands if isinstance(operand, Lanes)}
    return found.pop() if len(found) == 1 else None


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = _common(*signature.args)
        assert target is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, v, t, target) for v, t in pairs))

    return generate


def _define_operator(symbols: tuple[Any, ...], instruction: str) -> None:
    generate = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=("contract",)))
    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda x, y: _common(x, y))
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(symbol, *operands)(generate)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _address(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int
) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
    vector = ir.VectorType(context.get_value_type(array_type.dtype), count)
    return builder.bitcast(builder.gep(view.data, [index]), vector.as_pointer()), vector


def _load(context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int) -> Any:
    pointer, _ = _address(context, builder, array_type, array, index, count)
    return builder.load(pointer, align=1)


def _store(context: Any, builder: Any, array_type: Any, array: Any, index: Any, value: Any) -> None:
    pointer, vector = _address(context, builder, array_type, array, index, value.type.count)
    if vector != value.type:
        value = builder.fptrunc(value, vector)
    builder.store(value, pointer, align=1)


@intrinsic(prefer_literal=True)
def load(typer: Any, array: Any, index: Any, count: Any) -> Any:
    """``array[index : index + count]``, for a constant ``count``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load(context, builder, array, values[0], values[1], count.literal_value)

    if not isinstance(count, types.IntegerLiteral):
        return None
    return Lanes(array.dtype, count.literal_value)(array, types.intp, count), generate


@intrinsic
def store(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes from ``array[index]`` on, rounding them if the array is narrower."""
    signature = types.void(array, types.intp, value)
    return signature, lambda context, builder, s, values: _store(context, builder, array, *values)


@intrinsic
def join(typer: Any, values: Any) -> Any:
    """The floats of a tuple, wherever they came from, side by side."""
    result = Lanes(values.dtype, values.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(result)(ir.Undefined)
        for k, value in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            vector = builder.insert_element(vector, value, _INT32(k))
        return vector

    return result(values), generate


@intrinsic
def like(typer: Any, model: Any, value: Any) -> Any:
    """``value`` in every lane of a vector of the same type as ``model``."""
    return model(model, value), _lanewise(lambda builder, _, vector: vector)


@intrinsic
def where_less(typer: Any, x: Any, y: Any, yes: Any, no: Any) -> Any:
    """``yes`` in the lanes where ``x < y``, and ``no`` in the others."""
    generate = _lanewise(lambda b, x, y, yes, no: b.select(b.fcmp_ordered("<", x, y), yes, no))
    result: Any = _common(x, y, yes, no)
    return result(x, y, yes, no), generate


def _emit_minimum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


@intrinsic
def minimum(typer: Any, x: Any, y: Any) -> Any:
    """The smaller in each lane."""
    return x(x, y), _lanewise(_emit_minimum)


@intrinsic
def maximum(typer: Any, x: Any, y: Any) -> Any:
    """The larger in each lane."""
    return x(x, y), _lanewise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


def _emit_less_bits(builder: Any, x: Any, y: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(x.type.count))
    return builder.zext(bits, ir.IntType(64))


@intrinsic
def less_bits(typer: Any, x: Any, y: Any) -> Any:
    """An integer whose bit k says whether ``x < y`` in lane k, and so is true if any does."""
    return types.int64(x, y), _lanewise(_emit_less_bits)


def _llvm_function(name: str, lanes: Lanes) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        full_name = f"llvm.{name}.v{lanes.count}f{lanes.dtype.bitwidth}"
        shape = ir.FunctionType(vector.type, [vector.type])
        function = cgutils.get_or_insert_function(builder.module, shape, full_name)
        return builder.call(function, [vector])

    return _lanewise(emit)


@intrinsic
def sqrt(typer: Any, x: Any) -> Any:
    """The square root of each lane."""
    return x(x), _llvm_function("sqrt", x)


@intrinsic
def absolute(typer: Any, x: Any) -> Any:
    """The magnitude of each lane."""
    return x(x), _llvm_function("fabs", x)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            low = _shuffle(builder, vector, vector, list(range(half)))
            high = _shuffle(builder, vector, vector, list(range(half, 2 * half)))
            vector = combine(builder, low, high)
        return builder.extract_element(vector, _INT32(0))

    return _lanewise(emit)


@intrinsic
def total(typer: Any, x: Any) -> Any:
    """The sum over the lanes, whose number must be a power of two."""
    return x.dtype(x), _reduction(lambda builder, low, high: builder.fadd(low, high))


@intrinsic
def smallest(typer: Any, x: Any) -> Any:
    """The least of the lanes, whose number must be a power of two."""
    return x.dtype(x), _reduction(_emit_minimum)


@intrinsic
def lane(typer: Any, x: Any, index: Any) -> Any:
    """One lane, as a scalar."""
    return x.dtype(x, types.intp), lambda c, builder, s, values: builder.extract_element(*values)


@intrinsic
def transpose(
    typer: Any, source: Any, start: Any, pitch: Any, target: Any, at: Any, step: Any
) -> Any:
    """``target[at + step * j + i] = source[start + pitch * i + j]`` for i and j below 8."""
    # The three rounds are the shuffles that AVX has single instructions for.
    rounds = (
        (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
        (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
        (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
    )

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def row_index(first: int, i: int) -> Any:
            return builder.add(values[first], builder.mul(values[first + 1], values[1].type(i)))

        rows = [_load(context, builder, source, values[0], row_index(1, i), 8) for i in range(8)]
        for distance, low, high in rounds:
            for i in range(8):
                if not i & distance:
                    pair = rows[i], rows[i + distance]
                    rows[i] = _shuffle(builder, *pair, low)
                    rows[i + distance] = _shuffle(builder, *pair, high)
        for row, j in zip(rows, (0, 2, 1, 3, 4, 6, 5, 7), strict=True):
            _store(context, builder, target, values[3], row_index(4, j), row)

    index = types.intp
    return types.void(source, index, index, target, index, index), generate
