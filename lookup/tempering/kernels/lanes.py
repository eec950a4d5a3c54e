"""A number of 16 *lanes* in single precision, so that one loop serves 16 series.

Kernels add and multiply these as they would floats. The compiler's own vectoriser keeps the sums of
such loops in memory, and needs hundreds of lanes to pay, which would not fit the cache.
"""

import operator
from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16  # One vector of AVX-512, or two of AVX2.
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
) -> list[ir.Value]:
    """Return the arguments as vectors. A plain number is repeated in every lane."""

    def vector(value: ir.Value, kind: types.Type) -> ir.Value:
        if kind == _LANES:
            return value
        first = builder.insert_element(
            _VECTOR(None), context.cast(builder, value, kind, types.float32), _INDEX(0)
        )
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return list(map(vector, values, signature.args))


def _define(function: Callable, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, *given: Signature | ir.Value
    ) -> ir.Value:
        return getattr(builder, instruction)(
            *_vectors(context, builder, *given), flags=["contract"]
        )

    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *kinds)(lower)


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), "f" + _name[-3:])


def _row(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


@intrinsic
def load(_: object, array: types.Type, row: types.Type) -> tuple[Signature, Callable]:
    """Return a row of a contiguous (rows, LANES) array."""
    return _LANES(array, types.int64), lambda c, builder, *given: builder.load(
        _row(c, builder, *given), align=4
    )


@intrinsic
def store(
    _: object, array: types.Type, row: types.Type, value: types.Type
) -> tuple[Signature, Callable]:
    """Write such a row."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
    ) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=4)

    return types.none(array, types.int64, _LANES), lower


@intrinsic
def lanes(_: object, number: types.Type) -> tuple[Signature, Callable]:
    """Return one number in every lane."""
    return _LANES(number), lambda *given: _vectors(*given)[0]


@intrinsic
def if_above(
    _: object, a: types.Type, b: types.Type, yes: types.Type, no: types.Type
) -> tuple[Signature, Callable]:
    """Return `yes` in the lanes where a > b, and `no` in the others."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, *given: Signature | ir.Value
    ) -> ir.Value:
        a, b, yes, no = _vectors(context, builder, *given)
        return builder.select(builder.fcmp_ordered(">", a, b), yes, no)

    return _LANES(a, b, yes, no), lower


@intrinsic
def root(_: object, value: types.Type) -> tuple[Signature, Callable]:
    """Return the square root of each lane."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
    ) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32"), values
        )

    return _LANES(_LANES), lower
