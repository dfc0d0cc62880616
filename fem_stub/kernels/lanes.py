"""Four numbers that the processor works on at once, for use within kernels.

numba vectorises only long loops, and a row of a sparse factor is four numbers long. LLVM turns
these operations into whatever instructions the processor has. Each function gives numba its
signature and the code to emit.
"""

from typing import Any

import llvmlite.ir
import numba.extending

ir: Any = llvmlite.ir
extending: Any = numba.extending
types: Any = numba.types

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_FUSED = ("contract",)
_FourType: Any = type("FourType", (types.Type,), {"__module__": __name__})
_FOUR = _FourType("Four")
extending.register_model(_FourType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> tuple[Any, Any]:
    """Of the row's four entries, and their type."""
    entries = ir.VectorType(context.get_data_type(kind.dtype), 4)
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, entries.as_pointer()), [row]), entries


def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, entries = _address(context, builder, array, *arguments)
        found = builder.load(address, align=4)
        return found if entries == _VECTOR else builder.fpext(found, _VECTOR)

    return _FOUR(array, types.int64), emit


def _store(_: Any, array: Any, row: Any, four: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2])[0], align=8)

    return types.void(array, types.int64, _FOUR), emit


def _vector(builder: Any, numbers: Any) -> Any:
    result = ir.Constant(_VECTOR, None)
    for lane, number in enumerate(numbers):
        result = builder.insert_element(result, number, ir.IntType(32)(lane))
    return result


def _pack(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _FOUR(*4 * [types.float64]), lambda _, builder, __, numbers: _vector(builder, numbers)


def _unpack(_: Any, four: Any) -> Any:
    result = types.UniTuple(types.float64, 4)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [builder.extract_element(arguments[0], ir.IntType(32)(k)) for k in range(4)]
        return context.make_tuple(builder, result, lanes)

    return result(_FOUR), emit


def _less(_: Any, four: Any, other: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[1], _vector(builder, 4 * arguments[2:]), flags=_FUSED)
        return builder.fsub(arguments[0], product, flags=_FUSED)

    return _FOUR(_FOUR, _FOUR, types.float64), emit


def _dot(_: Any, four: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = builder.fmul(*arguments)
        for order in ((2, 3, 0, 1), (1, 0, 3, 2)):
            mask = ir.Constant(ir.VectorType(ir.IntType(32), 4), list(order))
            total = builder.fadd(total, builder.shuffle_vector(total, total, mask))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(_FOUR, _FOUR), emit


load: Any = extending.intrinsic(_load)
"""load(array, row): entries 4 row to 4 row + 3 of a flat array, in single or double precision."""
store: Any = extending.intrinsic(_store)
"""store(array, row, four): the reverse, in double precision."""
pack: Any = extending.intrinsic(_pack)
"""pack(a, b, c, d)."""
unpack: Any = extending.intrinsic(_unpack)
"""unpack(four): a tuple."""
less: Any = extending.intrinsic(_less)
"""less(four, other, factor): four - other * factor."""
dot: Any = extending.intrinsic(_dot)
"""dot(four, other)."""
