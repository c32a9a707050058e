"""Arithmetic on one float32, or on sixteen at once, so that one sweep serves one query or sixteen.

A row of a one-dimensional block is a float32, and a row of a two-dimensional one is a vector that stays in
registers. The compiler does not do that for a loop over an array of sums.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16  # one line of the cache
_intrinsic: Any = intrinsic  # its type hints count the context as an argument of the call
_register: Any = register_model
_Type: Any = types.Type
_Model: Any = models.PrimitiveModel


class _Lanes(_Type):
    def __init__(self) -> None:
        super().__init__(name="leoindex_lanes")


@_register(_Lanes)
class _LanesModel(_Model):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), WIDTH))


_LANES = _Lanes()


def _row_type(block: Any) -> Any:
    return types.float32 if block.ndim == 1 else _LANES


def _address(context: Any, builder: Any, block: Any, arguments: Any) -> Any:
    data = context.make_array(block)(context, builder, arguments[0]).data
    rows = builder.bitcast(data, context.get_value_type(_row_type(block)).as_pointer())
    return builder.gep(rows, [arguments[1]])


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * WIDTH if isinstance(kind, ir.VectorType) else value)


def _magnitude(builder: Any, value: Any) -> Any:
    return builder.select(
        builder.fcmp_ordered("<", value, _constant(value.type, 0.0)), builder.fneg(value), value
    )


@_intrinsic
def load(context: Any, block: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, block, arguments), align=4)

    return _row_type(block)(block, types.uint64), generate


@_intrinsic
def store(context: Any, block: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, block, arguments), align=4)
        return context.get_dummy_value()

    return types.void(block, types.uint64, value), generate


@_intrinsic
def zero(context: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _constant(context.get_value_type(signature.return_type), 0.0)

    return _row_type(block)(block), generate


@_intrinsic
def add_scaled(context: Any, total: Any, scale: Any, value: Any) -> Any:
    """total + scale * value, where the scale is one number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, scale, value = arguments
        if isinstance(value.type, ir.VectorType):
            first = builder.insert_element(_constant(value.type, 0.0), scale, ir.IntType(32)(0))
            scale = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))
        return builder.fadd(total, builder.fmul(scale, value, flags=["contract"]), flags=["contract"])

    return total(total, types.float32, value), generate


@_intrinsic
def magnitude(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _magnitude(builder, arguments[0])

    return value(value), generate


@_intrinsic
def flushed(context: Any, value: Any) -> Any:
    """0 in place of what is close to the denormal numbers, which are slow."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        tiny = builder.fcmp_ordered("<", _magnitude(builder, arguments[0]), _constant(kind, 2.0**-100))
        return builder.select(tiny, _constant(kind, 0.0), arguments[0])

    return value(value), generate
